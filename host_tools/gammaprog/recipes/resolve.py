"""From a file as it was written to a `Recipe`: names become channels, and volts codes."""

import re
import statistics
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from gammacore.chips import Chip
from gammacore.errors import DongleError

from ..channels import Name, channel_of, chip_named, gamma_channels, parse_name, vcom_channels
from ..errors import InputError
from ..files import check_keys
from ..formats import image
from ..formats.choices import Choices, DoubtError, Offer
from ..formats.source import ParseReport, Source
from ..formats.values import PRINTED_VOLTS, Entry, Value
from ..keys import declared, read_keys
from ..settings import Gamma
from .chip_options import ChipOptions
from .recipe import Banks, Recipe, Trim
from .taps import Taps
from .volts import Rails, RailsGivenAs, Scale, rails_advice, scale_of

_T = TypeVar("_T")
_SAME_RAIL = 0.051  # volts: a sheet may round to one decimal
_SAME_STEP = 0.03  # a note may round 14.65 mV to 15
_LEAST_STEP, _MOST_STEP = 0.0039, 0.0196  # volts, of any chip on any rails
_OPTION = re.compile(r"(?<!\S)--(\w+)")


def load(
    path: str | Path,
    chip: str | None = None,
    rails: Rails | None = None,
    *,
    sheet: str | None = None,
    column: str | None = None,
    unit: str | None = None,
) -> Recipe:
    """Read the recipe or curve file at `path`. It needs no dongle.

    - `chip`, `rails`: the chip's name and its rails, if the file does not give them. A file in
      volts needs both.
    - `sheet`: the sheet to read, if a workbook has several that could be meant.
    - `column`: the column to read: its letter, its heading, or a range of cells.
    - `unit`: the unit of the numbers: "code", "hex", "V" or "mV".

    Raises `InputError` if the file cannot be read, is wrong, or disagrees with `chip` or `rails`.
    It also does so if a table could mean two things. The message then lists the choices.
    """
    from ..formats.reader import read_source  # slow to load, and many commands read no file

    try:
        return resolve(read_source(Path(path), choices=Choices(sheet, column, unit)), chip, rails)
    except InputError as error:
        if arguments := _arguments_for(_OPTION.findall(str(error))):
            error.args = (f"{error}\nIn Python, load takes {', '.join(arguments)}.",)
        raise


def _arguments_for(options: list[str]) -> list[str]:
    """The arguments of `load` that stand for the command line's `options`."""
    arguments = [f"{name}=..." for name in ("chip", "sheet", "column", "unit") if name in options]
    if rails := [f"{rail}=..." for rail in ("vs", "vrefh", "vrefl") if rail in options]:
        arguments.append(f"rails=Rails({', '.join(rails)})")
    return arguments


def resolve(
    source: Source,
    chip_name: str | None = None,
    rails: Rails | None = None,
    options: ChipOptions | None = None,
    bank: int | None = None,
) -> Recipe:
    """`bank` is where a curve that names none goes, or the one to keep of a file's two."""
    check_keys(f"{source.where}, [line]", source.line, declared(Recipe))
    line = read_keys(source.where, Recipe, source.line)
    with _at(source.where):
        name = _agree("chip", source.chip, chip_name and chip_named(chip_name).NAME)
        chip = chip_named(name) if name else None
        rails = Rails(**_joined(source.rails, (rails or Rails()).given()))
        as_text = _joined(source.options, (options or ChipOptions()).as_text())
        scale = scale_of(chip, rails, _rails_given_as(source, rails)) if chip else None
        if chip:
            chip.check_options({k: v for k, v in as_text.items() if k not in ("addr", "force")})
    _check_supplies(source, rails)
    _check_steps(source, scale)
    entries = _wired(source) + _unnamed(source, chip, as_text.get("layout"))
    reading = replace(source.reading, origins={}, assumed=list(source.reading.assumed))
    reading.warnings = list(dict.fromkeys(reading.warnings)) + _other_rails(reading, rails)
    banks, asked = _codes(source, entries, chip, scale, reading)
    with _at(source.where):
        trim = _vcom(source, chip, scale, banks) if chip else None
        banks = _in_bank(banks, bank)
        if chip and max(each or 0 for each in banks) >= chip.BANKS:
            raise InputError(f"{chip.NAME} has one bank, bank 0. Leave out bank 1.")
        if chip and source.lock and not chip.LOCKABLE:
            raise InputError(f"{chip.NAME} cannot be locked.")
    with _at(f"{source.where}, [gamma]"):
        gamma = _gamma(source, chip, scale, banks) if chip else None
    return Recipe(
        name=source.name,
        chip=name,
        banks={each: _ordered(codes, chip) for each, codes in banks.items()},
        rails=rails,
        options=as_text,
        trim=trim,
        lock=source.lock,
        asked={each: asked.get(each) or asked.get(None, {}) for each in banks},
        reading=replace(reading, assumed=list(dict.fromkeys(reading.assumed))),
        gamma=gamma,
        flicker=source.flicker,
        **line,
    )


