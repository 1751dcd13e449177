"""What every model on the bus has, and the word protocol that the gamma buffers share."""

from collections import deque
from collections.abc import Callable, Collection
from typing import ClassVar, NamedTuple, Protocol

_UPPER_BITS = 0x5400  # "no meaning", so made as harmful as can be: sent back, they are a store
# Nine clocks at 20 kHz. Made up: no datasheet's text, and no report, gives a figure.
_SLOW_BYTE_US = 450


class Store(NamedTuple):
    """One nonvolatile write in a simulated panel.

    `place` is a channel, "lock", or the address of an EEPROM byte. `value` is what was written
    there. `bank` is the bank, or None if the place has none.
    """

    bank: int | None
    place: str | int
    value: int


class Surroundings(Protocol):
    """All that a model may know of the panel that it is on."""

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


class Device:
    def __init__(self, around: Surroundings) -> None:
        self.around = around

    def start(self) -> None:
        """A START, or a repeated one."""

    def address(self, address: int, reading: bool) -> bool:
        """Returns whether it acknowledges, as `write` does."""
        raise NotImplementedError

    def write(self, byte: int) -> bool:
        raise NotImplementedError

    def read(self) -> int:
        raise NotImplementedError

    def stop(self) -> None:
        """A STOP."""


class GammaBuffer(Device):
    """A pointer byte, then words, high byte first. `registers` are by bank, then channel."""

    CHANNELS: ClassVar[list[str]]
    BANKS: ClassVar[int] = 1
    KEPT: ClassVar[list[str]] = ["registers", "dacs"]  # in a state file
    SIBLINGS: ClassVar[Collection[str]] = ()  # parts that this model can stand in for
    eeprom: Device | None = None  # only a chip that loads from an EEPROM brings one

    def __init__(self, around: Surroundings) -> None:
        super().__init__(around)
        self.registers = [[0] * len(self.CHANNELS) for _ in range(self.BANKS)]
        self.dacs = [0] * len(self.CHANNELS)
        self.pointer = 0
        self.words = 0  # in this transfer
        self._bytes: list[int] = []
        self._high_byte_came = 0.0
        self._silent = False  # until the next power-up
        self._expect = "nothing"
        self._after_stop: float | None = None
        self._busy_until, self._busy_with = 0.0, ""
        self._landings: list[tuple[float, Callable[[], object]]] = []  # in the order of their times

    # What a model defines

    def power_up(self) -> None:
        raise NotImplementedError

    def stored(self, bank: int) -> list[int]:
        """The codes that a power-up would load."""
        raise NotImplementedError

    def point(self, byte: int) -> bool:
        """Take a pointer byte, or refuse it."""
        raise NotImplementedError

    def put(self, word: int) -> None:
        """Take a word at the pointer, and advance."""
        raise NotImplementedError

    def get(self) -> int:
        """The word at the pointer, and advance."""
        raise NotImplementedError

    def reset(self) -> None:
        raise NotImplementedError

    def pin_moved(self, pin: str) -> None:
        """LD or BKSEL has changed."""

    # What a model uses

    @property
    def bank(self) -> int:
        return self.around.pin("bksel") if self.BANKS > 1 else 0

    @property
    def acquires(self) -> bool:
        """False for a part that acknowledges an acquire and does nothing."""
        return self.around.build["acquire"] == "loads"

    def ignores(self, word: int) -> bool:
        """Whether this is a store, and its last byte came too fast for a part that needs time."""
        if word >> 14 != 0b01 or self.around.build["store_clock"] == "any":
            return False
        return self.around.now - self._high_byte_came < _SLOW_BYTE_US - 1

    def begin_store(self) -> None:
        self._silent = self.around.build["after_store"] == "silent"

    def land_after(self, us: float, land: Callable[[], object]) -> None:
        """A load takes time. Until `land` is called, a read gives the old register."""
        self._landings.append((self.around.now + us, land))
        self._landings.sort(key=lambda landing: landing[0])

    def catch_up(self, *, wholly: bool = False) -> None:
        """End the loads whose time has come. Whoever looks at the chip calls this first."""
        while self._landings and (wholly or self._landings[0][0] <= self.around.now):
            self._landings.pop(0)[1]()

    @property
    def is_busy(self) -> bool:
        return bool(self._landings)

    def move_outputs(self, channel: int | None = None) -> None:
        """One output takes its register's code. With no `channel`, all do."""
        before, registers = list(self.dacs), self.registers[self.bank]
        if channel is None:
            self.dacs[:] = registers
        else:
            self.dacs[channel] = registers[channel]
        if self.dacs != before:
            self.around.shown.append((self.around.now, tuple(self.dacs)))

    def need_quiet(self, us: float, reason: str) -> None:
        """From now, and again from a STOP that follows promptly."""
        self._busy_until, self._busy_with, self._after_stop = self.around.now + us, reason, us

    def with_noise(self, code: int) -> int:
        return _UPPER_BITS | code

    def forget_transfer(self) -> None:
        self._expect, self._after_stop, self._busy_until = "nothing", None, 0.0
        self._silent, self._landings = False, []

    def check_quiet(self, what: str) -> None:
        early = self._busy_until - self.around.now
        if early > 0:
            self.around.violations.append(f"{what} {early:.0f} us before {self._busy_with} ended")

    # The bus

    def start(self) -> None:
        self.stop()
        self.catch_up()
        self.check_quiet("bus traffic")

    def address(self, address: int, reading: bool) -> bool:
        self._bytes, self.words = [], 0
        if self._silent:
            return False
        if address == 0 and not reading:
            self._expect = "command"
        elif address == int(self.around.build["addr"], 0):
            self._expect = "pointer"
        return self._expect != "nothing"

    def write(self, byte: int) -> bool:
        self.catch_up()
        if self._expect == "command" and byte == 0x06:
            self.reset()
            return True
        if self._expect == "pointer" and self.point(byte):
            self._expect = "words"
            return True
        if self._expect == "pointer" and self.around.build["pointers"] == "any":
            self.pointer, self._expect = 0, "words"
            return True
        if self._expect != "words":
            self._expect = "nothing"
            return False
        self._bytes.append(byte)
        if len(self._bytes) == 1:
            self._high_byte_came = self.around.now
        else:
            self.put(self._bytes[0] << 8 | self._bytes[1])
            self._bytes, self.words = [], self.words + 1
        return True

    def read(self) -> int:
        self.catch_up()
        if not self._bytes:
            self._bytes = list(divmod(self.get(), 256))
            self.words += 1
        return self._bytes.pop(0)

    def stop(self) -> None:
        self._expect = "nothing"
        if self._after_stop and self.around.now < self._busy_until:
            self._busy_until = self.around.now + self._after_stop
        self._after_stop = None
