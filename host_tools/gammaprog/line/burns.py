"""What the records say was stored under a serial. No I/O."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from ..procedure.identity.trace import Memory, Trace
from ..recipes.recipe import Recipe
from ..records.light import RecordedLight
from ..records.record import BankCodes, Record


@dataclass(frozen=True, kw_only=True)
class Burn(Trace):
    """One set of codes for one serial, and each attempt to store it, oldest first."""

    attempts: tuple[Record, ...]

    @property
    def last(self) -> Record:
        return self.attempts[-1]

    @property
    def passed(self) -> bool:
        return self.last.outcome == "pass"

    @property
    def trim(self) -> Record | None:
        """The attempt whose VCOM came from a trim, if one did."""
        for each in reversed(self.attempts):
            if each.vcom is not None and each.vcom_method not in ("recipe", "untouched"):
                return each
        return None

    def is_of(self, recipe: Recipe) -> bool:
        """Whether `recipe` could have given these very codes, whatever else was edited in it."""
        banks = {bank or 0: bank for bank in recipe.banks}
        if self.last.chip != recipe.chip or self.codes.keys() != banks.keys():
            return False
        for number, codes in self.codes.items():
            channels = set(recipe.banks[banks[number]])
            if recipe.trim:
                channels.add(recipe.trim.channel)
            if codes.keys() != channels or not recipe.is_in(banks[number], codes):
                return False
        return self._is_trimmed_as(recipe) and self._is_calibrated_as(recipe)

    def _is_trimmed_as(self, recipe: Recipe) -> bool:
        if not recipe.trim:
            return True
        trim, most = self.trim, recipe.flicker.max_flicker if recipe.flicker else None
        if not trim or trim.vcom not in range(recipe.trim.low, recipe.trim.high + 1):
            return False
        return not most or (trim.flicker is not None and trim.flicker <= most)

    def _is_calibrated_as(self, recipe: Recipe) -> bool:
        if not recipe.gamma:
            return True
        ramps = [RecordedLight.of(each).before for each in self.attempts]
        return any(ramp and ramp.settings.target == recipe.gamma.target for ramp in ramps)


def burns_in(history: Iterable[Record]) -> list[Burn]:
    """`history` is one serial's, oldest first."""
    stores = [each for each in history if _reached_the_memory(each)]
    same_codes = groupby(stores, key=lambda each: (each.chip, by_number(each.codes_intended)))
    return [_burn_of(tuple(attempts)) for _, attempts in same_codes]


def _burn_of(attempts: tuple[Record, ...]) -> Burn:
    last = attempts[-1]
    return Burn(
        attempts=attempts,
        before=by_number(attempts[0].codes_before),
        codes=by_number(last.codes_intended),
        last_seen=by_number(last.codes_after or last.codes_before),
        has_ended=bool(last.codes_after),
    )


def by_number(banks: BankCodes | None) -> Memory:
    """A line always shows bank 0, so a curve that names no bank is in that one."""
    return {0 if key == "shown" else int(key): codes for key, codes in (banks or {}).items()}


def _reached_the_memory(record: Record) -> bool:
    """A burn that had nothing to write counts too, if the panel was then judged by it."""
    if record.outcome == "pass" or record.may_have_written:
        return True
    codes, after = by_number(record.codes_intended), by_number(record.codes_after)
    return bool(after) and all(codes[bank].items() <= after[bank].items() for bank in codes)
