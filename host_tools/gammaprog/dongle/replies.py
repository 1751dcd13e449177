"""What the dongle's replies mean, as typed values."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

Supply = Literal["ok", "unchecked", "marginal"]


@dataclass(frozen=True)
class Info:
    """The dongle. `wired` names the signals that its board has beside SDA and SCL."""

    port: str
    id: str
    firmware: str
    protocol: int
    board: str
    wired: tuple[str, ...]
    simulated: bool


@dataclass(frozen=True)
class ChipInfo:
    """The selected chip. `options` are those of `Dongle.chip` that are in force."""

    name: str
    addr: int
    channels: tuple[str, ...]
    banks: int
    options: dict[str, str]
    die: int | None
    revision: int | None


@dataclass(frozen=True)
class Check:
    """What a burn would do. `left` is the writes that the bank's most-used word still has."""

    write: int
    keep: int
    supply: Supply
    left: int | None
    confirm: str


@dataclass(frozen=True)
class Burned:
    """A burn that was stored and read back. `written` and `kept` count channels.

    The burn of a recipe has `warnings`, such as that the panel is on another V_S.
    """

    written: int
    kept: int
    supply: Supply
    left: int | None
    warnings: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Status:
    """None stands for what the chip does not have or the board does not sense. Rails in volts."""

    locked: bool | None
    left: int | None
    vs: float | None
    vsd: float | None


@dataclass(frozen=True)
class Sense:
    """The levels at the dongle's own pins. An idle bus has both lines high."""

    scl: bool
    sda: bool
    vs: float | None
    vsd: float | None


@dataclass(frozen=True)
class Played:
    """`missed` counts the frames that repeated a curve because the next came late."""

    shown: int
    missed: int


@dataclass(frozen=True)
class Light:
    """`level` is in millivolts, and `flicker` in percent: peak to peak over the mean."""

    level: int
    flicker: float


def worst_supply(replies: Iterable[Burned | Check]) -> Supply:
    best_first: list[Supply] = ["ok", "unchecked", "marginal"]
    supplies = [each.supply for each in replies]
    return max(supplies, key=best_first.index) if supplies else "unchecked"
