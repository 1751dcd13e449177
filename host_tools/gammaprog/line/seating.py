"""Is the panel in the fixture a new one? The chips have no serial number, so this is inferred.

A panel that was burned gives itself away by its memory. Any other is left with one volatile LSB
changed, which lasts only until it loses power, as it does on leaving the fixture.
"""

from ..curves.recipe import Recipe
from ..dongle import Dongle
from .record import Record
from .records import Records


def leave_mark(dongle: Dongle, recipe: Recipe) -> None:
    bank = next(iter(recipe.banks))
    channel, code = next(iter(dongle.acquire(bank=bank).items()))
    dongle.set({channel: code ^ 1}, bank=bank, latch=True)


def is_marked(dongle: Dongle, recipe: Recipe) -> bool:
    bank, channel = next(iter(recipe.banks)), dongle.selected().channels[0]
    return dongle.readback(bank=bank)[channel] == dongle.stored(bank=bank)[channel] ^ 1


def is_stale(records: Records, record: Record, recipe: Recipe, marked: bool, begun: bool) -> str:
    """Why the panel cannot be `record`'s, if so. `begun`: its serial has had a burn before."""
    now = record.codes_before or {}
    last = records.latest_at(record.dongle, refused=False)
    if last and last.serial.lower() != record.serial.lower():
        as_left = _holds(now, last.codes_after or last.codes_intended)
        unchanged = as_left and last.may_have_written and now != last.codes_before
        if begun and unchanged:
            # Either panel would look like this. Ask once; the mark then shows that it was done.
            asked = records.latest_at(record.dongle, refused=True)
            unchanged = not (asked and (asked.serial, asked.cause) == (record.serial, "same_panel"))
        if marked or (unchanged and not recipe.preprogrammed):
            return (
                f"This looks like {last.serial}, still in the fixture. Take it out, seat "
                f"{record.serial} and scan again."
            )
    wanted = dict(zip(now, recipe.banks.values(), strict=True))
    if not (begun or recipe.preprogrammed) and any(wanted.values()) and _holds(now, wanted):
        return (
            "This panel holds the curve already, so it was burned under another serial. If panels "
            "arrive programmed, set preprogrammed = true under [line] in the recipe."
        )
    return ""


def _holds(now: dict[str, dict[str, int]], wanted: dict[str, dict[str, int]] | None) -> bool:
    return bool(wanted) and all(
        codes.items() <= now.get(bank, {}).items() for bank, codes in (wanted or {}).items()
    )
