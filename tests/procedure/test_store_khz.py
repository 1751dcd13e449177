"""`store_khz` reaches the wire from wherever it is said. The panels here store under no other clock."""

import tomllib
from pathlib import Path

import pytest

from gammaprog import Dongle, InputError, LinkError
from gammaprog.curves import load
from gammaprog.sim import Panel, Simulator
from support import front_ends
from support.front_ends import FRONT_ENDS, Bench, RefusedError
from support.light import recipe_text
from support.process import Plug, posix_only
from support.released import old_dongle

SLOW = "sim://buf20820?store_clock=slow&state=panel.json"
CHIP = '[chip]\nname = "buf20820"\n'
LOCKED = f"format = 1\nlock = true\n{CHIP}store_khz = 10\n[curve]\nout1 = 900\n"
TRIM = '[vcom]\nchannel = "vcom1"\ntrim = [400, 470]\n'


def slow_bench(text):
    Path("r.toml").write_text(text)
    return Bench("r.toml", Panel(load("r.toml").chip, store_clock="slow"))


def slow_panel():
    return Simulator.from_url(SLOW).panel


@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_from_a_recipe_through_every_front_end(front_end):
    bench = slow_bench(LOCKED + TRIM if front_end is front_ends.trim_command else LOCKED)
    bench.run(front_end)
    assert bench.simulator.panel.stored()["out1"] == 900
    if front_end is not front_ends.tuning_page:  # where the lock has its own button
        assert bench.simulator.panel.chip.locked


def test_through_a_calibration_and_the_file_that_finishes_it():
    bench = slow_bench(recipe_text().replace("[chip]\n", "[chip]\nstore_khz = 10\n"))
    panel = bench.simulator.panel
    panel.dead.add("out5")
    with pytest.raises(RefusedError, match="out5"):
        bench.run(front_ends.terminal)
    (unfinished,) = Path().glob("unfinished-*.toml")
    panel.dead.clear()
    bench.simulator.restart()
    bench.run(lambda _: front_ends.command(bench, "burn", str(unfinished)))
    (codes,) = load(unfinished).banks.values()
    assert codes.items() <= panel.stored().items()


def test_from_the_command_line_and_into_a_backup(cli):
    said = cli("--port", SLOW, "burn", "out1=900", "--yes", status=1).err
    assert "V_S" in said and "--store-khz" in said
    cli("--port", SLOW, "burn", "out1=900", "--yes", "--store-khz", 10)
    cli("--port", SLOW, "chip", "buf20820")
    cli("--port", SLOW, "lock", "--yes", "--store-khz", 10)
    assert (slow_panel().stored()["out1"], slow_panel().chip.locked) == (900, True)

    cli("--port", SLOW, "backup", "-o", "backup.toml")
    assert tomllib.loads(Path("backup.toml").read_text())["chip"]["store_khz"] == 10
    cli("--port", "sim://buf20820?store_clock=slow", "burn", "backup.toml", "--yes")


def test_it_outlasts_a_blank_that_was_said_of_one_panel(cli):
    cli("--port", SLOW, "burn", "out1=900", "--yes", "--store-khz", 10, "--blank", 512)
    assert cli("--port", SLOW, "--json", "chip").json["options"] == {"store_khz": "10"}


@posix_only
@pytest.mark.parametrize("chosen_by", ["this program", "an earlier program"])
def test_it_is_sent_again_after_a_reconnect(tmp_path, chosen_by):
    simulator, link = Simulator("buf08821a", store_clock="slow"), tmp_path / "dongle"
    plug = Plug(simulator.feed, link)
    with Dongle.open(str(link)) as dongle:
        if chosen_by == "this program":
            dongle.chip(store_khz=10)
        else:
            simulator.feed(b"chip store_khz=10\n")
        dongle.readback()
        plug.unplug()
        with pytest.raises(LinkError):
            dongle.readback()
        simulator.restart()
        with Plug(simulator.feed, link):
            dongle.burn({"out1": 900})
    assert simulator.panel.stored()["out1"] == 900


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_older_dongle_says_that_it_lacks_it_and_stores_nothing(cli, tmp_path, release):
    Path("r.toml").write_text(LOCKED)
    with old_dongle(tmp_path / "old", "buf20820", release=release) as port:
        for curve in (["r.toml"], ["out1=900", "--store-khz", 10]):
            said = cli("--port", port, "burn", *curve, "--yes", status=2).err
            assert f"{release}, which has no store_khz. Run gammaprog flash" in said
        assert cli("--port", port, "--json", "stored").json["codes"]["out1"] == 0


@pytest.mark.parametrize("value", ["1", "401", "2.5", "true", '"slow"'])
def test_a_recipe_with_a_bad_clock_is_refused(value):
    Path("r.toml").write_text(LOCKED.replace("= 10", f"= {value}"))
    with pytest.raises(InputError, match="2 to 400"):
        load("r.toml")
