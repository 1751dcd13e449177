"""What a recipe says about light: its [gamma] table, and the flicker keys of [vcom]."""

import math
from typing import Any, NamedTuple

from .errors import InputError
from .files import check_keys

STANDARDS = ("srgb", "bt1886", "dicom")
INVERSIONS = ("dot", "column", "line")
OPTIONAL_GAMMA_KEYS = ("luminance", "contrast", "between", "lut")


class Gamma(NamedTuple):
    """A recipe's `[gamma]` table: the target of a calibration.

    - `target`: a gamma such as "2.2", or "srgb", "bt1886" or "dicom".
    - `greys`: the grey levels that have a tap.
    - `white`: the grey level of white.
    - `channels`: two channels for each grey, from the highest voltage to the lowest.
    - `tolerance`: the error allowed at a tap, in percent of its target luminance.
    - `reach`: how many codes a tap may move.
    - `luminance`: the least and the most that white may give, in cd/m2.
    - `contrast`: the least and the most contrast that a panel may have.
    - `between`: the error allowed midway between two taps, in percent.
    - `lut`: whether the timing controller maps the grey levels.
    """

    target: str = "2.2"
    greys: tuple[int, ...] = ()
    white: int = 255
    channels: tuple[str, ...] = ()
    tolerance: float = 2.0
    reach: int = 60
    luminance: tuple[float, float] | None = None
    contrast: tuple[float, float] | None = None
    between: float | None = None
    lut: bool = False

    def given(self) -> dict[str, Any]:
        """Internal: its keys, without the optional ones that it does not use."""
        return {
            key: value
            for key, value in self._asdict().items()
            if value or key not in OPTIONAL_GAMMA_KEYS
        }


class Flicker(NamedTuple):
    """`frame_rate` is in Hz, and `max_flicker` in percent, peak to peak over the mean."""

    frame_rate: float = 60.0
    max_flicker: float | None = None
    inversion: str | None = None


def target_key(name: str) -> str | float:
    """One of `STANDARDS`, or a power."""
    if (standard := name.lower().replace(".", "").replace("-", "")) in STANDARDS:
        return standard
    try:
        power = float(name)
    except ValueError:
        power = math.nan
    if not 0.5 <= power <= 5:
        raise InputError(
            f"The target must be srgb, bt1886, dicom or a gamma such as 2.2, not {name!r}."
        )
    return power


def read_gamma(where: str, table: dict[str, Any]) -> Gamma:
    """Its channels are still as they were written."""
    check_keys(where, table, Gamma._fields)
    given = Gamma()._asdict() | table
    target, greys, channels = str(given["target"]), given["greys"], given["channels"]
    try:
        target_key(target)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    white = int(_number(where, given, "white", 3, 4095, whole=True))
    if not (isinstance(greys, list) and greys and all(type(grey) is int for grey in greys)):
        raise InputError(f"{where} needs greys, the grey level of each tap: [0, 64, 160, {white}].")
    if len(set(greys)) != len(greys) or min(greys) < 0 or max(greys) > white:
        raise InputError(f"{where}: the greys must differ, and lie from 0 to white, {white}.")
    if (0 in greys) != (white in greys):
        raise InputError(
            f"{where}: the greys must have both black and white (0 and {white}), or neither. If "
            "white is another level, add a key such as white = 63."
        )
    if not {*greys} - {0, white}:
        raise InputError(
            f"{where}: there is no grey between black and white to calibrate. Add one to greys."
        )
    if not isinstance(channels, list | tuple) or not all(type(each) is str for each in channels):
        raise InputError(f'{where}: channels must be a list of outputs, such as ["out1", "out2"].')
    tolerance = _number(where, given, "tolerance", 0.1, 50)
    reach = int(_number(where, given, "reach", 1, 1023, whole=True))
    if type(given["lut"]) is not bool:
        raise InputError(f"{where}: lut is true or false, with no quotes, not {given['lut']!r}.")
    return Gamma(
        target,
        tuple(sorted(greys)),
        white,
        tuple(channels),
        tolerance,
        reach,
        luminance=_limits(where, table, "luminance", example="[250, 450]"),
        contrast=_limits(where, table, "contrast", example="[600, 1600]"),
        between=None if given["between"] is None else _number(where, given, "between", 0.1, 100),
        lut=given["lut"],
    )


def read_flicker(where: str, table: dict[str, Any]) -> Flicker | None:
    """None if [vcom] has none of these keys."""
    if not (keys := [key for key in Flicker._fields if key in table]):
        return None
    if "trim" not in table:
        raise InputError(
            f"{where}: {keys[0]} is for a trim, and this VCOM is fixed. Remove that key, or write "
            "trim in place of value."
        )
    given = Flicker()._asdict() | table
    if given["inversion"] not in (None, *INVERSIONS):
        raise InputError(f"{where}: inversion is one of {', '.join(INVERSIONS)}.")
    limit = _number(where, given, "max_flicker", 0.01, 100) if "max_flicker" in table else None
    return Flicker(_number(where, given, "frame_rate", 20, 300), limit, given["inversion"])


def _limits(
    where: str, table: dict[str, Any], key: str, example: str
) -> tuple[float, float] | None:
    match table.get(key):
        case None:
            return None
        case [low, high] if {type(low), type(high)} <= {int, float} and 0 < low < high < 1e9:
            return float(low), float(high)
    raise InputError(
        f"{where}: {key} is two numbers above 0, the least and then the most, such as {example}, "
        f"not {table[key]!r}."
    )


def _number(
    where: str, table: dict[str, Any], key: str, low: float, high: float, whole: bool = False
) -> float:
    given = table[key]
    if type(given) not in ((int,) if whole else (int, float)) or not low <= given <= high:
        raise InputError(
            f"{where}: {key} must be a {'whole ' * whole}number from {low:g} to {high:g}, "
            f"with no unit or quotes, not {given!r}."
        )
    return float(given)
