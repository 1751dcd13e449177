"""What the chips share: a pointer byte, then 16-bit words, high byte first, with a 10-bit code."""

from array import array
from struct import unpack

from ..bus import disagreement
from ..errors import RangeError, UnsupportedError
from ..native import const, keep_at_hand, micropython, ptr8, ptr16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..bus import Bus
    from ..controls import Controls

    Words = array[int]  # type: ignore[type-arg, unused-ignore]  # not generic in MicroPython
    Codes = Sequence[int]  # by channel number
    Fingerprint = tuple[int | None, tuple[int, ...]]  # die ID, other pointers acknowledged
    Snapshot = list[tuple[int, Codes, dict[int, int]]]  # bank, codes shown, codes staged

LATCH = const(0x80)  # in a word's high byte: bits 15-14 = 10 moves all outputs


@micropython.viper
def _pack(frame: ptr8, codes: ptr16, first: int, count: int) -> object:
    """Put `count` codes after the pointer byte. The mask keeps any number from being a store."""
    at = 1
    for channel in range(first, first + count):
        code = codes[channel]
        frame[at] = code >> 8 & 3
        frame[at + 1] = code & 0xFF
        at += 2
    return None


@micropython.viper
def _mask(words: ptr8, size: int) -> object:
    """Clear the bits above each code, which read back as anything."""
    for at in range(0, size, 2):
        words[at] = words[at] & 3
    return None


class Curve:
    """`channels` are numbers in rising order; `codes[n]` counts only for those."""

    def __init__(self, channels: "Sequence[int]", codes: "Words") -> None:
        self.channels = channels
        self.codes = codes