def _rails_given_as(source: Source, rails: Rails | None = None) -> RailsGivenAs:
    """A file's own rails are corrected in the file, unless the user has added to them."""
    was_added_to = rails is not None and rails.given() != source.rails
    return "keys" if (source.is_recipe or source.rails) and not was_added_to else "options"


def code_of(
    value: Value, channel: str, chip: type[Chip] | None, scale: Scale | None, given_as: RailsGivenAs
) -> int:
    if value.unit == "code":
        code = int(value.number)
    elif scale:
        code = scale.code(value.number)
    elif chip:
        raise InputError(f"volts need the panel's rails. {rails_advice(chip, Rails(), given_as)}")
    else:
        raise InputError(
            "volts need the panel's rails and its chip. Give --chip and --vs. "
            "A BUF20820 also needs --vrefh and --vrefl."
        )
    if chip:
        chip.check_code(channel, code)
    return code


@contextmanager
def _at(where: str) -> Iterator[None]:
    try:
        yield
    except (InputError, DongleError) as error:
        raise InputError(f"{where}: {error}") from None


def _agree(what: str, written: _T | None, given: _T | None) -> _T | None:
    if written is not None and given is not None and written != given:
        raise InputError(f"its {what} is {written}, not {given}. Make the two agree.")
    return written or given


def _joined(written: Mapping[str, _T], given: Mapping[str, _T]) -> dict[str, _T]:
    for key in written.keys() & given.keys():
        _agree(key, written[key], given[key])
    return {**written, **given}


def _wired(source: Source) -> list[Entry]:
    used = {each.name for each in source.entries}
    for pin in source.wiring:
        if pin.pin and pin not in used:  # misspelt, most likely, and so not put where it was meant
            raise InputError(
                f"{source.where}, [wiring]: the curve has no pin {pin}. Check its spelling."
            )
    return [each._replace(name=source.wiring.get(each.name, each.name)) for each in source.entries]


def _check_supplies(source: Source, rails: Rails) -> None:
    upper_rails = [volts for volts in (rails.vs, rails.vrefh) if volts]
    for supply in source.supplies:
        if not any(abs(supply.volts - volts) <= PRINTED_VOLTS for volts in upper_rails):
            raise DoubtError(supply.question, supply.offers, in_recipe=source.is_recipe)


def _check_steps(source: Source, scale: Scale | None) -> None:
    for step in source.steps:
        if not _is_our_step(step.volts, scale):
            raise DoubtError(step.question, step.offers, in_recipe=source.is_recipe)


def _is_our_step(volts: float, scale: Scale | None) -> bool:
    if scale:
        return abs(volts / scale.step - 1) <= _SAME_STEP
    is_round = round(1000 * volts, 6).is_integer()  # as another chip's 10 mV is
    return _LEAST_STEP <= volts <= _MOST_STEP and not is_round


def _other_rails(reading: ParseReport, rails: Rails) -> list[str]:
    given = rails.given()
    return [
        f"{place} gives {rail} as {volts:g} V, and the rails have {given[rail]:g} V."
        for rail, volts, place in dict.fromkeys(reading.rails)
        if rail in given and abs(volts - given[rail]) > _SAME_RAIL
    ]


def _unnamed(source: Source, chip: type[Chip] | None, layout: str | None) -> list[Entry]:
    """Entries for the values that stand in the chip's order, without names."""
    bare = dict(source.bare)
    if source.image is not None:
        for held, codes in image.banks_in(source.where, source.image, layout).items():
            bare[held] = [
                Entry(source.where, held, Name("", 0), Value(code, "code")) for code in codes
            ]
    entries = []
    for bank, values in bare.items():
        if chip is None:
            raise InputError(f"{source.where} names no channels, so it needs --chip.")
        if len(values) != len(chip.CHANNELS):
            raise InputError(
                f"{source.where} has {len(values)} values, and {chip.NAME} has "
                f"{len(chip.CHANNELS)} channels. Give one value for each channel, or name the "
                "channels."
            )
        for channel, each in zip(chip.CHANNELS, values, strict=True):
            entries.append(each._replace(bank=bank, name=parse_name(channel) or each.name))
    return entries


