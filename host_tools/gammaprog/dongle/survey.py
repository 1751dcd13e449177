"""How a real chip behaves, as far as can be found with no store and no voltmeter."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from gammacore.chips import BY_NAME, Chip
from gammacore.chips.buf12840 import LAYOUTS, decode
from gammacore.chips.eeprom import SIZES
from gammacore.errors import DongleError, UnsupportedError, VerifyError

from .api import Dongle

_CODE = 0x3FF
_POINTERS = set(range(0x20))  # that are tried on any chip
_BLOCK = 256
_NARROW_BYTES = 2048  # the most that one address byte and three block bits reach

_Order = Literal["big", "little"]
_ORDERS: tuple[_Order, ...] = ("big", "little")


class Answer(NamedTuple):
    """`options` are the simulator's that make its model answer the same."""

    question: str
    answer: str
    options: tuple[str, ...] = ()


OUTPUTS_MOVED = Answer("the outputs", "could not be put back")


def survey(dongle: Dongle, select: Callable[[], object], addr: str | None = None) -> list[Answer]:
    """`select` selects the chip. If it cannot, the last answer is "chip", and says why."""
    if "probe" not in dongle.request("help")["verbs"].split(","):
        raise UnsupportedError(
            f"Firmware {dongle.info().firmware} cannot probe a chip. Run gammaprog flash."
        )
    probed = dongle.request(f"probe addr={addr}" if addr else "probe")
    answers = [
        Answer("address", probed["addr"], (f"addr={probed['addr']}",)),
        Answer("pointers acknowledged", probed["pointers"]),
        Answer("EEPROM answers at", probed["eeprom"]),
    ]
    try:
        select()
    except DongleError as error:
        return [*answers, Answer("chip", error.message)]
    subject = _Subject(dongle, probed)
    for ask in _QUESTIONS:
        try:
            answers += ask(subject)
        except DongleError as error:  # a part that fails one question is worth the others
            subject.note(error)
            answers.append(
                Answer(ask.__name__.replace("_", " ").strip(), f"no answer: {error.message}")
            )
    if subject.outputs_moved:
        answers.append(OUTPUTS_MOVED)
    return answers


class _Subject:
    """The chip that is asked, and what one question finds for the next."""

    def __init__(self, dongle: Dongle, probed: dict[str, str]) -> None:
        self.dongle, self.info = dongle, dongle.selected()
        self.kind: type[Chip] = BY_NAME[self.info.name]
        self.pointers, self.blocks = _numbers(probed["pointers"]), len(_numbers(probed["eeprom"]))
        self.has_eeprom = "eeprom" in self.kind.OPTIONS
        self.stored: dict[int | None, tuple[int, ...]] = {}  # by bank, where it loads
        self.outputs_moved = False

    def note(self, error: DongleError) -> None:
        if "outputs" in error.fields:
            self.outputs_moved = True

    def eeprom(self, offset: int, *, wide: bool) -> bytes:
        request = f"probe eeprom={offset}"
        reply = self.dongle.request(f"{request} wide" if wide else request)
        return bytes.fromhex(reply["bytes"])


def _identity(subject: _Subject) -> Iterator[Answer]:
    kind, die = subject.kind, subject.info.die
    marks = (die, ()) if kind.DIE_ID else (None, tuple(subject.pointers & {*kind.SIGNATURE}))
    for name, (their_die, theirs) in kind.SIBLINGS.items():
        if (marks[0], sorted(marks[1])) == (their_die, sorted(theirs)):
            yield Answer("part", name, (f"sibling={name}",))
            break
    else:
        yield Answer("part", kind.NAME)
    if kind.DIE_ID:
        yield Answer("die ID", "none" if die is None else f"{die:#06x}")
        yield Answer("die revision", str(subject.info.revision))


