"""What the core is handed. `gammaboard` implements it on the RP2040, `gammaprog.sim` on a PC."""

from collections.abc import Callable, Sequence
from typing import Protocol

class Port(Protocol):
    """The part of machine.I2C that reports every missing acknowledge."""

    def writeto(self, address: int, data: bytes | bytearray, stop: bool = True, /) -> int: ...
    def readfrom_into(self, address: int, buffer: bytearray, /) -> None: ...

class Hardware(Protocol):
    name: str
    serial: str
    simulated: bool
    wired: set[str]  # of ld, bksel, en, wp, vsync, button, pass_led, fail_led, vs, vsd, light
    light_full_mv: int  # if `light` is wired: where its sensor saturates
    outputs: dict[str, Callable[[int], object]]  # one setter per wired output; none allocates

    def open_i2c(self, khz: int) -> Port:
        """Reset the one I2C block. A port that was opened earlier gets this clock too."""

    def open_high_speed(self) -> Port: ...
    def drive_bus(self, scl: int, sda: int) -> None:
        """Pull each line low (0) or let it go (1), taking both from I2C until `open_i2c`."""

    def bus_levels(self) -> tuple[int, int]:
        """SCL and SDA."""

    def time_rise(self, line: str) -> int:
        """Pull "scl" or "sda" low and let it go. Returns the ns until it reads high.

        It takes that line from I2C until `open_i2c`.
        """

    def millivolts(self, rail: str) -> int: ...
    def sample_light(self, count: int) -> Sequence[int]:
        """12-bit codes, taken every `light.PERIOD`."""

    def take_press(self) -> bool:
        """Whether the button was pressed and let go since the last call."""

    def on_vsync(self, handler: Callable[[bool], None] | None) -> None:
        """Call `handler` at each frame's rising edge, where it must not allocate.

        If frames come too fast to serve them all, it is called a last time, with True.
        """

    def wait_us(self, us: int, /) -> None: ...
    def wait_ms(self, ms: int, /) -> None: ...
    def hold_interrupt(self) -> None:
        """Keep Ctrl-C from acting until the present request's reply is out."""
