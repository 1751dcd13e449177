"""The line protocol's envelope, for both ends: tags, checksums, replies and tokens."""

from binascii import crc32

from .errors import DongleError, RequestSyntaxError

PROTOCOL = 1
MAX_LINE = 512
MAX_CODE = 1023


def seal(text: bytes) -> bytes:
    """`text` as a whole line with its checksum."""
    return text + b" *%08x\n" % crc32(text)


def is_sealed(line: bytes) -> bool:
    """Whether the line ends in its own checksum."""
    line = line.rstrip()
    return line[-9:].lower() == b"*%08x" % crc32(line[:-10])


def number(word: bytes, what: str) -> int:
    """A decimal or 0x number. Stricter than int(), which differs between the runtimes."""
    digits, base, alphabet = word, 10, b"0123456789"
    if word.startswith(b"0x"):
        digits, base, alphabet = word[2:], 16, b"0123456789abcdef"
    if not digits or digits.strip(alphabet):
        raise RequestSyntaxError(
            "%s must be a whole number from 0 up, decimal or 0x hex, not %s." % (what, quote(word))
        )
    return int(digits, base)


def quote(word: bytes) -> str:
    """A word of the request, cut to fit in a message."""
    return "'%s%s'" % (word[:24].decode(), "..." if len(word) > 24 else "")


def error_reply(error: DongleError) -> bytes:
    fields = "".join([" %s=%s" % item for item in sorted(error.fields.items())])
    return ('err %s%s "%s"' % (error.code, fields, error.message.replace('"', "'"))).encode()


def burn_token(chip: str, bank: int, pairs: bytes) -> bytes:
    """The token that confirms one burn. `pairs` is "channel=code ...", in the chip's order."""
    return b"%08x" % crc32(b"%s bank=%d %s" % (chip.encode(), bank, pairs))


def lock_token(chip: str) -> bytes:
    return b"%08x" % crc32(chip.encode() + b" lock")
