"""What a user should be told of a dongle or a burn that nevertheless works."""

from contextlib import suppress

from gammacore import VERSION
from gammacore.bus import HIGH_SPEED_KHZ
from gammacore.errors import DongleError

from .api import Dongle
from .replies import Supply


def firmware_warnings(dongle: Dongle) -> list[str]:
    info = dongle.info()
    if not _is_older(info.firmware):
        return []
    return [
        f"Dongle {info.id} runs firmware {info.firmware}, which lacks the safety checks of "
        f"{VERSION}. Run gammaprog flash --board {info.board}."
    ]


def speed_warnings(dongle: Dongle, khz: int) -> list[str]:
    """For a speed that has just been chosen."""
    if khz != HIGH_SPEED_KHZ:
        return []
    found = "warning" in dongle.request(f"speed {khz}")
    if _is_older(dongle.info().firmware):  # and so does not look for one
        with suppress(DongleError):
            found = dongle.selected().name == "buf12840"
    if not found:
        return []
    return [
        "An EEPROM is on the bus. It may mistake high-speed transfers for writes, so the I2C "
        "specification does not allow them here. Use speed 400."
    ]


def supply_warnings(supply: Supply) -> list[str]:
    if supply != "marginal":
        return []
    return [
        "The supply is marginal. A rail may be just outside the range that a burn needs. A word "
        "that is burned at such a voltage may fade. Measure the rails."
    ]


def _is_older(firmware: str) -> bool:
    ours, theirs = ([int(n) for n in v.split(".") if n.isdigit()] for v in (VERSION, firmware))
    return theirs < ours
