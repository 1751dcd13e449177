"""A recipe: codes by bank, checked against a chip. A plain curve file is one that says less."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Annotated, Any, NamedTuple

from ..channels import chip_named
from ..errors import InputError
from ..formats.source import ParseReport
from ..keys import declared, flag, pattern, pattern_around_serial, whole
from ..settings import FIRST_KEYS, Flicker, Gamma, later_keys
from .chip_options import ChipOptions
from .taps import Taps
from .volts import Rails, Scale, scale_of, warnings_for

Banks = dict[int | None, dict[str, int]]

MID_SCALE = 512  # what a blank word reads on some chips
# The hash always has these fields, which the first release had. It has a later one only if in use.
_FIRST_FIELDS = "chip banks rails options trim lock serial_pattern reserve preprogrammed"


class Trim(NamedTuple):
    """The limits of a VCOM trim.

    `channel` is the VCOM channel. `low` and `high` are the lowest and highest codes allowed.
    """

    channel: str
    low: int
    high: int


@dataclass(frozen=True)
class Recipe:
    """The chip, rails and curves for one panel model. `load` reads one from a file.

    A plain curve file also gives a `Recipe`, with fewer fields set.

    - `name`: the name that goes in the records.
    - `chip`: the chip's name, or None if it is not known.
    - `banks`: the codes by bank, then by channel. The keys are 0, 1 or both. The only key is None
      if no bank is named. A VCOM that is still to be trimmed is in no bank.
    - `rails`: the panel's analog rails.
    - `options`: the options for `Dongle.chip`, as text.
    - `trim`: the limits of the VCOM trim, or None if there is no trim.
    - `flicker`: the trim's `frame_rate` in Hz, `max_flicker` in percent and `inversion`, or None.
    - `gamma`: the target of the calibration, or None. If it is set, the recipe has one curve, and
      each calibration starts from that curve.
    - `lock`: True if the chip is locked after the burn.
    - `serial_pattern`, `label_pattern`, `reserve`, `preprogrammed`, `stop_after`: the keys of the
      same names under `[line]` in the file.
    - `asked`: the volts that the codes were rounded from, by bank and channel.
    - `reading`: what the reader assumed and skipped in the file.
    """

    name: str
    chip: str | None
    banks: Banks
    rails: Rails = field(default_factory=Rails)
    options: dict[str, str] = field(default_factory=dict)
    trim: Trim | None = None
    lock: bool = False
    # A field with a rule is a key of [line]. None of those changes the codes that a panel gets.
    serial_pattern: Annotated[str | None, pattern] = None
    reserve: Annotated[int, whole(0, 14)] = 0
    preprogrammed: Annotated[bool, flag] = False
    asked: dict[int | None, dict[str, float]] = field(default_factory=dict)
    reading: ParseReport = field(default_factory=ParseReport, compare=False, repr=False)
    stop_after: Annotated[int, whole(0)] = 0
    gamma: Gamma | None = None
    flicker: Flicker | None = None
    label_pattern: Annotated[str | None, pattern_around_serial] = None

    @property
    def scale(self) -> Scale | None:
        """Has `volts(code)` and `code(volts)`. It is None without the chip and its rails."""
        return scale_of(chip_named(self.chip), self.rails) if self.chip else None

    @property
    def chip_options(self) -> ChipOptions:
        """Internal: `options`, as typed values."""
        return ChipOptions.from_text(self.options)

    @property
    def line(self) -> "Recipe":
        """Internal: what has the keys of [line], which is the recipe itself."""
        return self

    @property
    def line_keys(self) -> dict[str, Any]:
        """Internal: the keys of [line] that are not at their default."""
        return {key: value for key, value in self._in_use().items() if key in declared(Recipe)}

    @property
    def takes_any_label(self) -> bool:
        """Internal: whether it has no pattern for serials or labels."""
        return not (self.serial_pattern or self.label_pattern)

    @property
    def needs_measuring(self) -> bool:
        """True if each panel gets its own codes, from a trim or a calibration."""
        return bool(self.trim or self.gamma)

    @property
    def digest(self) -> str:
        """The SHA-256 of the codes and settings, in hex. The name and comments do not count."""
        content = {key: getattr(self, key) for key in _FIRST_FIELDS.split()} | self._in_use()
        del content["reading"]
        content |= {"banks": list(self.banks.items()), "rails": asdict(self.rails)}
        content |= {"asked": None, "name": None}
        for key, table in (("gamma", self.gamma), ("flicker", self.flicker)):
            if table:
                content[key] = [*table[: FIRST_KEYS[type(table)]], *later_keys(table).items()]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    @property
    def taps(self) -> Taps:
        """Internal: those that a calibration moves. It needs `gamma` and the rails."""
        if not (self.gamma and self.scale):
            raise InputError(f"{self.name} has no [gamma] table, with the grey level of each tap.")
        return Taps(self.gamma, next(iter(self.banks.values())), self.scale)

    def fixed(self, bank: int | None) -> dict[str, int]:
        """Internal: the codes of `bank` that are the same for every panel."""
        own = self.taps.channels if self.gamma else ()
        return {channel: code for channel, code in self.banks[bank].items() if channel not in own}

    def is_in(self, bank: int | None, held: Mapping[str, int]) -> bool:
        """Internal: whether `bank` could have given the codes `held`, apart from a trimmed VCOM."""
        same = self.fixed(bank).items() <= held.items()
        return same and not (self.gamma and self.taps.faults(held))

    def origins(self, bank: int | None) -> dict[str, str]:
        """Return the place in the file of each code of `bank`, by channel."""
        origins = self.reading.origins
        return origins.get(bank) or origins.get(None, {})

    def warnings(self) -> list[str]:
        """Return sentences about what looks wrong, such as a curve that is not monotonic."""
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
                f"The lock will keep {', '.join(blank)} blank for good. "
                "The curve gives no code there."
            )
        return found

    def with_vcom(self, code: int) -> "Recipe":
        """Return a copy for one panel, with the VCOM `code` in every bank and no trim.

        Raises `InputError` if the recipe has no trim, or if `code` is outside its limits.
        """
        if not self.trim:
            raise InputError(f"{self.name} does not trim VCOM.")
        channel, low, high = self.trim
        if not low <= code <= high:
            raise InputError(f"{self.name} allows {channel} from {low} to {high}, not {code}.")
        banks = {bank: codes | {channel: code} for bank, codes in self.banks.items()}
        return replace(self, banks=banks, trim=None, flicker=None)

    def with_taps(self, codes: Mapping[str, int]) -> "Recipe":
        """Return a copy for one panel, with the calibrated `codes` and no `gamma`.

        `codes` must have every tap. Raises `InputError` if the recipe does not allow them.
        """
        taps, ((bank, start),) = self.taps, self.banks.items()
        curve = start | {channel: codes[channel] for channel in taps.channels}
        if faults := list(taps.faults(curve).values()):
            raise InputError(f"{self.name} does not allow that curve: {faults[0]}.")
        origins = {name: at for name, at in self.origins(bank).items() if name not in taps.channels}
        reading = replace(self.reading, origins={bank: origins})
        return replace(self, banks={bank: curve}, gamma=None, asked={}, reading=reading)

    def _in_use(self) -> dict[str, Any]:
        values = {each: getattr(self, each.name) for each in fields(self)}
        return {each.name: value for each, value in values.items() if value != each.default}
