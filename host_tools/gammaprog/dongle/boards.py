"""Board files: which RP2040 pin carries which signal."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gammacore.controls import AT_REST

from ..errors import InputError
from ..files import check_format, check_keys, parse_toml, read_bytes

_PACKAGE = Path(__file__).resolve().parents[1]
# Holds firmware/ and boards/: inside the package in a wheel, the project's top in a checkout.
SOURCES = _PACKAGE / "_dongle" if (_PACKAGE / "_dongle").is_dir() else _PACKAGE.parents[1]

_SIGNALS = ["sda", "scl", *AT_REST, "vsync", "button"]
_RAIL_LIMIT_VOLTS = {"vs": 20.0, "vsd": 5.5}
_MOST_CORRECTION = 0.1


@dataclass(frozen=True)
class Board:
    name: str
    pins: dict[str, int]
    # Each one's ADC `pin`, and a rail's `ratio` or the light's `full_mv`.
    sense: dict[str, dict[str, Any]]

    @property
    def wired(self) -> set[str]:
        return {*self.pins, *self.sense} - {"sda", "scl"}


def board_names() -> list[str]:
    return sorted(path.stem for path in (SOURCES / "boards").glob("*.toml"))


def load_board(name: str) -> Board:
    """One of ours by name, or a user's by path."""
    path = SOURCES / "boards" / f"{name}.toml" if name in board_names() else Path(name)
    if not path.exists():
        raise InputError(f"{name!r} is neither a file nor one of {', '.join(board_names())}.")
    document = parse_toml(str(path), read_bytes(path))
    check_keys(str(path), document, ["format", "pins", "sense"])
    check_format(str(path), document)
    pins = _table(f"{path}, [pins]", document.get("pins"), _SIGNALS, ["sda", "scl"])
    rails = _table(f"{path}, [sense]", document.get("sense", {}), [*_RAIL_LIMIT_VOLTS, "light"], [])
    sense = {
        name: _sensor(f"{path}, {name}", given)
        if name == "light"
        else _divider(f"{path}, {name}", name, given)
        for name, given in rails.items()
    }
    used: dict[int, str] = {}
    for signal, pin in (pins | {rail: sense[rail]["pin"] for rail in sense}).items():
        first = 26 if signal in sense else 0
        if type(pin) is not int or not first <= pin <= 29:
            raise InputError(f"{path}: {signal} must be a GPIO number from {first} to 29.")
        if used.setdefault(pin, signal) != signal:
            raise InputError(f"{path}: {used[pin]} and {signal} are both on GP{pin}.")
    if pins["sda"] % 2 or (pins["scl"] - pins["sda"]) % 4 != 1:
        raise InputError(
            f"{path}: GP{pins['sda']} and GP{pins['scl']} are not SDA and SCL of one I2C block."
        )
    return Board(re.sub(r"[^a-z0-9_-]", "_", path.stem.lower())[:32], pins, sense)


def _table(where: str, table: object, known: list[str], needed: list[str]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table.")
    check_keys(where, table, known)
    for key in needed:
        if key not in table:
            raise InputError(f"{where} needs {key}.")
    return table


def _sensor(where: str, given: object) -> dict[str, Any]:
    table = {"full_mv": 3200} | _table(
        where, {"pin": given} if type(given) is int else given, ["pin", "full_mv"], ["pin"]
    )
    if type(table["full_mv"]) is not int or not 500 <= table["full_mv"] <= 3300:
        raise InputError(f"{where}: full_mv is where the sensor saturates, from 500 to 3300.")
    return table


def _divider(where: str, rail: str, given: object) -> dict[str, Any]:
    keys = ["pin", "top_ohms", "bottom_ohms"]
    table = _table(where, given, [*keys, "ratio"], keys)
    top, bottom = table["top_ohms"], table["bottom_ohms"]
    if not all(type(ohms) in (int, float) and 0 < ohms < 1e9 for ohms in (top, bottom)):
        raise InputError(f"{where}: the resistances must be positive numbers.")
    ratio = (top + bottom) / bottom
    if _RAIL_LIMIT_VOLTS[rail] / ratio > 3.3:
        raise InputError(
            f"{where}: at {_RAIL_LIMIT_VOLTS[rail]} V this divider puts over 3.3 V on the pin."
        )
    measured = table.get("ratio", ratio)
    # A slip here would move the limits of the supply check.
    if type(measured) not in (int, float) or not abs(measured / ratio - 1) <= _MOST_CORRECTION:
        raise InputError(
            f"{where}: ratio must be a number within {_MOST_CORRECTION:.0%} of {ratio:g}, which "
            "the resistances give. Check them, and measure again."
        )
    return {"pin": table["pin"], "ratio": measured}
