"""A recipe: codes by bank, checked against a chip. A plain curve file is one that says less."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple

from ..errors import InputError
from ..formats.names import chip_named
from ..formats.optical import OPTIONAL_GAMMA_KEYS, Flicker, Gamma
from ..formats.source import ParseReport
from .chip_options import ChipOptions
from .taps import Taps
from .volts import Rails, Scale, scale_of, warnings_for

Banks = dict[int | None, dict[str, int]]

MID_SCALE = 512  # what a blank word reads on some chips


class Trim(NamedTuple):
    """The codes between which VCOM is trimmed, both allowed."""

    channel: str
    low: int
    high: int


@dataclass(frozen=True, kw_only=True)
class LineSettings:
    """A recipe's [line] table. None of it changes the codes that a panel gets."""

    serial_pattern: str | None
    label_pattern: str | None
    reserve: int
    preprogrammed: bool
    stop_after: int

    @property
    def takes_any_label(self) -> bool:
        return not (self.serial_pattern or self.label_pattern)

    def fits_pattern(self, text: str) -> bool:
        """Whether there is a `serial_pattern`, and `text` matches it."""
        return bool(self.serial_pattern and re.fullmatch(self.serial_pattern, text, re.ASCII))


@dataclass(frozen=True)
class Recipe:
    """`banks` has the one key None when no bank is named, and otherwise 0, 1 or both.

    `asked` holds the voltages that codes were rounded from. A trimmed VCOM is in no bank.
    With `gamma`, its one curve is where each panel's calibration starts.
    """

    name: str
    chip: str | None
    banks: Banks
    rails: Rails = field(default_factory=Rails)
    options: dict[str, str] = field(default_factory=dict)
    trim: Trim | None = None
    lock: bool = False
    serial_pattern: str | None = None
    reserve: int = 0
    preprogrammed: bool = False
    asked: dict[int | None, dict[str, float]] = field(default_factory=dict)
    reading: ParseReport = field(default_factory=ParseReport, compare=False, repr=False)
    stop_after: int = 0
    gamma: Gamma | None = None
    flicker: Flicker | None = None
    label_pattern: str | None = None

    @property
    def scale(self) -> Scale | None:
        return scale_of(chip_named(self.chip), self.rails) if self.chip else None

    @property
    def chip_options(self) -> ChipOptions:
        """`options`, as typed values."""
        return ChipOptions.from_text(self.options)

    @property
    def line(self) -> LineSettings:
        return LineSettings(
            serial_pattern=self.serial_pattern,
            label_pattern=self.label_pattern,
            reserve=self.reserve,
            preprogrammed=self.preprogrammed,
            stop_after=self.stop_after,
        )

    @property
    def needs_measuring(self) -> bool:
        """Whether each panel gets codes of its own, from a trim or a calibration."""
        return bool(self.trim or self.gamma)

    @property
    def digest(self) -> str:
        """SHA-256 of what it does to a panel, named files included and comments not."""
        content = asdict(self) | {"banks": list(self.banks.items()), "asked": None, "name": None}
        del content["reading"]
        if self.gamma:  # only the keys in use, so that older recipes keep their hash
            content["gamma"] = [
                (key, value) if key in OPTIONAL_GAMMA_KEYS else value
                for key, value in self.gamma.given().items()
            ]
        for key in ("stop_after", "gamma", "flicker", "label_pattern"):
            if not content[key]:  # so that a recipe from before that key keeps its hash
                del content[key]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    @property
    def taps(self) -> Taps:
        """Those that a calibration moves."""
        if not (self.gamma and self.scale):
            raise InputError(f"{self.name} has no [gamma] table, with the grey level of each tap.")
        return Taps(self.gamma, next(iter(self.banks.values())), self.scale)

    def fixed(self, bank: int | None) -> dict[str, int]:
        """The codes that every panel gets."""
        own = self.taps.channels if self.gamma else ()
        return {channel: code for channel, code in self.banks[bank].items() if channel not in own}

    def is_in(self, bank: int | None, held: Mapping[str, int]) -> bool:
        """Whether a bank that holds `held` could have been burned from this recipe."""
        same = self.fixed(bank).items() <= held.items()
        return same and not (self.gamma and self.taps.faults(held))

    def origins(self, bank: int | None) -> dict[str, str]:
        """Where in its file each of a bank's codes was written."""
        origins = self.reading.origins
        return origins.get(bank) or origins.get(None, {})

    def warnings(self) -> list[str]:
        if not self.chip:
            return list(self.reading.warnings)
        chip = chip_named(self.chip)
        found = self.reading.warnings + [
            warning if len(self.banks) == 1 else f"Bank {bank}: {warning}"
            for bank, codes in self.banks.items()
            for warning in warnings_for(chip, self.scale, codes)
        ]
        given = set(next(iter(self.banks.values()), ()))
        if self.trim:
            given.add(self.trim.channel)
        blank = [each for each in chip.CHANNELS if each not in given]
        if self.lock and given and blank:  # with nothing given, it is a lock by itself
            found.append(
                f"The lock will keep {', '.join(blank)} blank for good: the curve has none."
            )
        return found

    def with_vcom(self, code: int) -> "Recipe":
        """The recipe for one panel, whose trim gave `code`."""
        if not self.trim:
            raise InputError(f"{self.name} does not trim VCOM.")
        channel, low, high = self.trim
        if not low <= code <= high:
            raise InputError(f"{self.name} allows {channel} from {low} to {high}, not {code}.")
        banks = {bank: codes | {channel: code} for bank, codes in self.banks.items()}
        return replace(self, banks=banks, trim=None, flicker=None)

    def with_taps(self, codes: Mapping[str, int]) -> "Recipe":
        """The recipe for one panel, whose calibration gave `codes`."""
        taps, ((bank, start),) = self.taps, self.banks.items()
        curve = start | {channel: codes[channel] for channel in taps.channels}
        if faults := list(taps.faults(curve).values()):
            raise InputError(f"{self.name} does not allow that curve: {faults[0]}.")
        origins = {name: at for name, at in self.origins(bank).items() if name not in taps.channels}
        reading = replace(self.reading, origins={bank: origins})
        return replace(self, banks={bank: curve}, gamma=None, asked={}, reading=reading)
