"""The request grammar: everything that can be checked without knowing the chip."""

from array import array

from .chips import CHANNEL_NAMES, CURVE_LENGTHS
from .errors import ChecksumError, RangeError, RequestSyntaxError
from .native import const, micropython, ptr8, ptr16
from .protocol import MAX_CODE, MAX_LINE, is_sealed, number, quote

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .session import Session

    Handler = Callable[[Session, "Request"], bytes]

_TAB = const(9)
_BLANK = const(32)
_STAR = const(42)
_AT = const(64)

_LENGTH = const(0x3FF)  # fields of `_scan`'s result
_TAGGED = const(0x400)
_SEALED = const(0x800)

VERBS: "dict[bytes, Verb]" = {}
# A verb alone or with one flag, parsed in advance: verb, options, pairs, names, bank.
_PLAIN: "dict[bytes, tuple[Verb, dict[bytes, bytes], dict[str, int], list[str], None]]" = {}


class Verb:
    """A decorator that makes a function a verb. The lower-case words of `form` are its options.

    `numbers` and `names` are the most bare numbers and other bare words that it takes.
    `stores`: it writes nonvolatile memory. `quick`: it may use the high-speed bus.
    """

    handler: "Handler"

    def __init__(
        self,
        form: str,
        does: str,
        numbers: int = 0,
        names: int = 0,
        stores: bool = False,
        quick: bool = False,
    ) -> None:
        words = [word.strip("[]").encode() for word in form.split()]
        self.form, self.does = form, does
        self.name = words[0]
        self.flags = [word for word in words[1:] if word.isalpha() and word.islower()]
        self.keys = [word.split(b"=")[0] for word in words if b"=" in word]
        self.takes_curve = b"CURVE" in words
        self.numbers, self.names = numbers, names
        self.stores, self.quick = stores, quick

    def __call__(self, handler: "Handler") -> "Handler":
        self.handler = handler
        VERBS[self.name] = self
        _PLAIN[self.name + b" "] = (self, {}, {}, [], None)
        for flag in self.flags:
            _PLAIN[b"%s %s " % (self.name, flag)] = (self, {flag: b""}, {}, [], None)
        return handler

    def misuse(self, cause: str) -> RequestSyntaxError:
        return RequestSyntaxError("%s. The form is: %s" % (cause, self.form))


@micropython.viper
def _scan(line: ptr8, size: int, text: ptr8, numbers: ptr16) -> int:
    """Copy the words of `line` to `text`, in lower case and each followed by one blank.

    A tag and a checksum are left out, and plain decimal codes that follow the verb go to
    `numbers` instead; `Request.parse` deals with every other kind of number.
    Returns count << 16 | _TAGGED | _SEALED | length of text, or -1 - the index of a bad byte.
    """
    at = length = last = count = words = marks = 0
    while at < size:
        start = length
        value = 0
        while at < size:
            byte = line[at]
            at += 1
            if byte >= 48 and byte <= 57 and value < 1024:
                value = value * 10 + byte - 48
            elif byte == _BLANK or byte == _TAB:
                break
            elif byte < _BLANK or byte > 126:
                return 0 - at
            else:
                value = 1024
                if byte >= 65 and byte <= 90:
                    byte += 32
            text[length] = byte
            length += 1
        if length > start:
            if words == 1 and value < 1024:
                numbers[count] = value
                count += 1
                length = start
            elif words == 0 and marks == 0 and text[0] == _AT:
                marks = _TAGGED
                length = 0
            else:
                words += 1
                last = start
                text[length] = _BLANK
                length += 1
    if words and text[last] == _STAR:
        return count << 16 | marks | _SEALED | last
    return count << 16 | marks | length


@micropython.viper
def _tag_end(line: ptr8, size: int) -> int:
    """Where the valid tag that begins `line` ends; 0 if there is none."""
    if size == 0 or line[0] != _AT:
        return 0
    at = 1
    while at < size and line[at] != _BLANK and line[at] != _TAB:
        byte = line[at]
        letter = (byte | 32) >= 97 and (byte | 32) <= 122
        if not (letter or (byte >= 45 and byte <= 57 and byte != 47) or byte == 95):
            return 0
        at += 1
    return at if at > 1 and at <= 17 else 0


def _tag_of(line: bytes) -> bytes:
    line = line.lstrip()
    return line[: _tag_end(line, len(line))]