def _codes(
    source: Source,
    entries: list[Entry],
    chip: type[Chip] | None,
    scale: Scale | None,
    reading: ParseReport,
) -> tuple[Banks, dict[int | None, dict[str, float]]]:
    groups: dict[tuple[int | None, str], list[Entry]] = {}
    for each in entries:
        with _at(each.where):
            among = {other.name for other in entries[:200] if other.bank == each.bank}
            channel = _channel_of_entry(each, chip, among) if chip else str(each.name)
            if (each.bank is None) != (entries[0].bank is None):
                raise InputError(
                    "some values name their bank and some do not. Name the bank for all of them, "
                    "or for none."
                )
        groups.setdefault((each.bank, channel), []).append(each)
    banks: Banks = {}
    asked: dict[int | None, dict[str, float]] = {}
    both, renamed = [], []
    differing: dict[str, str] = {}  # one warning for each column or remark
    for (bank, channel), group in groups.items():
        code, volts = _one_of(group, "code", channel), _one_of(group, "v", channel)
        chosen = code or volts or group[0]
        _check_vcom_formula(group, channel)
        with _at(f"{chosen.where}, {channel}"):
            banks.setdefault(bank, {})[channel] = code_of(
                chosen.value, channel, chip, scale, _rails_given_as(source)
            )
        for origin, warning in _other_values(group, channel, banks[bank][channel], scale):
            differing.setdefault(origin, warning)
        if chosen.text:
            place = chosen.where.removeprefix(source.where).lstrip(", ") or chosen.label
            reading.origins.setdefault(bank, {})[channel] = f"{place} {chosen.text!r}"
        if chosen.label and parse_name(chosen.label.partition("(")[0]) != parse_name(channel):
            renamed.append(f"{chosen.label} is {channel.upper()}")
        if volts:
            asked.setdefault(bank, {})[channel] = volts.value.number
        if code and volts:
            both.append((code, volts))
    if renamed:
        by = ", with the recipe's [wiring]" if source.wiring else ""
        reading.assumed.append(f"{', '.join(dict.fromkeys(renamed))}{by}.")
    _check_agreement(source, both, scale)
    reading.warnings += differing.values()
    return banks, asked


def _channel_of_entry(entry: Entry, chip: type[Chip], among: set[Name]) -> str:
    if entry.column:  # it comes from a table
        return channel_of(entry.name, chip, among, "Rename the VCOM row to VCOM1 or VCOM2.")
    return channel_of(entry.name, chip, among)


def _check_vcom_formula(group: list[Entry], channel: str) -> None:
    """A gamma tap may well be 0. A VCOM of 0 is far likelier a formula that lost its result."""
    zero = next((each for each in group if each.zero_from_formula), None)
    if zero and channel.startswith("vcom"):
        raise InputError(
            f"{zero.where} is a formula that gives 0 for {channel}. Recalculate the workbook, "
            "and check the formula. If 0 is right, type 0 in the cell."
        )


def _other_values(
    group: list[Entry], channel: str, code: int, scale: Scale | None
) -> Iterator[tuple[str, str]]:
    """Where the channel's row gives a value that is not the one read, and a warning of that."""
    # From volts, a sheet may round to the next code.
    leeway = 1 if all(each.value.unit == "v" for each in group) else 0
    for origin, (number, unit) in (unread for each in group for unread in each.unread):
        if unit == "v":
            if scale and abs(number - scale.volts(code)) > scale.step + PRINTED_VOLTS:
                read = f"{scale.volts(code):.2f} V"
                yield origin, f"{origin} gives {number:g} V, but {channel} is read as {read}."
        elif abs(number - code) > leeway:
            yield origin, f"{origin} gives {number:g}, but {channel} is read as code {code}."


def _one_of(group: list[Entry], unit: str, channel: str) -> Entry | None:
    """A channel may stand as a code and as volts, but only once as each."""
    same = [each for each in group if each.value.unit == unit]
    if same[1:]:
        first, other = (f"{each.where}, {each.label}".rstrip(", ") for each in same[:2])
        raise InputError(f"{other}: {channel} is given twice (first at {first}).")
    return same[0] if same else None


