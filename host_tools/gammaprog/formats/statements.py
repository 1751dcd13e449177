"""What a title, a note or a heading can state about a curve: bank, rail, scale or a channel."""

import re
from contextlib import suppress

from ..channels import Name, parse_name
from ..errors import InputError
from .values import MOST_VOLTS, STEPS, Value, parse_value, readings
from .words import meanings

_START, _END = r"(?<![a-z\d])", r"(?![a-z\d])"
_BANK = r"(?<![a-z])(?:bank|bksel|バンク|뱅크)"
_RAILS = {
    "vs": r"a_?vdd|vdd_?a|v_?s|vaa|analog(?:ue)? supply|supply(?: voltage)?"
    r"|模拟电源|电源电压|電源電圧|전원 ?전압",
    "vrefh": r"v_?ref_?h",
    "vrefl": r"v_?ref_?l",
    "": r"h_?a?vdd|v_?ref|d?vdd|v_?sd|vcc|vg[hl]|vss|a?gnd",  # none of the curve's business
}
_RAIL_NAME = "|".join(f"(?P<{rail or 'other'}>{names})" for rail, names in _RAILS.items())
_BITS = r"[ -]?(?:bits?|бит|разряд|位元?|ビット|비트)"

BANK = re.compile(rf"{_BANK}[\s_=:#-]{{0,3}}(\d{{1,3}}|high|low){_END}", re.I)
RAIL = re.compile(
    rf"(?:{_START}at |@ ?)?{_START}(?:{_RAIL_NAME})(?: ?[(\[]m?v[)\]])?[ =:]{{1,3}}"
    r"(?P<number>-?\d{1,5}(?:[.,]\d{1,4})?)(?: ?m?v\b)?",
    re.I,
)
OUR_SCALE = re.compile(rf"10{_BITS}|(max\.? ?|0 ?(-|~|\.\.+|to) ?)1023", re.I)

_RAIL_LABEL = re.compile(
    rf"(?:{_RAIL_NAME})(?: ?(?:voltage|电压|電圧|전압|[(\[](?:m?v|typ\.?)[)\]]))*[ =:]*", re.I
)
_SCALE = re.compile(
    rf"/ ?(?:{_RAILS['vs']}|vdd|vref){_END}|(?<!\d)(?:[4-9]|1[1-6]|八){_BITS}|bits\W{{1,3}}[4-9]\b"
    r"|%|percent|ratio\b|\brel\b|relative|[uμ]v\b|\b(?:64|128|256|512|4096) ?(?:steps|levels)"
    r"|(?:full[ -]scale|max\.?|0 ?(?:-|~|\.\.+|to)|/) ?[=:]? ?(?:63|127|25[56]|511|409[56])\b",
    re.I,
)
_STEP_SIZE = r"(?<![\d.,])(\d{1,3}(?:[.,]\d{1,9})? ?m|0[.,]\d{1,9} ?)v(?![a-z])"
_STEP = re.compile(
    r"(?:units?|steps?|lsbs?|resolution|scale|\bx|\u00d7|单位|單位|単位|단위)(?: size| of| is)?"
    rf"[ :=]{{0,3}}{_STEP_SIZE}|{_STEP_SIZE} ?(?:/|per\b|each|steps?|units?|单位|単位|단위)",
    re.I,
)
_MENTION = re.compile(
    rf"{_START}(?:v_?com[a-z]*(?:[ _]?out)?[12]?|com|vcm|common"
    rf"|(?:v?out|dac|v?gma|v?gamma|gm|ch|channel|tap)[ _-]?\d\d?|v\d\d?){_END}(?![.,]\d\b)"
    r"|公共电|共通電|対向電|공통 ?전",
    re.I,
)
OTHER_UNIT = r"(?:°[cf]?|%|hz|[mu]a|ms|[mk]?w|bits?|inch|ohms?|nits?|cd/m\S*)"
# Numbers that can be no code and no voltage: dates, sizes, versions, and other quantities.
_HARMLESS = re.compile(
    rf"\d+[-/.]\d+[-/.]\d+|\d+x\d{{3,}}|\b(?:19|20)\d\d\b(?! ?mv)|\d[\d.]* ?{OTHER_UNIT}{_END}"
    r"|\^\d|\b(?:rev\.?|gamma|note|page|version) ?[:=]? ?v?\d[\d.]*(?: of \d+)?|\b[g-z][a-z]*\d\w*"
    r"|\b[a-z]{3,}\d\w*|\d{6,}|± ?[\d.,]+ ?m?v?",
    re.I,
)
_VOLTAGE = re.compile(
    r"(?<![\d.,])([2-9]|(?:[2-9]|1\d)[.,]\d*[1-9]\d*|\d{4,5} ?m) ?v(?:dc)?\b", re.I
)
_SETTING = re.compile(r"(.{2,40}?) ?[:=] ?(\d{2,3}|0x[0-9a-f]+|[12]?\d[.,]\d+ ?\w?)", re.I)
_WORD_AND_NUMBER = re.compile(
    r"([^\W\d]{1,20})?[ :=]{0,3}(?<![a-z\d.,])"
    r"(0x[\da-f]{1,4}|\d[\da-f]{1,3}h|\d{1,5}(?:[.,]\d{1,6})?(?: ?m?v)?|[0-3][\da-f]{2})"
    r"(?![a-z\d]|[.,]\d)",
    re.I,
)
_CONSTANT = re.compile(r"(gamma|lsb( size)?( ?[(\[]m?v[)\]])?)[ :=]*", re.I)
_NEGATION = re.compile(r"\b(not?|un\w+|is|reserved|empty|see|only|except)\b", re.I)


