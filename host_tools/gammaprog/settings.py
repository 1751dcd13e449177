"""What a recipe says about light: its [gamma] table, and the flicker keys of [vcom]."""

import math
from typing import Annotated, Any, NamedTuple

from .errors import InputError
from .files import check_keys
from .keys import flag, least_and_most, list_of, number, one_of, read_keys, whole

STANDARDS = ("srgb", "bt1886", "dicom")
INVERSIONS = ("dot", "column", "line")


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

    target: Annotated[str, str] = "2.2"
    greys: Annotated[tuple[int, ...], list_of(int, "[0, 64, 160, 255]")] = ()
    white: Annotated[int, whole(3, 4095)] = 255
    channels: Annotated[tuple[str, ...], list_of(str, '["out1", "out2"]')] = ()
    tolerance: Annotated[float, number(0.1, 50)] = 2.0
    reach: Annotated[int, whole(1, 1023)] = 60
    luminance: Annotated[tuple[float, float] | None, least_and_most("[250, 450]")] = None
    contrast: Annotated[tuple[float, float] | None, least_and_most("[600, 1600]")] = None
    between: Annotated[float | None, number(0.1, 100)] = None
    lut: Annotated[bool, flag] = False

    def given(self) -> dict[str, Any]:
        """Internal: its first keys, and those later ones that are not at their default."""
        return dict(zip(self._fields, self[: FIRST_KEYS[Gamma]], strict=False)) | later_keys(self)


class Flicker(NamedTuple):
    """`frame_rate` is in Hz, and `max_flicker` in percent, peak to peak over the mean."""

    frame_rate: Annotated[float, number(20, 300)] = 60.0
    max_flicker: Annotated[float | None, number(0.01, 100)] = None
    inversion: Annotated[str | None, one_of(INVERSIONS)] = None


FIRST_KEYS = {Gamma: 6, Flicker: 3}  # how many each table had when it was first released


def later_keys(table: Gamma | Flicker) -> dict[str, Any]:
    """Those in use. The others are left out of files and hashes, so that a new key changes none."""
    later = list(table._asdict().items())[FIRST_KEYS[type(table)] :]
    return {key: value for key, value in later if value != table._field_defaults[key]}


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
    gamma = Gamma(**read_keys(where, Gamma, table))
    greys, white = gamma.greys, gamma.white
    try:
        target_key(gamma.target)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if not greys:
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
    return gamma._replace(greys=tuple(sorted(greys)))


def read_flicker(where: str, table: dict[str, Any]) -> Flicker | None:
    """None if [vcom] has none of these keys."""
    if not (keys := [key for key in Flicker._fields if key in table]):
        return None
    if "trim" not in table:
        raise InputError(
            f"{where}: {keys[0]} is for a trim, and this VCOM is fixed. Remove that key, or write "
            "trim in place of value."
        )
    return Flicker(**read_keys(where, Flicker, table))


def require_gamma(recipe: str, gamma: Gamma | None) -> Gamma:
    if not gamma:
        raise InputError(
            f"{recipe} has no [gamma] table, with the grey level of each tap. "
            "gammaprog init --gamma writes one."
        )
    return gamma