def _registers(subject: _Subject) -> Iterator[Answer]:
    kind, seen = subject.kind, subject.dongle.request("probe registers")
    words = [int(word, 16) for word in seen["words"].split(",")]
    nack = "a NACK of a write's last byte"
    if _POINTERS - subject.pointers:
        yield Answer(nack, "is seen", ("pointers=valid", "last_nack=seen"))
    elif seen["padded"] == "0":
        yield Answer(nack, "is lost", ("pointers=valid", "last_nack=lost"))
    else:
        yield Answer(nack, "cannot be told: no pointer is refused", ("pointers=any",))
    yield Answer("a read returns", "the input register" if seen["staged"] == "1" else "the DAC")
    upper = sorted({word & ~_CODE for word in words[:8]})
    yield Answer("a read's upper bits", ", ".join(f"{bits:#06x}" for bits in upper))
    run = next((n for n, pointer in enumerate(kind.POINTERS) if pointer != n), None)
    if run is None:
        return
    follows = f"after {kind.CHANNELS[run - 1].upper()} comes"
    last = None if seen["last"] == "none" else int(seen["last"])
    if last == run:
        yield Answer(follows, "VCOM", ("sequence=jump",))
    elif last == kind.POINTERS[-1]:
        yield Answer(follows, f"VCOM, after {last - run} dummy words", ("sequence=dummy",))
    else:
        yield Answer(follows, "no VCOM" if last is None else f"VCOM, as word {last}")
    if kind.CODE_LIMITS and last is not None:
        bits = words[last] >> 7 & 0b111
        known = {0b011: ("vcom_read=fixed",), 0: ("vcom_read=zero",)}
        yield Answer("VCOM's bits 9-7 read", f"{bits:03b}", known.get(bits, ()))


def _pins(subject: _Subject) -> Iterator[Answer]:
    straps = {"ld=low": "ld=0", "ld=open": "ld=1", "en=low": "en=0"}
    for pin, verdict in subject.dongle.pins().items():
        strap = straps.get(f"{pin}={verdict}")
        if pin != "eeprom":
            yield Answer(f"{pin.upper()} pin", verdict, (strap,) if strap else ())


def _memory(subject: _Subject) -> Iterator[Answer]:
    dongle, kind, reloads = subject.dongle, subject.kind, "an acquire reloads"
    if subject.has_eeprom and not subject.blocks:
        yield Answer(reloads, "nothing: there is no EEPROM", ("eeprom=none",))
        return
    try:
        codes = subject.stored[None] = tuple(dongle.stored().values())
    except VerifyError as error:
        subject.note(error)
        yield Answer(reloads, "no", () if subject.has_eeprom else ("acquire=ignored",))
        return
    yield Answer(reloads, "yes", () if subject.has_eeprom else ("acquire=loads",))
    free = {code for n, code in enumerate(codes) if kind.CHANNELS[n] not in kind.CODE_LIMITS}
    if len(free) > 1:
        yield Answer("a blank word", "cannot be told: the chip is burned")
    else:
        blank = str(free.pop())
        modelled = "blank" in kind.OPTIONS and blank in ("0", "512")
        yield Answer("a blank word", blank, (f"blank={blank}",) if modelled else ())
    status = dongle.status()
    if status.left is not None:
        yield Answer("writes left", str(status.left))
    if status.locked is not None:
        yield Answer("locked", "yes" if status.locked else "no")
    if status.locked:
        deaf = dongle.request("probe registers")["last"] == "none"
        stops = ("all writes", ("locks=all",)) if deaf else ("only stores", ("locks=memory",))
        yield Answer("the lock stops", *stops)


def _acquire_time(subject: _Subject) -> Iterator[Answer]:
    dongle, takes = subject.dongle, "a general acquire takes"
    if not subject.kind.TIMES_ARE_GUESSED:
        return
    if "acquire" not in dongle.request("help probe")["text"]:
        yield Answer(takes, "cannot be told with this firmware: run gammaprog flash")
    elif (us := dongle.request("probe acquire")["acquire_us"]) == "none":
        yield Answer(takes, "cannot be told: no load was seen")
    else:
        yield Answer(takes, f"about {us} us", (f"acquire_us={us}",))


