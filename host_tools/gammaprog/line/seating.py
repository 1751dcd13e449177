"""Is the panel in the fixture a new one? The chips have no serial number, so this is inferred.

A panel that was burned gives itself away by its memory. Any other is left with one volatile LSB
changed, which lasts only until it loses power, as it does on leaving the fixture.
"""

from ..dongle.api import Dongle, read_once
from ..procedure.hold import Hold
from ..recipes.recipe import Recipe
from ..records.record import BankCodes, Record
from ..records.serials import serial_key
from ..records.store import Records


def leave_mark(dongle: Dongle, recipe: Recipe) -> None:
    bank = next(iter(recipe.banks))
    channel, code = next(iter(dongle.acquire(bank=bank).items()))
    dongle.set({channel: code ^ 1}, bank=bank, latch=True)


def is_marked(dongle: Dongle, recipe: Recipe, hold: Hold) -> bool:
    bank, channel = next(iter(recipe.banks)), dongle.selected().channels[0]
    registers = hold.found if hold.is_working_in(bank) else read_once(dongle, bank)
    return registers[channel] == hold.memory(bank)[channel] ^ 1


def stale_reason(
    records: Records, record: Record, recipe: Recipe, marked: bool, history: list[Record]
) -> str:
    """Why the panel cannot be `record`'s, if so. `history` is its serial's."""
    own = [each for each in history if each.may_have_written or each.outcome == "pass"]
    begun = bool(own)
    now = record.codes_before or {}
    programmed = any(recipe.banks.values()) and all(map(recipe.is_in, recipe.banks, now.values()))
    last = records.latest_at(record.dongle, refused=False)
    if last and serial_key(last.serial) != serial_key(record.serial):
        as_left = last.may_have_written and continues(last, now)
        if begun and as_left:
            # Either panel would look like this. Ask once; the mark then shows that it was done.
            asked = records.latest_at(record.dongle, refused=True)
            as_left = not (asked and (asked.serial, asked.cause) == (record.serial, "same_panel"))
        if marked or (as_left and not (programmed and recipe.line.preprogrammed)):
            return (
                f"This looks like {last.serial}, still in the fixture. Take it out, seat "
                f"{record.serial} and scan again."
            )
    if programmed and not (begun or recipe.line.preprogrammed):
        return (
            "This panel holds the curve already, so it was burned under another serial. If panels "
            "arrive programmed, set preprogrammed = true under [line] in the recipe."
        )
    if recipe.line.preprogrammed:
        return ""
    for codes in now.values():
        other = records.left_by(codes, record.simulated)
        if other and not any(_could_leave(each, codes) for each in own):
            return (
                f"This panel holds what {other} passed with, so it was burned under another "
                "serial. To burn it again, scan its own with --rework. If panels arrive "
                "programmed, set preprogrammed = true under [line] in the recipe."
            )
    return ""


def _could_leave(earlier: Record, codes: dict[str, int]) -> bool:
    banks = earlier.codes_after or earlier.codes_intended or {}
    return any(bank.items() <= codes.items() for bank in banks.values())


def continues(earlier: Record, now: BankCodes) -> bool:
    """Whether the panel is as the `earlier` burn left it: by its record, or as far as it got."""
    before, intended = earlier.codes_before or {}, earlier.codes_intended or {}
    if now == before or now.keys() != before.keys():
        return False
    if earlier.codes_after:
        return now == earlier.codes_after
    return all(
        code in (before[bank].get(channel), intended[bank].get(channel))
        for bank, codes in now.items()
        for channel, code in codes.items()
    )
