"""The tuning page shows and keeps `store_khz`, in headless Chromium."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("browser")

RECIPE = 'format = 1\n[chip]\nname = "buf08821a"\nstore_khz = 13\n[curve]\nout1 = 900\n'


def test_a_recipes_clock_is_shown_and_outlasts_other_settings(window, tune):
    site = tune("buf08821a", store_clock="slow")
    page = window(site.url)
    expect(page.locator("#link")).to_have_text("connected")
    Path("r.toml").write_text(RECIPE)
    page.set_input_files("input[type=file]", "r.toml")
    expect(page.locator("[name=store_khz]")).to_have_value("13")
    with page.expect_response("**/api/configure"):
        page.fill("[name=centre]", "7.4")
        page.keyboard.press("Tab")
    page.reload()
    expect(page.locator("[name=store_khz]")).to_have_value("13")

    page.click("#burn")
    expect(page.locator("#dialog-word")).to_have_text("burn")
    page.fill("#dialog-typed", "burn")
    with page.expect_response("**/api/burn"):
        page.click("#dialog-go")
    assert site.panel.stored()["out1"] == 900