def _banks(subject: _Subject) -> Iterator[Answer]:
    if not (subject.kind.BANK_STRIDE and subject.stored):
        return
    subject.stored = {}
    for bank in (0, 1):
        try:
            subject.stored[bank] = tuple(subject.dongle.stored(bank=bank).values())
        except VerifyError as error:
            subject.note(error)
    both = len(subject.stored) == 2
    loads = ("both banks", ("loads=both",)) if both else ("the bank shown", ("loads=shown",))
    yield Answer("Read Again loads", *loads)


def _eeprom(subject: _Subject) -> Iterator[Answer]:
    """Contents give a part away, by where they repeat and what the chip makes of them."""
    if not (subject.has_eeprom and subject.blocks):
        return
    starts = [start for pair in LAYOUTS.values() for start in pair]
    # One address byte is harmless to any part. One that wants two reads on through its memory.
    reads = [
        [subject.eeprom(start, wide=False) for _ in range(2)]
        for start in starts
        if start < subject.blocks * _BLOCK
    ]
    wide = any(first != second for first, second in reads) or (
        all(len(set(first)) == 1 for first, _ in reads)
        and any(len(set(codes)) > 1 for codes in subject.stored.values())
    )
    span = max(SIZES.values()) if wide else subject.blocks * _BLOCK
    held = {start: subject.eeprom(start, wide=wide) for start in starts if start < span}
    yield from _part(subject, held, span, wide=wide)
    places = [
        (f"layout={layout}", f"order={order}")
        for layout, pair in LAYOUTS.items()
        for order in _ORDERS
        if subject.stored
        and all(
            pair[bank or 0] in held and decode(_ordered(held[pair[bank or 0]], order)) == codes
            for bank, codes in subject.stored.items()
        )
    ]
    where = "the chip loads from"
    if len(places) == 1:
        yield Answer(where, " and ".join(places[0]), places[0])
    elif places:
        yield Answer(where, "cannot be told until a curve is burned")
    else:
        yield Answer(where, "cannot be told")


def _part(subject: _Subject, held: dict[int, bytes], span: int, *, wide: bool) -> Iterator[Answer]:
    parts = [
        name for name, size in SIZES.items() if size <= span and (size > _NARROW_BYTES) == wide
    ]
    if anchors := [start for start, data in held.items() if len(set(data)) > 1]:
        at = anchors[0]
        wrapping = [
            p for p in parts if subject.eeprom((at + SIZES[p]) % span, wide=wide) == held[at]
        ]
        parts = wrapping[:1]
    elif subject.blocks in (2, 4):  # so it decodes its block bits
        parts = parts[-1:]
    else:
        parts += [name for name, size in SIZES.items() if size > _NARROW_BYTES]
        named = subject.info.options.get("eeprom", "")
        parts = [named] if named in parts else parts
    options = []
    if len(parts) == 1:
        options.append(f"eeprom={parts[0]}")
        if SIZES[parts[0]] != _NARROW_BYTES:  # which needs all three
            options.append(f"blocks={'ignored' if subject.blocks == 8 else 'decoded'}")
    elif subject.blocks < 8:
        options.append("blocks=decoded")
    part = parts[0] if len(parts) == 1 else "cannot be told while it is blank"
    yield Answer("EEPROM", part, tuple(options))


def _ordered(image: bytes, order: _Order) -> bytes:
    return image if order == "big" else bytes(image[at ^ 1] for at in range(len(image)))


def _numbers(runs: str) -> set[int]:
    ends = [[int(end, 16) for end in run.split("-")] for run in runs.split(",") if run != "none"]
    return {number for each in ends for number in range(each[0], each[-1] + 1)}


_QUESTIONS = [_identity, _registers, _pins, _memory, _acquire_time, _banks, _eeprom]
