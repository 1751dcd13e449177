"""All that a model may know of the panel that it is on."""

from collections import deque
from typing import NamedTuple, Protocol


class Store(NamedTuple):
    """One nonvolatile write in a simulated panel.

    `place` is a channel, "lock", or the address of an EEPROM byte. `value` is what was written
    there. `bank` is the bank, or None if the place has none.
    """

    bank: int | None
    place: str | int
    value: int


class Surroundings(Protocol):
    build: dict[str, str]  # which reading of its datasheet a model follows
    times: dict[str, float]  # those that were given in place of a model's own
    high_speed: bool
    violations: list[str]
    shown: deque[tuple[float, tuple[int, ...]]]

    @property
    def now(self) -> float:
        """In microseconds."""

    def pin(self, name: str) -> int: ...

    def record(self, store: Store, needs_vs: tuple[float, float] | None) -> bool:
        """Note a nonvolatile write; return whether the cell takes it."""
