"""One label is one serial, however a scanner or a keyboard delivers it."""

import re
import unicodedata

_SYMBOLOGY = re.compile(r"\A\][A-Za-z][0-9A-Za-z]")  # ISO/IEC 15424: a scanner may put it first


def as_printed(scan: str) -> str:
    """Without a symbology identifier, and with an input method's wide letters made plain."""
    return without_prefix(unicodedata.normalize("NFKC", scan))


def without_prefix(scan: str) -> str:
    return _SYMBOLOGY.sub("", scan)


def serial_key(serial: str) -> str:
    """Equal for all spellings of one serial. Caps Lock changes what a scanner types."""
    return as_printed(serial).casefold()
