"""Telling the chips apart by the pointers that they acknowledge. No data word is ever sent."""

from ..bus import disagreement
from ..errors import NoChipError, WrongChipError
from ..native import const
from . import CHIPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..bus import Bus
    from .base import Chip, Fingerprint

    Found = tuple[type[Chip], int, Fingerprint]

ADDRESSES = (0x74, 0x75)

_DIE_ID = const(0x3D)
_KNOWN: "dict[Fingerprint, type[Chip]]" = {(chip.DIE_ID, chip.SIGNATURE): chip for chip in CHIPS}
_SIBLINGS = {marks: name for chip in CHIPS for name, marks in chip.SIBLINGS.items()}
_DIES = {die for die, _ in list(_KNOWN) + list(_SIBLINGS) if die}
# Bits 6 and 7 are clear, so none is an acquire. A signature's first pointer leads to its others.
_SIGNATURES = sorted([chip.SIGNATURE for chip in CHIPS if chip.SIGNATURE])


def find(bus: "Bus", wanted: "type[Chip] | None", address: "int | None", *, force: bool) -> "Found":
    """The one chip that fits, its address and its fingerprint."""
    addresses = ADDRESSES if address is None else (address,)
    found: "list[Found]" = []
    seen = []
    for each in addresses:
        try:
            marks = _fingerprint(bus, each, wanted)
        except NoChipError:
            continue
        seen.append((each, marks))
        kind = _KNOWN.get(marks)
        if force and not (kind and kind.DIE_ID):
            kind = wanted
        if kind and wanted in (None, kind):
            found.append((kind, each, marks))
    if len(found) == 1:
        return found[0]
    what = "; ".join(["0x%02x is %s" % (each, _describe(marks)) for each, marks in seen])
    if found:
        raise WrongChipError("Two chips answer: %s. Choose one with addr=." % what)
    if seen:
        raise WrongChipError(
            "Found no %s: %s. Check the panel." % (wanted.NAME if wanted else "known chip", what)
        )
    raise NoChipError(
        "Nothing answers at %s. Check that the panel is seated and has V_SD, and the SDA, SCL "
        "and GND wires." % " or ".join(["0x%02x" % each for each in addresses])
    )


def confirm_identity(chip: "Chip") -> None:
    marks = _fingerprint(chip.bus, chip.address, type(chip))
    if marks != chip.fingerprint and _stable_part(marks) != _stable_part(chip.fingerprint):
        raise WrongChipError(
            "Expected a %s at 0x%02x, but it is %s. Check the panel."
            % (chip.NAME, chip.address, _describe(marks))
        )


def has_known_die_id(bus: "Bus", address: int) -> bool:
    die, pointers = _fingerprint(bus, address, None)
    return die in _DIES and not pointers


def refuse_sibling(chip: "Chip") -> None:
    """Before a store. `force` selects a sibling, but its memory is not the one that we know."""
    has_own_driver = _KNOWN.get(chip.fingerprint) is type(chip)
    if chip.fingerprint in _SIBLINGS and not has_own_driver:
        raise WrongChipError("This is %s. Check the panel." % _describe(chip.fingerprint))


def _fingerprint(bus: "Bus", address: int, expected: "type[Chip] | None") -> "Fingerprint":
    die = None
    if bus.offer(address, bytes((_DIE_ID,))):
        die, again = _word(bus, address, _DIE_ID), _word(bus, address, _DIE_ID)
        if die in _DIES or again in _DIES:
            if die != again:
                raise disagreement()
            # A part that takes any pointer may show its first DAC here, with any code.
            if not expected or expected.DIE_ID or _word(bus, address, 0) != die:
                return die, ()
    pointers = []
    for signature in _SIGNATURES:
        if bus.offer(address, bytes(signature[:1])):
            pointers.append(signature[0])
            if die is None:
                pointers += [each for each in signature[1:] if bus.offer(address, bytes((each,)))]
    return die, tuple(pointers)


def _word(bus: "Bus", address: int, pointer: int) -> int:
    word = bytearray(2)
    bus.read(address, bytes((pointer,)), word)
    return word[0] << 8 | word[1]


def _stable_part(marks: "Fingerprint") -> "Fingerprint":
    """Without a word that is no die ID of ours, and so may be a register that a burn changes."""
    die, pointers = marks
    return marks if die is None or (die in _DIES and not pointers) else (0, pointers)


def _describe(marks: "Fingerprint") -> str:
    if marks in _KNOWN:
        return "a " + _KNOWN[marks].NAME
    if marks in _SIBLINGS:
        return "a %s, a related chip that gammaprog does not store in" % _SIBLINGS[marks]
    die, pointers = marks
    return "a device with %s that acknowledges %s" % (
        "no die ID" if die is None else "die ID 0x%04x" % die,
        " and ".join(["0x%02x" % pointer for pointer in pointers]) or "no other probe",
    )
