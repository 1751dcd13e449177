"""Raw observations of a chip, for `probe`. Nothing here stores, or acquires."""

from binascii import hexlify

from .chips.base import LATCH
from .chips.eeprom import ADDRESS
from .chips.outputs import SavedOutputs
from .errors import NoChipError
from .native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .bus import Bus
    from .chips.base import Chip

_POINTERS = const(0x40)  # those above are acquires
_NOBODYS = const(0x2A)  # a pointer that none of the datasheets gives a meaning
_BYTES = const(24)


def pointers(bus: "Bus", addresses: "tuple[int, ...]") -> str:
    """The pointers that the first device at `addresses` takes, and where an EEPROM answers."""
    for address in addresses:
        if bus.answers(address):
            taken = [each for each in range(_POINTERS) if bus.offer(address, bytes((each,)))]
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
