"""Each cause of a record, in words."""

from .record import Cause

CAUSES: dict[Cause, str] = {
    "serial": "Not a valid serial",
    "duplicate": "Serial done or in use",
    "gate": "Stopped by the gate",
    "same_panel": "Another serial's panel",
    "other_panel": "Not this serial's panel",
    "other_recipe": "Begun under another recipe",
    "rework": "Needs a rework",
    "reserve": "Too few writes left",
    "trim": "VCOM trim failed",
    "flicker": "Too much flicker",
    "interrupted": "Station stopped in mid-burn",
    "link": "Dongle not reached",
    "record": "Record not written",
    "input": "Wrong setting",
    "syntax": "Incomplete chip settings",
    "range": "Code out of range",
    "checksum": "Damaged request",
    "unsupported": "Not wired on this board",
    "nochip": "No panel found",
    "wrongchip": "Wrong chip",
    "bus": "Bad contact",
    "supply": "Wrong supply",
    "confirm": "Burn not confirmed",
    "locked": "Memory locked",
    "conflict": "Burned with other codes",
    "worn": "No writes left",
    "protected": "Other data in the EEPROM",
    "verify": "Memory did not verify",
    "sensor": "Light sensor out of range",
    "internal": "Defect in gammaprog",
    "dark": "No light",
    "backlight": "Light went out",
    "drift": "Light drifted",
    "stuck": "Pattern stuck",
    "order": "Greys out of order",
    "taps": "Taps do not move the light",
    "reach": "Target out of reach",
    "tolerance": "Tolerance not reached",
    "light": "Wrong light after the burn",
    "changed": "Panel changed or lost power",
    "limited": "Limited-range video",
    "saturated": "Probe saturated",
    "meter": "Meter failed",
    "patterns": "Pattern source failed",
    "stopped": "Stopped on request",
}


def in_words(cause: str) -> str:
    """A cause that only a newer gammaprog knows is left as it is."""
    return next((words for known, words in CAUSES.items() if known == cause), cause)
