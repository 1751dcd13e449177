"""A 24Cxx EEPROM at 0x50."""

from ..errors import BusError, LockedError, VerifyError, WrongChipError
from ..native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..bus import Bus
    from ..controls import Controls

ADDRESS = const(0x50)
SIZES = {"24c%02d" % (1 << n): 128 << n for n in range(10)}

_POLL_US = const(100)
_POLLS = const(250)  # 25 ms and more; parts take 5 ms, or 10 ms at low voltage
_EDID_HEADER = b"\x00\xff\xff\xff\xff\xff\xff\x00"
_EDID_EXTENSIONS = const(126)


class Eeprom:
    def __init__(self, bus: "Bus", controls: "Controls", part: str, over_256: bool) -> None:
        self._bus, self._controls, self._part = bus, controls, part
        self._wide = SIZES[part] > 2048  # two address bytes
        # The smallest page of any part that could be there, since a write wraps within its page
        # and nothing on the bus tells a 24C02 from a 24C16.
        self._page = 32 if self._wide else 16 if over_256 else 8
        self.proven = False  # whether its contents have shown that the address width is right

    def read(self, offset: int, size: int) -> bytearray:
        address, pointer = self._locate(offset)
        if address != ADDRESS and not self._bus.answers(address):
            raise WrongChipError(
                "Nothing answers at 0x%02x, as a %s would. Check the EEPROM's type and layout."
                % (address, self._part)
            )
        return self._bus.read_twice(address, pointer, size)

    def edid_size(self) -> int:
        if self.read(0, len(_EDID_HEADER)) != _EDID_HEADER:
            return 0
        return 128 * (1 + self.read(_EDID_EXTENSIONS, 1)[0])

    def update(self, start: int, old: bytearray, new: bytearray, touched: "set[int]") -> None:
        """Write where `new` differs from `old`, adding each index that may change to `touched`."""
        todo = [at for at in range(len(new)) if new[at] != old[at]]
        self._controls.drive("wp", 0)
        try:
            if todo and not self.proven:
                if self._wide:
                    self._prove_wide()
                else:
                    # To a part with two address bytes, this one is only the second of them.
                    self._write(start, [todo.pop(0)], old, new, touched)
            while todo:
                page = (start + todo[0]) // self._page
                these = [at for at in todo if (start + at) // self._page == page]
                self._write(start, these, old, new, touched)
                del todo[: len(these)]
        finally:
            self._controls.drive("wp", 1)

    def _write(
        self, start: int, these: "list[int]", old: bytearray, new: bytearray, touched: "set[int]"
    ) -> None:
        first, end = these[0], these[-1] + 1
        address, pointer = self._locate(start + first)
        touched.update(these)
        frame = pointer + new[first:end]
        whole = self._bus.store(address, frame) == len(frame)
        self._wait_ready()
        held = bytearray(end - first)
        self._bus.read(address, pointer, held)
        if held != new[first:end]:
            held = self._bus.read_twice(address, pointer, len(held))
        if held == new[first:end]:
            return
        if held != old[first:end]:
            if not whole:
                raise BusError("The EEPROM broke off a write. Check the contacts and burn again.")
            raise VerifyError(
                "EEPROM bytes from %d on do not hold what was written: the part is faulty."
                % (start + first)
            )
        touched.difference_update(these)
        if not whole:
            raise LockedError("The EEPROM refused the data. Check that its WP pin is low.")
        raise VerifyError(
            "The EEPROM took the data and stored none of it. Check that its WP pin is low, "
            "and that it is a %s." % self._part
        )

    def _prove_wide(self) -> None:
        """Send what a wide part takes for an address, and a narrow one for byte 0 as it stands."""
        reads = [bytearray(1) for _ in range(5)]
        for byte in reads:
            self._bus.read(ADDRESS, b"\x00", byte)
        steady = [byte for byte in reads if reads.count(byte) >= 4]
        if not steady:
            return  # it is reading on through its memory, as only a wide part would
        self._bus.store(ADDRESS, b"\x00" + steady[0])
        if not self._bus.answers(ADDRESS):
            self._wait_ready()
            raise WrongChipError(
                "The EEPROM has one address byte, so it is no %s. Name its real type." % self._part
            )

    def _wait_ready(self) -> None:
        for _ in range(_POLLS):
            self._controls.wait_us(_POLL_US)
            if self._bus.answers(ADDRESS):
                return
        raise BusError("The EEPROM is still busy 25 ms after a write. Check V_SD and the contacts.")

    def _locate(self, offset: int) -> "tuple[int, bytes]":
        if self._wide:
            return ADDRESS, bytes((offset >> 8, offset & 0xFF))
        return ADDRESS | offset >> 8, bytes((offset & 0xFF,))