def banks_in(text: str) -> set[int]:
    levels = {"low": "0", "high": "1"}
    return {int(levels.get(each.lower(), each)) for each in BANK.findall(text)}


def titled_bank(text: str) -> int | None:
    """The bank of a title such as "Bank 1 (night)" or "Gamma table BANK_1", and of no sentence."""
    match = BANK.search(text)
    if not match or len(banks_in(text)) > 1 or _NEGATION.search(text):
        return None
    rest = BANK.sub(" ", text).lower()
    plain = meanings(rest) <= {"filler", "value", "code", "v", "identity"}
    at_an_end = not match.start() or match.end() == len(text)
    return banks_in(text).pop() if plain or (at_an_end and len(rest.split()) < 5) else None


def mentions_bank(text: str) -> bool:
    word = re.search(r"bank|bksel|\bbk ?\d|\bban[cq]|банк|存储区|バンク|뱅크", text, re.I)
    return bool(word and re.search(r"\d|\b([abhl]|high|low|first|second|zero|one)\b", text, re.I))


def says_hex(text: str) -> bool:
    return "hex" in meanings(text.lower()) or bool(
        re.search(r"base.?16|\(h\)|\b0x\b|шестнадц|헥사", text, re.I)
    )


def is_explained(label: str) -> bool:
    """Whether a number beside or under this label is known to be no part of a curve."""
    if not 0 < len(label) < 40 or label[0].isdigit():
        return False
    said = meanings(label.lower())
    about = {"identity", "index", "aside", "grey"}
    known = said & about and said <= {*about, "filler", "label", "v", "mv", "level"}
    return bool(known or rail_named(label) or _CONSTANT.fullmatch(label))


def rail_named(text: str) -> str | None:
    """The rail that a cell names and nothing else; "other" for one that no curve rests on."""
    match = _RAIL_LABEL.fullmatch(text) if len(text) < 30 else None
    return match and match.lastgroup


def rails_in(text: str) -> list[tuple[str, float]]:
    found = []
    for match in RAIL.finditer(text):
        rail = next(name for name, said in match.groupdict().items() if said)
        found.append((rail, as_volts(match["number"])))
    return found


def as_volts(text: str) -> float:
    number = min(readings(text.lower().rstrip("mv ")), default=0)
    return number / 1000 if number > 10 * MOST_VOLTS else number


def scale_in(text: str) -> str:
    """The words that state a scale other than ours, if any do."""
    match = _SCALE.search(text)
    return match[0] if match else ""


def step_in(text: str) -> float | None:
    """The volts that one count stands for, by a note such as "unit: 20 mV"."""
    match = _STEP.search(text)
    if not match:
        return None
    size = (match[1] or match[2]).lower()
    number = float(size.rstrip("m ").replace(",", "."))
    return number / 1000 if size.endswith("m") else number


def mentions(text: str) -> list[str]:
    """The words of a text that look like a channel's name."""
    return _MENTION.findall(text)


def channels_valued(text: str) -> list[Name | None]:
    """The channels that a note names beside a number. None is one that is spelt as no chip's."""
    names = mentions(text := RAIL.sub(" ", BANK.sub(" ", text)))
    numbered = names and re.search(r"\d", _HARMLESS.sub(" ", _MENTION.sub(" ", text)))
    return list(map(parse_name, names)) if numbered else []


def values_in(remark: str) -> list[Value]:
    """The numbers in a channel's remark that could be its code or its voltage."""
    text = remark[:200]
    for harmless in (BANK, RAIL, _MENTION, _HARMLESS):
        text = harmless.sub(" ", text)
    found = []
    for word, number in _WORD_AND_NUMBER.findall(text):
        is_a_count = number.isdigit() and int(number) <= MOST_VOLTS
        if not (is_a_count or is_explained(word)):
            with suppress(InputError):
                found.append(parse_value(number, _unit_by_form(number)))
    return found


def _unit_by_form(number: str) -> str:
    if number.isdigit():
        return "mv" if int(number) > STEPS else ""
    if re.fullmatch(r"[\d.,]+", number):
        return "v"
    return "" if number[-1] in "vV" else "hex"


def gives_a_value(text: str) -> bool:
    """Whether a note gives what could be a channel's code or voltage, under whatever name."""
    setting = _SETTING.fullmatch(text := _HARMLESS.sub(" ", RAIL.sub(" ", text)).strip())
    return bool(_VOLTAGE.search(text) or (setting and not is_explained(setting[1])))
