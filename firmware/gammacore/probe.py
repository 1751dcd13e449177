"""Raw observations of a chip, for `probe`. Nothing here stores."""

from binascii import hexlify

from .chips.acquires import MARKS, PATIENCE_MS, mark
from .chips.base import LATCH
from .chips.detect import has_known_die_id
from .chips.eeprom import ADDRESS
from .chips.onchip import GENERAL_ACQUIRE, OnChip
from .chips.outputs import SavedOutputs
from .errors import NoChipError, UnsupportedError
from .native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .bus import Bus
    from .chips.base import Chip

_POINTERS = const(0x20)  # a BUF20820's datasheet forbids the next 32
_POINTERS_WITH_DIE_ID = const(0x40)  # those above are acquires
_NOBODYS = const(0x1F)  # each datasheet says that its chip refuses this pointer
_BYTES = const(24)
_STEP_US = const(50)
_CLOCKS_TO_A_WORD = const(39)  # from an acquire's last byte to the end of a read's first


def pointers(bus: "Bus", addresses: "tuple[int, ...]") -> str:
    """The pointers that the first device at `addresses` takes, and where an EEPROM answers."""
    for address in addresses:
        if bus.answers(address):
            count = _POINTERS_WITH_DIE_ID if has_known_die_id(bus, address) else _POINTERS
            taken = [each for each in range(count) if bus.offer(address, bytes((each,)))]
            eeprom = [each for each in range(ADDRESS, ADDRESS + 8) if bus.answers(each)]
            return "addr=0x%02x pointers=%s eeprom=%s" % (address, _runs(taken), _runs(eeprom))
    raise NoChipError("No chip answers. Check that the panel is seated and has V_SD.")


def registers(chip: "Chip", bank: int) -> str:
    """How the registers read, found by changing one LSB at a time. The outputs are put back."""
    # Half a word follows the pointer, so that a refusal of it is not the transfer's last byte.
    padded = chip.bus.offer(chip.address, bytes((_NOBODYS, 0))) > 0
    first, last = [chip.POINTERS[n] + bank * chip.BANK_STRIDE for n in (0, -1)]
    codes = chip.read(bank)
    with SavedOutputs(chip, bank):
        chip.write_word(last, codes[-1], LATCH)
        words = _words(chip, first, last)
        chip.write_word(last, codes[-1] ^ 1, LATCH)
        after = _words(chip, first, last)
        moved = [n for n in range(len(words)) if (after[n] ^ words[n]) & 1]
        chip.write_word(first, chip.read_word(first) ^ 1)
        staged = (chip.read_word(first) ^ words[0]) & 1
    return "padded=%d words=%s last=%s staged=%d" % (
        padded,
        ",".join(["0x%04x" % word for word in words]),
        moved[0] if moved else "none",
        staged,
    )


def acquire_time(chip: "Chip") -> str:
    """About how long a general acquire takes, to its last word. The outputs are put back."""
    if not (isinstance(chip, OnChip) and chip.TIMES_ARE_GUESSED):
        raise UnsupportedError("The datasheet of a %s gives its times." % chip.NAME)
    with SavedOutputs(chip, 0):
        chip.unstage()
        waits = [_least_wait_us(chip, channel) for channel in chip.ends()]
    if None in waits:
        return "acquire_us=none"
    read_us = _CLOCKS_TO_A_WORD * 1000 // chip.bus.i2c_khz
    us = max([wait or 0 for wait in waits]) + read_us
    return "acquire_us=%d" % ((us + _STEP_US // 2) // _STEP_US * _STEP_US)


def _least_wait_us(chip: OnChip, channel: int) -> "int | None":
    """After which `channel` reads as loaded, by halving. None if no wait is seen to be enough."""
    too_short, enough = -_STEP_US, PATIENCE_MS * 1000
    _has_loaded(chip, channel, enough)  # from now on, a mark cannot be what memory holds
    if not _has_loaded(chip, channel, enough):
        return None
    while enough - too_short > _STEP_US:
        middle = (too_short + enough) // (2 * _STEP_US) * _STEP_US
        if _has_loaded(chip, channel, middle):
            enough = middle
        else:
            too_short = middle
    return enough


def _has_loaded(chip: OnChip, channel: int, wait_us: int) -> bool:
    marks = mark(chip, {channel: chip.read_code(channel)}, MARKS[0])
    chip.general.send(GENERAL_ACQUIRE, wait_us)
    try:
        return bool(marks) and chip.read_code(channel) != marks[channel]
    except NoChipError:  # a chip that is still loading may not answer
        return False
    finally:
        chip.controls.wait_ms(PATIENCE_MS)  # so that the load has ended, also in other channels


def eeprom_bytes(bus: "Bus", offset: int, *, wide: bool) -> str:
    held = bytearray(_BYTES)
    if wide:
        bus.read(ADDRESS, bytes((offset >> 8, offset & 0xFF)), held)
    else:
        bus.read(ADDRESS | offset >> 8, bytes((offset & 0xFF,)), held)
    return "bytes=" + hexlify(held).decode()


def _words(chip: "Chip", first: int, last: int) -> "list[int]":
    """In one transfer, and with their upper bits."""
    held = bytearray(2 * (last - first + 1))
    chip.bus.read(chip.address, bytes((first,)), held)
    return [held[at] << 8 | held[at + 1] for at in range(0, len(held), 2)]


def _runs(numbers: "list[int]") -> str:
    starts = [each for each in numbers if each - 1 not in numbers]
    ends = [each for each in numbers if each + 1 not in numbers]
    runs = [("0x%02x" % a if a == b else "0x%02x-0x%02x" % (a, b)) for a, b in zip(starts, ends)]
    return ",".join(runs) or "none"
