"""Numbers as people write them: codes, hex, volts and millivolts."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..channels import Name
from ..errors import InputError

MOST_VOLTS = 22  # the highest absolute maximum: a bare number above it is no voltage

STEPS = 1024  # of every chip
PRINTED_VOLTS = 0.005  # a sheet shows two decimals
DATE = "(a date)"  # stands for a date or a time, which may be shown as 14.04

_HEX = re.compile(r"(?:0x|\$|#|&h)([0-9a-f]{1,16})|([0-9a-f]{1,16})h")
# NFKC would make plain digits of these, and 41 with a footnote into 411.
_RAISED = re.compile("[\u00b2\u00b3\u00b9\u2070\u2074-\u2079\u2460-\u249b]+")
_INVISIBLE = re.compile("[\u200b-\u200f\ufeff]")
_FOOTNOTE = re.compile(
    r" ?(\^\S{0,6}|[*\u2020\u2021]{1,3}|[(\[] ?(note ?|\*)\d ?[)\]]|(\u00b1|\+/-).*)$", re.I
)
# Not a value as it stands, but what someone may have meant for one.
_NEARLY = re.compile(
    r"[~\u2248<>(]{0,2} ?-?\d[\d.,]*( ?m?v)?( ?(\u00b1|\+/?-|~|\().*|\)| ?%)?"
    r"|[0-3]?(\d[a-f]|[a-f]\d)|[0-3][a-f]{2}|0[0-3][\da-f]{2}"
)
_QUANTITY = re.compile(r"([-+]?[\d.,' ]*\d[.,]?(?:e[-+]?\d{1,2})?) ?(mv|millivolts?|v|volts?)?")
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?:(?!(?P=mark))[.,]\d+)?")
# Each language has its own words for errors: #REF!, #BEZUG!, #N/A, #NV.
_FAILED_FORMULA = re.compile(r"=[\w($+-].*|#\S+[!?]|#N[/.]?[A-Z]\.?|#{3,}|(Err|Fehler): ?\d+")
_LIMITS = {"code": 1023, "v": MOST_VOLTS, "mv": MOST_VOLTS * 1000}


class Value(NamedTuple):
    """`unit` is "code", "v", or "" for a whole number that nothing has called a code."""

    number: float
    unit: str


class Unread(NamedTuple):
    """Another value that a channel's row gives. `origin` is its column or its remark."""

    origin: str
    value: Value


class Entry(NamedTuple):
    """One value of a file. `where` names the file and the cell."""

    where: str
    bank: int | None
    name: Name
    value: Value
    text: str = ""  # the value, and the channel, as they were written
    label: str = ""
    column: str = ""
    assumed: bool = False  # nothing said that it is a code
    unread: tuple[Unread, ...] = ()
    zero_from_formula: bool = False


def clean(text: str) -> str:
    """Undo what word processors and spreadsheets do to plain characters."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _RAISED.sub(r"^\g<0>", text[:2000]))
        text = _INVISIBLE.sub("", text).replace("\u2212", "-")
    return " ".join(text.split())


def unmarked(text: str) -> str:
    """Without a footnote's mark, or a tolerance, at its end."""
    return _FOOTNOTE.sub("", text) or text


def unbracketed(text: str) -> str:
    """A panel's specification puts a typical value in brackets."""
    return text[1:-1] if text.startswith("(") and text.endswith(")") else text


def readings(text: str) -> set[float]:
    """Every number that `text` could be: 1,023 is two of them."""
    found = set()
    if text.isascii() and len(text) < 40:
        if _PLAIN.fullmatch(text):
            found.add(float(text.replace(",", ".")))
        if match := _GROUPED.fullmatch(text):
            found.add(float(text.replace(match["mark"], "").replace(",", ".")))
    return found


def unmistakable(number: float) -> str:
    """A number as text whose point cannot pass for a thousands mark."""
    text = repr(round(number, 9))
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text


