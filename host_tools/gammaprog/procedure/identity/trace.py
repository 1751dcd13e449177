"""What a burn has left in a panel's memory, and whether a panel's memory agrees. No I/O."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

Memory = dict[int, dict[str, int]]
"""Codes by bank."""


class _Word(NamedTuple):
    before: int  # the burn
    intended: int
    last_seen: int
    now: int


@dataclass(frozen=True, kw_only=True)
class Trace:
    """A burn of `codes` into a memory that held `before`, and was `last_seen` to hold that.

    Unless `has_ended`, more of it may have been stored since.
    """

    before: Memory
    codes: Memory
    last_seen: Memory
    has_ended: bool = False

    @property
    def changed_memory(self) -> bool:
        """Whether a word was seen to change."""
        return self.last_seen != self.before

    def is_in(self, memory: Memory) -> bool:
        """Whether `memory` holds all or part of this burn, just as far as it can have got."""
        words = list(self._words(memory))
        if self.has_ended:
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

    def _words(self, memory: Memory) -> Iterator[_Word]:
        """Of the banks that both know. Another kind of chip has other channels, and gives none."""
        for bank, before in self.before.items():
            if memory.get(bank, {}).keys() == before.keys():
                last_seen, now = self.last_seen[bank], memory[bank]
                for channel, code in before.items():
                    intended = self.codes[bank].get(channel, code)
                    yield _Word(code, intended, last_seen[channel], now[channel])
