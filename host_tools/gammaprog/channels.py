"""Channel names as people write them, and the pins that they mean."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from gammacore.chips import BY_NAME, Chip

from .errors import InputError

_SEPARATORS = re.compile(r"[\s_#{}:]|(?<=[a-z])[-.]")
_VCOM = re.compile(r"vcom(?:out)?0?([0-9])?")
_TAP = re.compile(
    r"(v?out|output|dacout)?(dac|v?gma|v?gamma|gam|v?gm|ch|channel|tap|v)?([0-9]{1,2})"
)


class Name(NamedTuple):
    """`family` is "out" for the chip's own name, "vcom", or "tap" for any other numbering.

    A `pin` is a name that only a recipe's wiring can give a meaning.
    """

    family: str
    number: int | None
    pin: str = ""

    def __str__(self) -> str:
        number = "" if self.number is None else self.number
        return self.pin or f"{'vcom' if self.family == 'vcom' else 'out'}{number}"


def parse_name(text: str, pins: Collection[str] = ()) -> Name | None:
    word = plain_name(text)
    if match := _VCOM.fullmatch(word):
        return Name("vcom", int(match[1]) if match[1] else None)
    if (match := _TAP.fullmatch(word)) and (match[1] or match[2]):
        return Name("out" if match[1] else "tap", int(match[3]))
    return Name("tap", None, word) if word in pins else None


def plain_name(text: str) -> str:
    return _SEPARATORS.sub("", text.lower())


def chip_named(name: object) -> type[Chip]:
    if not isinstance(name, str) or name.lower() not in BY_NAME:
        raise InputError(f"{name!r} is not a chip. The chips are {', '.join(BY_NAME)}.")
    return BY_NAME[name.lower()]


def vcom_channels(chip: type[Chip]) -> list[str]:
    return [channel for channel in chip.CHANNELS if channel.startswith("vcom")]


def gamma_channels(chip: type[Chip]) -> list[str]:
    return [channel for channel in chip.CHANNELS if not channel.startswith("vcom")]


def channel_of(
    name: Name,
    chip: type[Chip],
    among: Iterable[Name] = (),
    which_vcom: str = "Write vcom1 or vcom2 in place of vcom.",
) -> str:
    """The pin that `name` means, given the other names in its file.

    `which_vcom` tells the user how to choose, if the chip has two VCOM outputs.
    """
    if name.family == "vcom":
        vcoms = vcom_channels(chip)
        if name.number is None and len(vcoms) > 1:
            raise InputError(f"A {chip.NAME.upper()} has two VCOM outputs. {which_vcom}")
        if len(vcoms) == 1 and name.number == 1:
            return vcoms[0]
    elif chip.CHANNELS[0] == "out0":
        numbers = {each.number for each in (name, *among) if each.family != "vcom"}
        if 0 not in numbers and (name.family == "tap" or len(chip.CHANNELS) in numbers):
            raise InputError(
                f"A {chip.NAME.upper()} counts from OUT0, and this curve seems to count from 1. "
                "gammaprog does not renumber channels. Rename them as the chip's pins, OUT0 to "
                f"{chip.CHANNELS[-1].upper()}. Or give the pin of each name under [wiring] in a "
                'recipe, such as GMA1 = "out0".'
            )
    if str(name) not in chip.CHANNELS:
        raise InputError(f"{chip.NAME} has no {name}. It has {' '.join(chip.CHANNELS)}.")
    return str(name)
