"""gammacore's `Hardware` on a PC: a board's pins wired to a simulated panel, and a clock."""

from array import array
from collections.abc import Callable
from functools import partial

from gammacore.controls import AT_REST

from ..dongle.boards import Board
from .i2c import Fault, SimI2C
from .panel import Panel
from .wires import Wires

_EDGE_IN_TIME = False  # the VSYNC handler's `too_fast`, which has no keyword
_RISE_NS = {"fast": 40, "slow": 170}  # 1 kOhm on 45 pF, and 3.3 kOhm on 60 pF


class SimHardware:
    """Time passes only while the bus is busy or the firmware waits."""

    simulated = True

    def __init__(self, panel: Panel, board: Board, serial: str) -> None:
        self.name, self.serial, self.wired = board.name, serial, board.wired
        self.light_full_mv: int = board.sense.get("light", {}).get("full_mv", 0)
        self.now = 0.0  # us
        self.transfers = 0
        self.fault: Fault | None = None
        self.pressed = False
        self.frame_us: float | None = 1e6 / 60  # None: no video
        self.levels: dict[str, int] = {}
        self.outputs: dict[str, Callable[[int], object]] = {
            signal: partial(self._drive, signal) for signal in AT_REST if signal in self.wired
        }
        self._vsync: Callable[[bool], None] | None = None
        self._next_edge = 0.0
        self._i2c = SimI2C(self, 400)
        self.seat(panel)

    def seat(self, panel: Panel) -> None:
        self.panel, self.wires = panel, Wires(panel)
        panel.chip.catch_up(wholly=True)  # it may come from under another clock
        panel.clock = lambda: self.now
        for signal, level in self.levels.items():
            self._drive(signal, level)

    def boot(self) -> None:
        self._vsync = None
        self.now += 500_000
        for signal, setter in self.outputs.items():
            setter(AT_REST[signal])
        self.now += 1000

    def spend(self, us: float) -> None:
        self.now += us

    def next_fault(self) -> Fault | None:
        """Count a transfer, and return the fault that is due in it."""
        self.transfers += 1
        fault = self.fault
        if fault and fault.after > 0:
            fault.after -= 1
            return None
        self.fault = None
        return fault

    def open_i2c(self, khz: int) -> SimI2C:
        """There is one I2C block, so a new clock holds for all who opened it earlier too."""
        self._i2c.khz = khz
        return self._i2c

    def open_high_speed(self) -> SimI2C:
        return SimI2C(self, 3400)

    def drive_bus(self, scl: int, sda: int) -> None:
        self.wires.drive(scl, sda)
        self.now += 5

    def bus_levels(self) -> tuple[int, int]:
        return self.wires.levels()

    def time_rise(self, line: str) -> int:
        scl, sda = self.wires.driven
        self.drive_bus(*((0, sda) if line == "scl" else (scl, 0)))
        self.drive_bus(*((1, sda) if line == "scl" else (scl, 1)))
        return round(self.panel.times.get("rise_ns", _RISE_NS[self.panel.build["rise"]]))

    def millivolts(self, rail: str) -> int:
        volts: float = getattr(self.panel, rail)
        return round(1000 * volts) if self.panel.powered else 0

    def sample_light(self, count: int) -> "array[int]":
        from gammacore.light import ADC_HZ, PERIOD

        code, start, step = self.panel.sensor.waveform(), self.now, PERIOD * 1e6 / ADC_HZ
        self.wait_us(count * step)
        return array("H", [code(start + n * step) for n in range(count)])

    def take_press(self) -> bool:
        pressed, self.pressed = self.pressed, False
        return pressed

    def on_vsync(self, handler: Callable[[bool], None] | None) -> None:
        self._vsync = handler
        if self.frame_us:
            self._next_edge = (self.now // self.frame_us + 1) * self.frame_us

    def wait_us(self, us: float) -> None:
        end = self.now + us
        while self._vsync and self.frame_us and self._next_edge <= end:
            self.now = max(self.now, self._next_edge)
            self._next_edge += self.frame_us
            self._vsync(_EDGE_IN_TIME)
        self.now = max(self.now, end)
        self.panel.chip.catch_up()

    def wait_ms(self, ms: float) -> None:
        self.wait_us(1000 * ms)

    def hold_interrupt(self) -> None:
        """There is no REPL here for Ctrl-C to fall into."""

    def _drive(self, signal: str, level: int) -> None:
        self.levels[signal] = level
        if not signal.endswith("_led"):
            self.panel.drive(signal, level)
