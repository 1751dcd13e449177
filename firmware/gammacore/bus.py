"""I2C transfers in which every failure is an error, and the way back from a stuck bus."""

from .errors import BusError, DongleError, NoChipError
from .native import const, keep_at_hand, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .interfaces import Hardware, Port

HIGH_SPEED_KHZ = const(3400)
MASTER_MS = const(25)  # how long a BUF12840 may own the bus after a reset or Read Again

_EIO = const(5)  # address not acknowledged, or arbitration lost
_NO_STOP = const(False)  # for writeto, which takes no keywords
_IDLE = (1, 1)
_BYTE_CLOCKS = const(9)
_EEPROMS = const(0b1010)  # the top of the addresses 0x50 to 0x57
_HELD = {  # by the levels of SCL and SDA after a transfer that did not end
    (0, 0): "The panel may be unpowered: SDA and SCL are both low. Check V_SD, then the wiring.",
    (0, 1): "SCL is held low. Check the SCL wire, and that the panel's own controller is idle.",
    (1, 0): "SDA is held low. Check the SDA wire, and that the panel's own controller is idle.",
    (1, 1): "The bus timed out: a line was held low for a while. Check the contacts.",
}


class RefusedError(BusError):
    """A device took its address, and refused a later byte."""


class Bus:
    """`port` carries the transfers. It is `i2c` except while a verb borrows `high_speed`."""

    def __init__(self, hardware: "Hardware") -> None:
        self._hardware = hardware
        self._byte = bytearray(1)
        self.set_speed(400)
        self._suspect = True  # look at the lines before the next transfer
        self._unfinished = True  # a transfer may be waiting for its STOP, from before our reset too
        self._clocks_left = _BYTE_CLOCKS  # that may still be given to free SDA
        keep_at_hand(self, "offer write store read")

    def set_speed(self, khz: int) -> None:
        hardware = self._hardware
        self.high_speed: "Port | None" = None
        self.high_speed_proved = False  # for the panel that is seated, as far as we can know
        if khz == HIGH_SPEED_KHZ:
            self.high_speed = hardware.open_high_speed()
        self.khz = khz
        self.i2c_khz = min(khz, 400)
        self.port = self.i2c = hardware.open_i2c(self.i2c_khz)

    @micropython.native
    def offer(self, address: int, data: "bytes | bytearray") -> int:
        """Send `data`; return how many of its bytes were acknowledged."""
        if self._suspect:
            self._recover()
        try:
            sent = self.port.writeto(address, data)
        except OSError as error:
            raise self._failure(address, error)
        if sent != len(data):
            self._mark_suspect(address)
        return sent

    @micropython.native
    def write(self, address: int, data: "bytes | bytearray") -> None:
        if self._suspect:
            self._recover()
        try:
            sent = self.port.writeto(address, data)
        except OSError as error:
            raise self._failure(address, error)
        if sent != len(data):
            self._mark_suspect(address)
            raise refused(address, sent, len(data))

    @micropython.native
    def store(self, address: int, data: "bytes | bytearray", khz: "int | None" = None) -> int:
        """`offer` for a transfer that writes nonvolatile memory.

        With `khz` it goes at that clock, and the caller must call `resume_clock` afterwards.
        """
        if self._suspect:
            self._recover()
        if khz:
            self.port = self.i2c = self._hardware.open_i2c(khz)
        self._clocks_left = 0
        sent = self.offer(address, data)
        if sent == len(data):
            self._clocks_left = _BYTE_CLOCKS
        return sent

    def resume_clock(self) -> None:
        """Go back to the bus's own clock. This resets the I2C block, so the store must be over."""
        if not self._unfinished:  # or else `_recover` does it, before the next transfer
            self.port = self.i2c = self._hardware.open_i2c(self.i2c_khz)

    @micropython.native
    def read(self, address: int, pointer: "bytes | bytearray", buffer: bytearray) -> None:
        """Fill `buffer`, after sending `pointer` and a repeated START."""
        if self._suspect:
            self._recover()
        try:
            # No STOP here: an EEPROM that took part of the pointer for data would store it.
            sent = self.port.writeto(address, pointer, _NO_STOP)
            if sent != len(pointer):
                self._mark_suspect(address)
                raise refused(address, sent, len(pointer))
            self.port.readfrom_into(address, buffer)
        except OSError as error:
            raise self._failure(address, error)

    def read_twice(self, address: int, pointer: bytes, size: int) -> bytearray:
        """For bytes that a decision rests on."""
        first, second = bytearray(size), bytearray(size)
        self.read(address, pointer, first)
        self.read(address, pointer, second)
        if first != second:
            raise disagreement()
        return first

    def answers(self, address: int) -> bool:
        """Whether a device takes a read. An empty write would be bit-banged on the RP2040."""
        if self._suspect:
            self._recover()
        try:
            self.port.readfrom_into(address, self._byte)
        except OSError as error:
            if error.args[0] == _EIO and self._hardware.bus_levels() == _IDLE:
                return False
            raise self._failure(address, error)
        return True

    def time_rises(self) -> "tuple[int, int]":
        """SCL's and SDA's, in ns. It takes one clock pulse, which an idle device ignores."""
        hardware = self._hardware
        if self._suspect or hardware.bus_levels() != _IDLE:
            self._recover()  # that pulse could be the last bit of a half-sent store
        try:
            hardware.drive_bus(0, 1)  # while SCL is low, no move of SDA is a START or a STOP
            sda_ns = hardware.time_rise("sda")
            return hardware.time_rise("scl"), sda_ns
        finally:
            self.port = self.i2c = hardware.open_i2c(self.i2c_khz)

    def distrust(self) -> None:
        """Note that a transfer made straight on a port has failed."""
        self._suspect = self._unfinished = True

    def _mark_suspect(self, address: int) -> None:
        """After a short count too: a device that has lost a clock is usually left holding SDA."""
        self._suspect = True
        if address >> 3 == _EEPROMS:  # even a read's pointer would become a write
            self._clocks_left = 0

    def _failure(self, address: int, error: OSError) -> DongleError:
        self._mark_suspect(address)
        levels = self._hardware.bus_levels()
        if error.args[0] == _EIO and levels == _IDLE:
            return NoChipError(
                "Nothing answers at 0x%02x. Check that the panel is seated and has V_SD." % address
            )
        self._unfinished = True
        return BusError(_HELD[levels])  # either line can cause a timeout, so the levels decide

    def _recover(self) -> None:
        hardware = self._hardware
        if self._unfinished or hardware.bus_levels() != _IDLE:
            hardware.drive_bus(1, 1)
            try:
                self._free_lines()
                # START, then STOP: a bare STOP would make an EEPROM store a half-sent page.
                hardware.drive_bus(1, 0)
                hardware.drive_bus(1, 1)
            finally:
                borrowed = self.port is self.high_speed
                self.i2c = hardware.open_i2c(self.i2c_khz)
                if not borrowed:
                    self.port = self.i2c
        self._suspect = self._unfinished = False
        self._clocks_left = _BYTE_CLOCKS

    def _free_lines(self) -> None:
        hardware = self._hardware
        if hardware.bus_levels() != _IDLE:
            hardware.wait_ms(MASTER_MS)
        # With SDA shorted, each clock is a 0 to whoever listens. So one byte's worth is given,
        # once; and none at all into a half-sent store, which they would complete.
        while self._clocks_left and hardware.bus_levels() == (1, 0):
            self._clocks_left -= 1
            hardware.drive_bus(0, 1)
            hardware.drive_bus(1, 1)
        levels = hardware.bus_levels()
        if levels == (0, 0):
            raise BusError(_HELD[levels])
        if levels != _IDLE:
            raise BusError(
                "%s is stuck low. Check the wiring, the pull-ups and V_SD, then power-cycle the "
                "panel." % ("SDA" if levels[0] else "SCL")
            )


def refused(address: int, sent: int, size: int) -> BusError:
    return RefusedError(
        "0x%02x took its address but refused byte %d of %d. Check the contacts and the chip type."
        % (address, sent + 1, size)
    )


def disagreement() -> BusError:
    return BusError("Two reads of the same word disagree. Check the contacts, or try speed 100.")
