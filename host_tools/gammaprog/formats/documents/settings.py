"""All that a document says besides its curves: a function for each table of a recipe."""

from typing import Any

from gammacore.chips import CHIPS
from gammacore.errors import DongleError

from ...channels import chip_named, parse_name, plain_name
from ...errors import InputError
from ...files import check_keys
from ...settings import Flicker, read_flicker, read_gamma
from ..source import Source, as_code
from ..values import MOST_VOLTS, Value
from .fields import as_value, subtable, typed

_VCOM_KEYS = ["channel", "value", "trim", *Flicker._fields]
_CHIP_OPTIONS = list(dict.fromkeys(option for chip in CHIPS for option in chip.OPTIONS))


def read_settings(source: Source, document: dict[str, Any]) -> None:
    """Those that a plain curve file may have too."""
    where = source.where
    source.name = typed(where, document, "name", str) or source.name
    source.lock = typed(where, document, "lock", bool) or False
    if document.get("chip") is not None or source.is_recipe:
        _chip(source, document.get("chip"))
    for rail, given in subtable(where, document, "rails", ["vs", "vrefh", "vrefl"]).items():
        source.rails[rail] = as_value(f"{where}, {rail}", given, "v").number


def read_recipe_settings(source: Source, document: dict[str, Any]) -> None:
    where = source.where
    source.line = typed(where, document, "line", dict) or {}
    _vcom(source, subtable(where, document, "vcom", _VCOM_KEYS))
    if "gamma" in document:
        source.gamma = read_gamma(f"{where}, [gamma]", typed(where, document, "gamma", dict))
    _wiring(source, typed(where, document, "wiring", dict) or {})


def _chip(source: Source, given: Any) -> None:
    where = f"{source.where}, [chip]"
    table = given if isinstance(given, dict) else {"name": given}
    check_keys(where, table, ["name", "addr", *_CHIP_OPTIONS, "force"])
    if table.get("name") is None:
        raise InputError(f"{where} needs the chip's name.")
    try:
        chip = chip_named(table["name"])
        options = {
            key: str(table[key]).lower() for key in table if key not in ("name", "addr", "force")
        }
        chip.check_options(options)
    except (InputError, DongleError) as error:
        raise InputError(f"{where}: {error}") from None
    if "addr" in table:
        if table["addr"] not in (0x74, 0x75, "0x74", "0x75"):
            raise InputError(f"{where}: addr must be 0x74 or 0x75.")
        options["addr"] = "0x74" if table["addr"] in (0x74, "0x74") else "0x75"
    if typed(where, table, "force", bool):
        options["force"] = "true"
    source.chip, source.options = chip.NAME, options


def _vcom(source: Source, table: dict[str, Any]) -> None:
    where = f"{source.where}, [vcom]"
    source.vcom_channel = typed(where, table, "channel", str)
    if table and ("value" in table) == ("trim" in table):
        raise InputError(f"{where} needs either value or trim, and not both.")
    source.flicker = read_flicker(where, table)
    if "max_flicker" in table and "frame_rate" not in table:
        source.reading.warnings.append(
            "max_flicker has no frame_rate, so 60 Hz is assumed. At any other rate, the dongle's "
            "sensor reads too little flicker. Put frame_rate under [vcom]."
        )
    if "value" in table:
        source.vcom = _vcom_value(where, table["value"])
    if "trim" in table:
        if not isinstance(table["trim"], list) or len(table["trim"]) != 2:
            raise InputError(
                f"{where}: trim must be the lowest and the highest VCOM, as in trim = [400, 480]."
            )
        low, high = (_vcom_value(where, given) for given in table["trim"])
        source.trim = (low, high)


def _wiring(source: Source, table: dict[str, Any]) -> None:
    where = f"{source.where}, [wiring]"
    for key, given in table.items():
        pin = parse_name(key, [plain_name(key)])
        output = parse_name(given) if isinstance(given, str) else None
        if not (pin and output) or output.family == "tap":
            raise InputError(f'{where}: {key} must be one of the chip\'s outputs, such as "out2".')
        if pin in source.wiring or output in source.wiring.values():
            raise InputError(f"{where}: {key} = {given!r} repeats a pin or an output.")
        source.wiring[pin] = output


def _vcom_value(where: str, given: Any) -> Value:
    value = as_value(where, given, "")
    if not value.unit and 0 < value.number <= MOST_VOLTS:
        raise InputError(
            f'{where}: is {given} volts or a code? Write "{given} V", or hex in quotes.'
        )
    return as_code(value)
