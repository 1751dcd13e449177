"""ArgyllCMS's .ti3: CGATS text, of which the neutral patches make a grey ramp."""

import math
import re

from ...errors import InputError
from ...files import decode
from .measurements import Measurements

_FIELDS = ("RGB_R", "RGB_G", "RGB_B", "XYZ_Y")


def is_ti3(name: str, data: bytes) -> bool:
    return name.lower().endswith(".ti3") or data.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"CTI3")


def read_ti3(name: str, data: bytes, white: int) -> Measurements:
    """Greys run from 0 to `white`, and need not be whole."""
    text = re.sub(r"#[^\r\n]*", "", decode(name, data))
    head, _, rest = text.partition("BEGIN_DATA_FORMAT")
    names, _, rest = rest.partition("END_DATA_FORMAT")
    counts, _, rest = rest.partition("BEGIN_DATA")
    body, ended, later = rest.partition("END_DATA")
    fields, words = names.split(), re.findall(r'"[^"]*"|\S+', body)
    if not ended or not {*_FIELDS} <= {*fields}:
        raise InputError(f"{name} needs a whole table with {', '.join(_FIELDS)}.")
    stated = re.search(r"NUMBER_OF_SETS\s+([0-9]{1,9})", head + counts)
    if len(words) % len(fields) or (stated and int(stated[1]) * len(fields) != len(words)):
        raise InputError(f"{name}: its table has more or fewer values than its header says.")
    if re.search(r"(?m)^\s*CAL\b", later) and not _is_identity(later):
        raise InputError(
            f"{name} was measured through a video LUT, so its greys are not the panel's. "
            "Measure again with none loaded."
        )
    nits = re.search(r'LUMINANCE_XYZ_CDM2\s+"\s*\S+\s+(\S+)', head)
    absolute = re.search(r'NORMALIZED_TO_Y_100\s+"?NO\b', head)
    factor = _number(name, nits[1]) / 100 if nits and not absolute else 1
    points = Measurements()
    points.relative = "" if nits or absolute else "XYZ_Y"
    for at in range(0, len(words), len(fields)):
        red, green, blue, level = (_number(name, words[at + fields.index(f)]) for f in _FIELDS)
        if not (min(red, green, blue) >= 0 and max(red, green, blue) <= 100):
            raise InputError(
                f"{name}: RGB runs from 0 to 100, and one patch has {red:g} {green:g} {blue:g}."
            )
        if red == green == blue:
            points.append((round(red * white / 100, 2), max(0, level) * factor))
    return points


def _is_identity(table: str) -> bool:
    rows = table.rpartition("BEGIN_DATA")[2].partition("END_DATA")[0].strip().splitlines()
    return all(len({word[:5] for word in row.split()}) <= 1 for row in rows)


def _number(name: str, word: str) -> float:
    try:
        number = float(word.strip('"'))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name}: {word[:20]!r} is not a number.")
    return number
