"""What the records say was stored in a panel, and whether a panel's memory agrees. No I/O."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from ..recipes.recipe import Recipe
from ..records.record import BankCodes, Record

Memory = dict[int, dict[str, int]]
"""Codes by bank. A line always shows bank 0, so a curve that names no bank is in that one."""


class _Word(NamedTuple):
    before: int  # the burn
    intended: int
    last_seen: int
    now: int


@dataclass(frozen=True)
class Burn:
    """One set of codes for one serial, and each attempt to store it, oldest first."""

    attempts: tuple[Record, ...]

    @property
    def last(self) -> Record:
        return self.attempts[-1]

    @property
    def passed(self) -> bool:
        return self.last.outcome == "pass"

    @property
    def before(self) -> Memory:
        return by_number(self.attempts[0].codes_before)

    @property
    def codes(self) -> Memory:
        return by_number(self.last.codes_intended)

    @property
    def last_seen(self) -> Memory:
        return by_number(self.last.codes_after or self.last.codes_before)

    @property
    def changed_memory(self) -> bool:
        """Whether a word was seen to change. An interrupted attempt may have changed more."""
        return self.last_seen != self.before

    @property
    def trim(self) -> Record | None:
        """The attempt whose VCOM came from a trim, if one did."""
        for each in reversed(self.attempts):
            if each.vcom is not None and each.vcom_method not in ("recipe", "untouched"):
                return each
        return None

    def is_in(self, memory: Memory) -> bool:
        """Whether `memory` holds all or part of this burn, just as far as it can have got."""
        words = list(self._words(memory))
        if self.last.codes_after:
            as_left = all(word.now == word.last_seen for word in words)
        else:
            as_left = all(word.now in (word.last_seen, word.intended) for word in words)
        return as_left and any(word.now != word.before for word in words)

    def changed_nothing_in(self, memory: Memory) -> bool:
        """Whether `memory` can be its panel's, with no word changed."""
        same_chip = any(self._words(memory))
        return same_chip and self.found_it_like(memory) and not self.changed_memory

    def found_it_like(self, memory: Memory) -> bool:
        """Whether `memory` is as the panel was before this burn."""
        return all(word.now == word.before for word in self._words(memory))

    def left_a_trace_in(self, memory: Memory) -> bool:
        """Whether `memory` holds any of its words, as a damaged panel still would."""
        return any(word.now == word.intended != word.before for word in self._words(memory))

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
        lights = [each.light for each in self.attempts if each.light and "before" in each.light]
        return any(light["before"]["target"] == recipe.gamma.target for light in lights)

    def _words(self, memory: Memory) -> Iterator[_Word]:
        """Of the banks that both know. Another kind of chip has other channels, and gives none."""
        codes, last_seen = self.codes, self.last_seen
        for bank, before in self.before.items():
            if memory.get(bank, {}).keys() == before.keys():
                for channel, code in before.items():
                    intended = codes[bank].get(channel, code)
                    yield _Word(code, intended, last_seen[bank][channel], memory[bank][channel])


def burns_in(history: Iterable[Record]) -> list[Burn]:
    """`history` is one serial's, oldest first."""
    stores = [each for each in history if _reached_the_memory(each)]
    same_codes = groupby(stores, key=lambda each: (each.chip, by_number(each.codes_intended)))
    return [Burn(tuple(attempts)) for _, attempts in same_codes]


def by_number(banks: BankCodes | None) -> Memory:
    return {0 if key == "shown" else int(key): codes for key, codes in (banks or {}).items()}


def _reached_the_memory(record: Record) -> bool:
    """A burn that had nothing to write counts too, if the panel was then judged by it."""
    if record.outcome == "pass" or record.may_have_written:
        return True
    codes, after = by_number(record.codes_intended), by_number(record.codes_after)
    return bool(after) and all(codes[bank].items() <= after[bank].items() for bank in codes)
