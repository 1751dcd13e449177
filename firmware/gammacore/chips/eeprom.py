"""A 24Cxx EEPROM at 0x50."""

from ..bus import RefusedError, disagreement
from ..errors import BusError, LockedError, ProtectedError, VerifyError, WrongChipError
from ..native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..bus import Bus
    from ..controls import Controls

ADDRESS = const(0x50)
SIZES = {"24c%02d" % (1 << n): 128 << n for n in range(10)}

_BLOCK = const(256)  # what one address byte reaches
_POLL_US = const(100)
_BUSY_MS = const(60)  # the part is not known. Usual ones take 5 ms, or 10 ms at low voltage.
_EDID_HEADER = b"\x00\xff\xff\xff\xff\xff\xff\x00"
_EDID_EXTENSIONS = const(126)


class Eeprom:
    """`part` is the user's word for it, which may be wrong."""

    def __init__(self, bus: "Bus", controls: "Controls", part: str) -> None:
        self._bus, self._controls, self._part = bus, controls, part
        self._wide = SIZES[part] > 2048  # two address bytes
        # The smallest page of any part that could be there, since a write wraps within its page.
        self._page = 32 if self._wide else 8

    def reaches(self, offset: int) -> bool:
        address = self._locate(offset)[0]
        return address == ADDRESS or self._bus.answers(address)

    def twins(self, offset: int) -> "list[int]":
        """Where a small part that ignores its block bits would keep this byte, if elsewhere."""
        return [] if self._wide or offset < _BLOCK else [offset % _BLOCK]

    def read(self, offset: int, size: int) -> bytearray:
        """Twice, as for any bytes that a decision rests on."""
        if not self.reaches(offset):
            raise self._misnamed("Nothing answers at 0x51")
        address, pointer = self._locate(offset)
        first, second = bytearray(size), bytearray(size)
        try:
            self._bus.read(address, pointer, first)
        except RefusedError:
            if self._takes(address, pointer, first):
                raise
            raise self._misnamed("The EEPROM refuses a second address byte") from None
        self._bus.read(address, pointer, second)
        if first == second:
            return first
        # Noise spoils one read. A part that got half an address reads on through its memory.
        third = bytearray(size)
        self._bus.read(address, pointer, third)
        differing = [at for at in range(size) if first[at] != third[at]]
        if len(differing) <= 1:
            raise disagreement()
        raise self._misnamed("The EEPROM gives other bytes at each read")

    def check_answers(self) -> None:
        if SIZES[self._part] > _BLOCK and not self.reaches(_BLOCK):
            raise self._misnamed("Nothing answers at 0x51")

    def check_edid(self, start: int) -> None:
        """Raise if writing from `start` on could touch an EDID."""
        places = [at for at in (0, _BLOCK) if at <= start and self.read(at, 8) == _EDID_HEADER]
        if len(places) == 2 and self.twins(start):
            raise ProtectedError(self.too_small().message + " The bytes are an EDID.")
        for at in places:
            if start < at + 128 * (1 + self.read(at + _EDID_EXTENSIONS, 1)[0]):
                raise ProtectedError(
                    "The EEPROM holds an EDID, and the bank would overwrite part of it. Check "
                    "layout= against the EA1 pin, and the EEPROM's type."
                )

    def check_addressing(self, start: int) -> None:
        """What can be found out about the part's type without changing a byte."""
        self._controls.drive("wp", 0)
        try:
            if self._wide:
                self._prove_wide()
            elif self.twins(start):
                self._check_page(start)
        finally:
            self._controls.drive("wp", 1)

    def too_small(self) -> WrongChipError:
        return self._misnamed("The EEPROM shows the same 256 bytes at 0x50 and 0x51")

    def update(self, start: int, old: bytearray, new: bytearray, touched: "set[int]") -> None:
        """Write where `new` differs from `old`, adding each index that may change to `touched`."""
        todo = [at for at in range(len(new)) if new[at] != old[at]]
        self._controls.drive("wp", 0)
        try:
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
            "and that its type is %s, as named." % self._part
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
            raise self._misnamed("The EEPROM has one address byte")

    def _check_page(self, start: int) -> None:
        """Tell a small part by its 8-byte page, so that not even a trial byte lands in its data.

        A write is begun at such a page's end and broken off, which stores nothing. Only a small
        part's address counter then stands at the page's start.
        """
        page = start + 8 & ~15
        held, after = self.read(page, 16), bytearray(8)
        address, pointer = self._locate(page + 7)
        telling = held[:8] != held[8:] and self.read(page % _BLOCK, 16) == held
        if telling and self._takes(address, pointer + held[7:8], after) and after == held[:8]:
            raise self.too_small()

    def _takes(self, address: int, pointer: bytes, buffer: bytearray) -> bool:
        try:
            self._bus.read(address, pointer, buffer)
        except RefusedError:
            return False
        return True

    def _misnamed(self, sign: str) -> WrongChipError:
        return WrongChipError(
            "%s, unlike a %s. Check the EEPROM's type, and name that." % (sign, self._part)
        )

    def _wait_ready(self) -> None:
        for _ in range(_BUSY_MS * 1000 // _POLL_US):
            self._controls.wait_us(_POLL_US)
            if self._bus.answers(ADDRESS):
                return
        raise BusError(
            "The EEPROM is still busy %d ms after a write. Check V_SD and the contacts." % _BUSY_MS
        )

    def _locate(self, offset: int) -> "tuple[int, bytes]":
        if self._wide:
            return ADDRESS, bytes((offset >> 8, offset & 0xFF))
        return ADDRESS | offset >> 8, bytes((offset & 0xFF,))