class Chip:
    """The volatile side of a chip. A subclass gives the facts and the nonvolatile side."""

    NAME: str
    CHANNELS: "tuple[str, ...]"
    POINTERS: "tuple[int, ...]"
    # Either a die ID, or pointers that it acknowledges: one that no other chip of ours does, and
    # then those that tell it from its siblings.
    DIE_ID: "int | None" = None
    SIGNATURE: "tuple[int, ...]" = ()
    SIBLINGS: "dict[str, Fingerprint]" = {}  # related parts, to be named and not stored in
    BANKS = 1
    BANK_STRIDE = 0  # between the banks' pointers; 0 where BKSEL picks the registers
    HAS_LD = True
    BOOT_KHZ: "int | None" = None  # the fastest bus that it can share while it powers up
    TIMES_ARE_GUESSED = False  # its datasheet gives none
    ONE_TIME = False
    LOCKABLE = False
    COUNTS_WRITES = False
    OPTIONS: "tuple[str, ...]" = ()
    CODE_LIMITS: "dict[str, tuple[int, int]]" = {}
    # Analog facts, in millivolts. Only STORE_VS_MV matters to the dongle.
    STORE_VS_MV: "tuple[int, int] | None"
    VS_MV: "tuple[int, int]"
    HAS_REFERENCES = False  # whether the DACs span V_REFL to V_REFH rather than 0 to V_S
    HEADROOM_MV: "tuple[tuple[int, int], ...]"  # per channel: above ground, below V_S

    def __init__(
        self, bus: "Bus", controls: "Controls", address: int, options: "dict[str, str]"
    ) -> None:
        self.bus, self.controls, self.address, self.options = bus, controls, address, options
        self.fingerprint: "Fingerprint" = (None, ())  # as seen when it was selected
        self.all = tuple(range(len(self.CHANNELS)))
        self._pairs = [name.encode() + b"=%d" for name in self.CHANNELS]
        self.reply = b"ok " + b" ".join(self._pairs)  # one % is five times faster than a join
        # By bank: codes that wait for a latch, and what the outputs showed before the first.
        self.staged: "dict[int, dict[int, int]]" = {}
        self.shown: "dict[int, Codes]" = {}
        # Buffers are made once: on the RP2040 an allocation takes as long as two bytes on the bus.
        self._pointer, self._word, self._frame = bytearray(1), bytearray(2), bytearray(3)
        self._whole = self._runs(self.all)
        self._reads = [
            (self.POINTERS[first], bytearray(2 * count), 2 * count, ">%dH" % count)
            for _, first, count in self._whole
        ]
        keep_at_hand(
            self,
            "NAME POINTERS BANKS BANK_STRIDE CODE_LIMITS frames show send read read_word read_bits",
        )

    @classmethod
    def check_options(cls, options: "dict[str, str]") -> None:
        for key in sorted(options):
            if key not in cls.OPTIONS:
                raise UnsupportedError("%s has no %s= option." % (cls.NAME, key))
        cls.check_values(options)

    @classmethod
    def check_values(cls, options: "dict[str, str]") -> None:
        """Apart from `check_options`, since super() in a classmethod fails on MicroPython 1.23."""

    @classmethod
    def channel(cls, name: str) -> int:
        if name not in cls.CHANNELS:
            raise RangeError(
                "%s has no channel %s. It has %s." % (cls.NAME, name[:24], " ".join(cls.CHANNELS))
            )
        return cls.CHANNELS.index(name)

    @classmethod
    def check_code(cls, name: str, code: int) -> None:
        low, high = cls.CODE_LIMITS.get(name, (0, 1023))
        if not low <= code <= high:
            raise RangeError(
                "%s of a %s must be from %d to %d, not %d." % (name, cls.NAME, low, high, code)
            )

    def is_recognised(self) -> bool:
        """False for a part that only `force` could select."""
        return self.fingerprint == (self.DIE_ID, self.SIGNATURE)

    def names(self, channels: "Sequence[int]") -> str:
        return ",".join([self.CHANNELS[channel] for channel in channels])

    def curve_of(self, codes: "dict[int, int]") -> Curve:
        return Curve(sorted(codes), array("H", [codes.get(channel, 0) for channel in self.all]))

    def pairs(self, curve: Curve) -> bytes:
        """`curve` as it is written in a reply."""
        if curve.channels is self.all:
            return (self.reply % tuple(curve.codes[: len(self.all)]))[3:]
        return b" ".join([self._pairs[n] % curve.codes[n] for n in curve.channels])

    def facts(self) -> str:
        """What the `chip` verb adds for this chip."""
        return "".join([" %s=%s" % item for item in sorted(self.options.items())])

    # Banks

    def check_bank(self, bank: int) -> None:
        if bank >= self.BANKS:
            raise RangeError("%s has one bank, bank 0." % self.NAME)

    def enter(self, bank: int) -> None:
        """Make a bank that the request names reachable, until `leave`."""

    def leave(self) -> None:
        """Undo `enter`, also one that failed. With none to undo, it does nothing."""

    def confirm_bank(self, bank: int) -> None:
        """Raise unless what was just done to `bank` cannot have gone to the other."""

    def switch(self, bank: int) -> None:
        """Show another bank from now on."""
        self.controls.bank = bank
        self.controls.drive("bksel", bank)
        self.latch(bank)  # a BUF12840 with LD high would go on showing the old bank

    # Registers

    @micropython.native
    def frames(self, curve: Curve, bank: int) -> "list[bytearray]":
        """The transfers that load `curve` into the input registers. Valid until the next call."""
        frames = []
        runs = self._whole if curve.channels is self.all else self._runs(curve.channels)
        for frame, first, count in runs:
            frame[0] = self.POINTERS[first] + bank * self.BANK_STRIDE
            _pack(frame, curve.codes, first, count)
            frames.append(frame)
        return frames

    def show(self, curve: Curve, bank: int) -> None:
        """Load `curve`, and move the outputs with its last word."""
        self.send(self.frames(curve, bank))

    @micropython.native
    def send(self, frames: "list[bytearray]") -> None:
        frames[-1][-2] |= LATCH
        for frame in frames:
            self.bus.write(self.address, frame)
        if self.staged:
            self.unstage()

    def stage(self, curve: Curve, bank: int) -> None:
        """Load `curve` and leave the outputs."""
        if bank not in self.staged:
            self.shown[bank] = self.read(bank)
            self.staged[bank] = {}
        for channel in curve.channels:
            self.staged[bank][channel] = curve.codes[channel]
        for frame in self.frames(curve, bank):
            self.bus.write(self.address, frame)

    def unstage(self) -> None:
        self.staged, self.shown = {}, {}

    def latch(self, bank: int) -> None:
        if self.HAS_LD and "ld" in self.controls.wired:
            self.read_word(self.POINTERS[0])  # a pulse alone would succeed with no panel there
            self.controls.pulse_ld()
            self.unstage()
        else:
            # One register is written again. A BUF20820 reads back its DAC, so what was staged
            # has to come from our own record.
            staged = self.staged.get(bank, {})
            code = staged[0] if 0 in staged else self.read(bank)[0]
            self.show(self.curve_of({0: code}), bank)

    @micropython.native
    def read(self, bank: int) -> "tuple[int, ...]":
        codes: "tuple[int, ...]" = ()
        for pointer, buffer, size, layout in self._reads:
            self._pointer[0] = pointer + bank * self.BANK_STRIDE
            self.bus.read(self.address, self._pointer, buffer)
            _mask(buffer, size)
            codes += unpack(layout, buffer)
        return codes

    def read_twice(self, bank: int) -> "tuple[int, ...]":
        codes = self.read(bank)
        if self.read(bank) != codes:
            raise disagreement()
        return codes

    @micropython.native
    def read_word(self, pointer: int) -> int:
        word = self._word
        self._pointer[0] = pointer
        self.bus.read(self.address, self._pointer, word)
        return word[0] << 8 | word[1]

    def read_bits(self, pointer: int, mask: int) -> int:
        """The bits of one word that mean something, read twice."""
        bits = self.read_word(pointer) & mask
        if self.read_word(pointer) & mask != bits:
            raise disagreement()
        return bits

    @micropython.native
    def write_word(self, pointer: int, code: int, flags: int = 0) -> None:
        self.bus.write(self.address, self.word_frame(pointer, code, flags))

    @micropython.native
    def word_frame(self, pointer: int, code: int, flags: int) -> bytearray:
        frame = self._frame
        frame[0] = pointer
        frame[1] = flags | code >> 8 & 3
        frame[2] = code & 0xFF
        return frame

    def snapshot(self, bank: int) -> "Snapshot":
        """What `restore` needs to undo an acquire of `bank`, which loads all addressable banks."""
        snapshot: "Snapshot" = []
        banks = range(self.BANKS) if self.BANK_STRIDE else (bank,)
        for each in banks:
            now, staged = self.read(each), self.staged.get(each)
            if staged:
                shown = tuple(self.shown[each])
                # Unless it reads as we left it, this is another panel, or it has lost power.
                if now in (shown, tuple([staged.get(n, shown[n]) for n in self.all])):
                    snapshot.append((each, shown, staged))
                    continue
            snapshot.append((each, now, {}))
        return snapshot

    def restore(self, snapshot: "Snapshot") -> None:
        for bank, shown, _ in snapshot:
            self.show(Curve(self.all, array("H", shown)), bank)
            if not self.is_recognised():  # it may lack the last channel, whose word had the latch
                self.show(self.curve_of({0: shown[0]}), bank)
        for bank, _, staged in snapshot:
            if staged:
                self.stage(self.curve_of(staged), bank)

    def _runs(self, channels: "Sequence[int]") -> "list[tuple[bytearray, int, int]]":
        """A buffer, the first channel and the count for each run of consecutive pointers."""
        runs: "list[list[int]]" = []
        expected = -1
        for channel in channels:
            if self.POINTERS[channel] == expected:
                runs[-1][1] += 1
            else:
                runs.append([channel, 1])
            expected = self.POINTERS[channel] + 1
        return [(bytearray(1 + 2 * count), first, count) for first, count in runs]

    # Nonvolatile memory

    def acquire(self, bank: int) -> "Codes":
        """Load the registers from nonvolatile memory, prove it, and return the codes."""
        raise NotImplementedError

    def acquire_again(self, codes: "Codes", bank: int) -> "Codes":
        """`acquire`, but good only for confirming that memory holds `codes`."""
        return self.acquire(bank)

    def load_channel(self, channel: int, bank: int) -> int:
        """`acquire` for one channel, whatever that does to the others."""
        return self.acquire(bank)[channel]

    def check_ready(self) -> None:
        """Raise if the user has yet to give something that a burn needs. No bus traffic."""

    def check_store(self, change: Curve, stored: "Codes", bank: int) -> None:
        """Raise unless every word of `change` can be stored. Follows `acquire` and `read_wear`."""
        raise NotImplementedError

    def try_store(self, change: Curve, bank: int, written: "set[int]") -> None:
        """Make the checks that take a write, and undo it if they refuse. Follows `check_store`."""

    def store(self, change: Curve, bank: int, written: "set[int]") -> None:
        """Store `change`, adding each channel to `written` before its word goes out."""
        raise NotImplementedError

    def mismatch_hint(self) -> str:
        """A sentence for when words that were stored load as something else."""
        return ""

    def read_wear(self) -> bytes:
        """` left=N` where writes are counted. Follows `acquire`."""
        return b""

    def status(self, bank: int) -> str:
        """What the `status` verb says of the memory. Leaves the outputs as they were."""
        return ""

    def locked(self) -> bool:
        return False

    def check_lock(self, stored: "Codes") -> None:
        raise NotImplementedError

    def lock(self) -> None:
        raise NotImplementedError

    def test_pins(self, bank: int) -> str:
        """What volatile writes can find out about the control pins, as ` pin=verdict` fields."""
        return ""

    def check_hold(self) -> None:
        """Raise if the outputs are seen not to wait for a latch, or not to obey LD."""