class Request:
    """The present request. One instance is filled again and again, to spare the heap."""

    verb: "Verb | None"
    tag: bytes
    sealed: bool  # whether the reply carries a checksum
    count: int  # of `numbers`
    bank: "int | None"
    pairs: "dict[str, int]"
    names: "list[str]"
    options: "dict[bytes, bytes]"

    def __init__(self) -> None:
        self.numbers = array("H", [0] * (MAX_LINE // 2))
        self._text = memoryview(bytearray(MAX_LINE + 1))

    @micropython.native
    def parse(self, line: bytes) -> "Verb | None":
        """Take in one line without its end. Returns its verb, or None if it is empty."""
        self.verb = None
        self.tag = b""
        self.sealed = False
        size = len(line)
        found = _scan(line, size, self._text, self.numbers) if size <= MAX_LINE else -1
        if found <= 0:
            if found:
                raise self._unreadable(line, -1 - found)
            return None
        if found & (_TAGGED | _SEALED):
            self._open_envelope(line, found)
        self.count = found >> 16
        text = bytes(self._text[: found & _LENGTH])
        plain = _PLAIN.get(text)
        if plain:
            verb, self.options, self.pairs, self.names, self.bank = plain
            self.verb = verb
        else:
            verb = self._take_words(text.split())
        count = self.count
        if not verb.takes_curve:
            if count > verb.numbers:
                raise verb.misuse("Too many numbers")
        elif b"lock" in self.options:
            if count or text != b"check lock ":
                raise RequestSyntaxError("check lock takes nothing else.")
        elif self.pairs:
            if count:
                raise self._not_a_curve(verb)
        elif count not in CURVE_LENGTHS:
            raise self._not_a_curve(verb)
        return verb

    def option(self, key: bytes, low: int, high: int) -> "int | None":
        """The number given as `key=`, if it was given."""
        if key not in self.options:
            return None
        return _bounded(self.options[key], key.decode(), low, high)

    def _not_a_curve(self, verb: Verb) -> RequestSyntaxError:
        return verb.misuse(
            "Give either channel=code pairs or a bare code for every channel, not %d pairs "
            "and %d bare codes" % (len(self.pairs), self.count)
        )

    def _unreadable(self, line: bytes, at: int) -> RequestSyntaxError:
        self.tag = _tag_of(line)
        self.sealed = bool(self.tag)
        if len(line) > MAX_LINE:
            return RequestSyntaxError("The request is over %d bytes, so nothing ran." % MAX_LINE)
        return RequestSyntaxError(
            "Byte %d is 0x%02x, not printable ASCII, so nothing ran." % (at + 1, line[at])
        )

    def _open_envelope(self, line: bytes, found: int) -> None:
        if found & _TAGGED:
            self.tag = _tag_of(line)
            if not self.tag:
                raise RequestSyntaxError("A tag is @ and 1 to 16 letters, digits or _ - . signs.")
        self.sealed = True
        if not found & _SEALED:
            raise ChecksumError("A tagged request needs its checksum, so nothing ran.")
        if not is_sealed(line):
            raise ChecksumError("The checksum does not match, so nothing ran. Send it again.")

    def _take_words(self, words: "list[bytes]") -> Verb:
        name = words[0] if words else b""
        verb = self.verb = VERBS.get(name)
        if verb is None:
            raise RequestSyntaxError("%s is not a verb. help lists them." % quote(name))
        self.options, self.pairs, self.names, self.bank = {}, {}, [], None
        for word in words[1:]:
            self._take(verb, word)
        return verb

    def _take(self, verb: Verb, word: bytes) -> None:
        key, equals, value = word.partition(b"=")
        if key in self.options:
            raise verb.misuse("%s is given twice" % quote(key))
        if word in verb.flags:
            self.options[word] = b""
        elif not equals:
            if word[:1] in b"0123456789+-." and (verb.takes_curve or verb.numbers):
                what, most = ("Code %d", MAX_CODE) if verb.takes_curve else ("Number %d", 0xFFFF)
                self.numbers[self.count] = _bounded(word, what % (self.count + 1), 0, most)
                self.count += 1
            elif len(self.names) < verb.names:
                self.names.append(word.decode())
            else:
                raise verb.misuse("%s is not expected here" % quote(word))
        elif key in verb.keys:
            self.options[key] = value
            if key == b"bank":
                self.bank = self.option(key, 0, 1)
        elif verb.takes_curve and key in CHANNEL_NAMES:
            name = CHANNEL_NAMES[key]
            if name in self.pairs:
                raise verb.misuse("%s is given twice" % name)
            self.pairs[name] = _bounded(value, name, 0, MAX_CODE)
        elif verb.takes_curve and (key.startswith(b"out") or key.startswith(b"vcom")):
            raise RangeError("No chip has a channel %s." % quote(key))
        else:
            raise verb.misuse("%s is not expected here" % quote(word))


def _bounded(word: bytes, what: str, low: int, high: int) -> int:
    value = -1 if word.startswith(b"-") and word[1:].isdigit() else number(word, what)
    if not low <= value <= high:
        raise RangeError("%s must be from %d to %d, not %s." % (what, low, high, quote(word)))
    return value