def shown(number: float, style: str) -> str:
    """A workbook's number in full, with what its format adds that changes its meaning."""
    if style.lower() in ("", "general", "0", "0.00"):
        return unmistakable(float(number)).removesuffix(".0")
    style = style[:100]
    if re.search(r"[dmyhs]", re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general', "", style.lower())):
        return DATE
    if "E+" in style:  # which is what Excel makes of the hex code 1E2
        return f"{number:E}"
    if "%" in style:
        return shown(100 * number, "") + "%"
    literal = style.replace("\\", "").replace('"', "")
    unit = re.search(r"m?V\b|h$", literal)
    prefix = "0x" if "0x" in literal else ""
    return prefix + shown(number, "") + (unit[0] if unit else "")


def is_value(text: str) -> bool:
    if len(text) > 40:
        return False
    word = text.lower().lstrip("'")
    spelt_out = word[:-1].isalpha() and not text[:-1].isupper()  # "each" is no hex, and FFh is
    is_a_word = spelt_out or word == "ch"  # which heads the channels
    return bool(_QUANTITY.fullmatch(word) or (_HEX.fullmatch(word) and not is_a_word))


def is_failed_formula(text: str) -> bool:
    """Whether it is a formula with no result, or the error that one gave."""
    return bool(_FAILED_FORMULA.fullmatch(text))


@lru_cache(4096)
def is_number(text: str) -> bool:
    """Whether it could be meant as a value, even if it cannot be read as one."""
    if len(text) > 40:
        return False
    plain = text.replace(".", "", 1).isdecimal()
    return plain or is_value(unmarked(text)) or bool(_NEARLY.fullmatch(text.lower()))


def parse_value(text: str, unit: str = "") -> Value:
    """`unit` is what the column or key says: "code", "hex", "v", "mv" or nothing."""
    word = clean(text[:100]).lower().lstrip("'")
    if not word:
        raise InputError("the cell is empty. Fill it in, or remove the channel.")
    hexadecimal = _HEX.fullmatch(word)
    if not hexadecimal and unit == "hex":
        hexadecimal = _HEX.fullmatch("0x" + word)
    if hexadecimal:
        if unit in ("v", "mv"):
            raise InputError(f"{text} is a hex code, where a voltage should be.")
        return _code(text, {int(hexadecimal[1] or hexadecimal[2], 16)}, "code")
    match = _QUANTITY.fullmatch(word)
    numbers = readings(match[1]) if match else set()
    if not match or not numbers or unit == "hex":
        hint = " If it is hex, write it with 0x." if re.fullmatch("[0-9a-f]{1,4}", word) else ""
        raise InputError(f"{text[:40]!r} is not a code or a voltage.{hint}")
    if match[2]:
        if unit == "code":
            raise InputError(f"{text} is a voltage, where a code should be.")
        unit = "mv" if match[2].startswith("m") else "v"
    if unit in ("v", "mv"):
        possible = {number for number in numbers if abs(number) <= _LIMITS[unit]} or numbers
        return Value(_only(text, possible) / (1000 if unit == "mv" else 1), "v")
    if not unit and re.fullmatch(r"0\d\d+", word) and int(word) > 9:
        raise InputError(f"{text} could be hex or decimal. Put it under a heading, hex or code.")
    if "e" in word:
        raise InputError(
            f"{text} could be hex or a power of ten. Write it in full, or as hex with 0x."
        )
    return _code(text, numbers, unit)


def _code(text: str, numbers: set[float], unit: str) -> Value:
    whole = {number for number in numbers if number == int(number)}
    if not unit and (whole != numbers or (not text.isdigit() and 0 < min(whole) <= MOST_VOLTS)):
        raise InputError(f"is {text} volts or a code? Add its unit, as in {text}V.")
    if not whole:
        raise InputError(f"a code is a whole number, not {text}. If it is volts, write {text}V.")
    possible = {number for number in whole if 0 <= number <= _LIMITS["code"]}
    if not possible:
        raise InputError(f"a code is from 0 to 1023, not {text[:40]}.")
    return Value(_only(text, possible), unit)


def _only(text: str, numbers: set[float]) -> float:
    if len(numbers) > 1:
        low, high = sorted(numbers)
        raise InputError(
            f"{text} could be {low:g} or {high:g}. Write it with no thousands separator."
        )
    return numbers.pop()


def entry(where: str, bank: int | None, name: Name, label: str, text: str, unit: str) -> Entry:
    try:
        return Entry(where, bank, name, parse_value(text, unit), text, label)
    except InputError as error:
        raise InputError(f"{where}, {label}: {error}") from None
