"""A fixture's LEDs and its button. They raise nothing: the next request tells what is wrong."""

from contextlib import suppress
from typing import Literal

from ..dongle import Dongle

Lights = Literal["pass", "fail", "busy", "off"]


def set_lights(dongle: Dongle, lights: Lights) -> bool:
    """Returns False if the dongle did not answer."""
    try:
        if {"pass_led", "fail_led"} & {*dongle.info().wired}:
            dongle.led(lights)
    except Exception:
        return False
    return True


def was_pressed(dongle: Dongle) -> bool:
    """Since this was last asked."""
    with suppress(Exception):
        return "button" in dongle.info().wired and dongle.button()
    return False
