"""Telling the chips apart by the pointers that they acknowledge. No data word is ever sent."""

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
_BY_DIE = {chip.DIE_ID: chip for chip in CHIPS if chip.DIE_ID}
_BY_SIGNATURE: "dict[tuple[int, ...], type[Chip]]" = {
    (chip.SIGNATURE,): chip for chip in CHIPS if chip.SIGNATURE
}
_PROBES = sorted([pointer for (pointer,) in _BY_SIGNATURE])  # bits 6 and 7 clear: no acquires


def find(bus: "Bus", wanted: "type[Chip] | None", address: "int | None", force: bool) -> "Found":
    """The one chip that fits, its address and its fingerprint."""
    addresses = ADDRESSES if address is None else (address,)
    found: "list[Found]" = []
    seen = []
    for each in addresses:
        try:
            marks = _fingerprint(bus, each)
        except NoChipError:
            continue
        seen.append((each, marks))
        kind = wanted if force and marks[0] not in _BY_DIE else _recognise(marks)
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
    marks = _fingerprint(chip.bus, chip.address)
    if marks != chip.fingerprint:
        raise WrongChipError(
            "Expected a %s at 0x%02x, but it is %s. Check the panel."
            % (chip.NAME, chip.address, _describe(marks))
        )


def _fingerprint(bus: "Bus", address: int) -> "Fingerprint":
    die = None
    if bus.offer(address, bytes((_DIE_ID,))):
        word = bus.read_twice(address, bytes((_DIE_ID,)), 2)
        die = word[0] << 8 | word[1]
        if die in _BY_DIE:
            return die, ()
    return die, tuple([pointer for pointer in _PROBES if bus.offer(address, bytes((pointer,)))])


def _recognise(marks: "Fingerprint") -> "type[Chip] | None":
    die, pointers = marks
    return _BY_SIGNATURE.get(pointers) if die is None else _BY_DIE.get(die)


def _describe(marks: "Fingerprint") -> str:
    kind = _recognise(marks)
    if kind:
        return "a " + kind.NAME
    die, pointers = marks
    return "a device with %s that acknowledges %s" % (
        "no die ID" if die is None else "die ID 0x%04x" % die,
        " and ".join(["0x%02x" % pointer for pointer in pointers]) or "no other probe",
    )