def _check_agreement(source: Source, pairs: list[tuple[Entry, Entry]], scale: Scale | None) -> None:
    """With no rails, the volts must at least lie on one rising line through the codes."""
    codes = [code.value.number for code, _ in pairs]
    if scale:
        step, low = scale.step, scale.low
    elif len(set(codes)) > 1:
        step, low = statistics.linear_regression(codes, [volts.value.number for _, volts in pairs])
    else:
        return
    errors = [abs(low + step * code.value.number - volts.value.number) for code, volts in pairs]
    if errors and (max(errors) > step + PRINTED_VOLTS or step <= 0):
        code, volts = pairs[errors.index(max(errors))]
        sides = [
            ",".join(dict.fromkeys(each.column for each in side))
            for side in zip(*pairs, strict=True)
        ]
        offers = [
            Offer(replace(source.choices, column=keys), what)
            for keys, what in zip(sides, ("the codes", "the volts"), strict=True)
            if keys
        ]
        raise DoubtError(
            f"{volts.where}, {code.name}: code {code.value.number:g} and "
            f"{volts.value.number:g} V disagree. Check the rails.",
            offers,
            in_recipe=source.is_recipe,
        )


def _vcom(source: Source, chip: type[Chip], scale: Scale | None, banks: Banks) -> Trim | None:
    """Put a fixed VCOM into `banks`, or take a trimmed one out."""
    if not (source.vcom or source.trim):
        return None
    if source.is_recipe or source.vcom:
        which_vcom = 'Put channel = "vcom1" or channel = "vcom2" under [vcom].'
    else:
        which_vcom = "Give --channel vcom1 or --channel vcom2."
    channel, given_as = vcom_channel(chip, source.vcom_channel, which_vcom), _rails_given_as(source)
    if not banks:
        banks[None] = {}
    if source.vcom:
        code = code_of(source.vcom, channel, chip, scale, given_as)
        for codes in banks.values():
            if codes.setdefault(channel, code) != code:
                raise InputError(
                    f"[vcom] is {code}, and the curve's {channel} is {codes[channel]}. Remove one "
                    "of them."
                )
    if not source.trim:
        return None
    low, high = (code_of(limit, channel, chip, scale, given_as) for limit in source.trim)
    if high - low < 4:
        raise InputError(
            "[vcom] trim, or --min and --max, must give the lowest and then the highest VCOM. "
            "They must be 4 codes apart or more."
        )
    for codes in banks.values():
        codes.pop(channel, None)
    return Trim(channel, low, high)


def _gamma(source: Source, chip: type[Chip], scale: Scale | None, banks: Banks) -> Gamma | None:
    if not source.gamma:
        return None
    if not scale:
        raise InputError(
            "a calibration needs [rails], to keep the taps within the range that the outputs can "
            "reach."
        )
    if len(banks) > 1:
        raise InputError(
            "a calibration tunes one curve, and the recipe has two banks. Remove one bank, or "
            "remove [gamma]."
        )
    channels, pins = [], [pin.pin for pin in source.wiring]
    for text in source.gamma.channels:
        if not (name := parse_name(text, pins)) or name.family == "vcom":
            raise InputError(f"{text!r} is not a gamma output. Correct channels.")
        name = source.wiring.get(name, name)
        channels.append(channel_of(name, chip, [each.name for each in source.entries]))
    gamma = source.gamma._replace(channels=tuple(channels or gamma_channels(chip)))
    (curve,) = banks.values()
    Taps(gamma, curve, scale)  # which refuses a curve that it cannot start from
    return gamma


def vcom_channel(chip: type[Chip], given: str | None, which_vcom: str) -> str:
    name = parse_name(given or "vcom")
    if not vcom_channels(chip) or not name or name.family != "vcom":
        raise InputError(f"{chip.NAME} has no VCOM channel {given or ''}".strip() + ".")
    return channel_of(name, chip, which_vcom=which_vcom)


def _in_bank(banks: Banks, bank: int | None) -> Banks:
    if not banks:
        raise InputError("it names no channel.")
    if bank is None:
        return dict(sorted(banks.items()))
    if bank not in banks and None not in banks:
        raise InputError(f"it has no bank {bank}.")
    return {bank: banks[bank if bank in banks else None]}


def _ordered(codes: dict[str, int], chip: type[Chip] | None) -> dict[str, int]:
    order = chip.channel if chip else lambda channel: (channel[0], len(channel), channel)
    return {channel: codes[channel] for channel in sorted(codes, key=order)}
