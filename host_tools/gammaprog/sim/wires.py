"""SCL and SDA edge by edge, decoded into a panel's bytes."""

from .panel import Panel


class Wires:
    """Open drain: a line is high unless the master, a device or a short holds it low."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self.shorted: set[str] = set()  # of "scl", "sda"
        self.clocks = 0
        self._scl = self._sda = 1
        self._mode = "idle"
        self._next_mode = "idle"
        self._bits = self._byte = 0
        self._device_low = False
        self._power_ups = panel.power_ups  # when the transfer began

    def levels(self) -> tuple[int, int]:
        if self.panel.drags_bus:
            return 0, 0
        held = "sda" in self.shorted or (self._device_low and self._device_is_on())
        return int(self._scl and "scl" not in self.shorted), int(self._sda and not held)

    @property
    def driven(self) -> tuple[int, int]:
        """The master's own SCL and SDA."""
        return self._scl, self._sda

    def _device_is_on(self) -> bool:
        return self.panel.powered and self.panel.power_ups == self._power_ups

    def abandon(self, reading: bool) -> None:
        """The master has gone quiet in mid-transfer. A device that is read has a 0 on SDA."""
        self._mode = "read" if reading else "write"
        self._bits = 1 if reading else 0
        self._byte, self._device_low, self._power_ups = 0, reading, self.panel.power_ups

    def acknowledge_late(self) -> None:
        """A device is one clock behind. The master saw no acknowledge, and now SDA is held."""
        self._mode, self._next_mode, self._bits = "write", "write", 9
        self._device_low, self._power_ups = True, self.panel.power_ups

    def settle(self) -> None:
        """A START made at byte level has reset every device."""
        self._mode, self._device_low = "idle", False

    def mend(self) -> None:
        """End all shorts. SDA that rises under a high SCL is a STOP like any other."""
        before, self.shorted = self.levels(), set()
        self._react(*before)

    def drive(self, scl: int, sda: int) -> None:
        if not scl:
            self._move(0, self._sda)
        self._move(self._scl, sda)
        self._move(scl, sda)

    def _move(self, scl: int, sda: int) -> None:
        before = self.levels()
        self._scl, self._sda = scl, sda
        self._react(*before)

    def _react(self, was_scl: int, was_sda: int) -> None:
        scl, sda = self.levels()
        if scl and not was_scl:
            self.clocks += 1
            self._sample(sda)
        elif was_scl and not scl:
            self._answer()
        elif scl and sda > was_sda:
            self._mode = "idle"
            self.panel.stop()
        elif scl and sda < was_sda:
            self._mode, self._bits, self._byte = "address", 0, 0
            self._power_ups, self._device_low = self.panel.power_ups, False
            self.panel.start()

    def _sample(self, sda: int) -> None:
        if self._mode == "idle":
            return
        self._bits += 1
        if self._mode == "read":
            if self._bits == 9:
                self._next_mode = "idle" if sda else "read"
        elif self._bits <= 8:
            self._byte = self._byte << 1 & 0xFF | sda
            if self._bits == 8 and self._mode == "address":
                direction = "read" if sda else "write"
                self._next_mode = direction if self.panel.address(self._byte) else "idle"
            elif self._bits == 8:
                self._next_mode = "write" if self.panel.write(self._byte) else "idle"

    def _answer(self) -> None:
        if self._bits == 9:
            self._mode, self._bits = self._next_mode, 0
            self._byte = self.panel.read() if self._mode == "read" else 0
        if self._mode == "read":
            self._device_low = self._bits < 8 and not self._byte << self._bits & 0x80
        else:
            self._device_low = (
                self._mode != "idle" and self._bits == 8 and self._next_mode != "idle"
            )
