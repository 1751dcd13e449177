"""What the dongle's replies mean, as typed values."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

Supply = Literal["ok", "unchecked", "marginal"]


@dataclass(frozen=True)
class Info:
    """What a dongle says about itself.

    - `port`: the port that it is on.
    - `id`: its serial number.
    - `firmware`, `protocol`: the versions of its firmware and of its line protocol.
    - `board`: the name of its board.
    - `wired`: the signals that the board wires, other than SDA and SCL.
    - `simulated`: True for a simulated dongle.
    """

    port: str
    id: str
    firmware: str
    protocol: int
    board: str
    wired: tuple[str, ...]
    simulated: bool


@dataclass(frozen=True)
class ChipInfo:
    """The selected chip.

    - `name`, `addr`: its name, such as "buf20820", and its I2C address.
    - `channels`: its channel names, in order.
    - `banks`: how many banks it has.
    - `options`: the options of `Dongle.chip` that are in force.
    - `die`, `revision`: the numbers that a BUF08821 reports. They are None for other chips.
    """

    name: str
    addr: int
    channels: tuple[str, ...]
    banks: int
    options: dict[str, str]
    die: int | None
    revision: int | None


@dataclass(frozen=True)
class Check:
    """What a burn would do.

    - `write`: how many channels it would write.
    - `keep`: how many channels already hold their code.
    - `supply`: "ok"; "marginal" if a rail is too near a limit to tell; or "unchecked" if the
      board cannot measure the rails.
    - `left`: how many more times this bank can be burned, at least. It is None if the chip does not
      count its writes.
    - `confirm`: the token for a `burn` request of the line protocol. `Dongle.burn` does not need
      it.
    """

    write: int
    keep: int
    supply: Supply
    left: int | None
    confirm: str


@dataclass(frozen=True)
class Burned:
    """The result of a burn that was stored and verified.

    - `written`: how many channels were written.
    - `kept`: how many channels already held their code.
    - `supply`, `left`: as in `Check`.
    - `warnings`: sentences for the user, such as that the panel has another V_S than the recipe.
      Only the burn of a recipe has them.
    """

    written: int
    kept: int
    supply: Supply
    left: int | None
    warnings: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Status:
    """The state of the chip's memory and rails.

    - `locked`: True if the chip is locked. It is None if the chip has no lock.
    - `left`: as in `Check`.
    - `vs`, `vsd`: the analog and digital rails, in volts. Each is None if the board cannot measure
      it.
    """

    locked: bool | None
    left: int | None
    vs: float | None
    vsd: float | None


@dataclass(frozen=True)
class Sense:
    """The levels at the dongle's own pins.

    - `scl`, `sda`: True if the line is high. An idle bus has both lines high.
    - `vs`, `vsd`: as in `Status`.
    """

    scl: bool
    sda: bool
    vs: float | None
    vsd: float | None


@dataclass(frozen=True)
class Played:
    """The result of `Dongle.play` or `Dongle.stream`.

    - `shown`: how many curves were shown.
    - `missed`: how many frames repeated a curve, because the next curve came late.
    """

    shown: int
    missed: int


@dataclass(frozen=True)
class Light:
    """One reading of the light sensor.

    - `level`: the mean level, in millivolts.
    - `flicker`: peak to peak over the mean, in percent.
    """

    level: int
    flicker: float


def worst_supply(replies: Iterable[Burned | Check]) -> Supply:
    best_first: list[Supply] = ["ok", "unchecked", "marginal"]
    supplies = [each.supply for each in replies]
    return max(supplies, key=best_first.index) if supplies else "unchecked"
