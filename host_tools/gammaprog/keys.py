"""A recipe's keys. Each is declared once, as a field: `name: Annotated[type, rule] = default`.

Reading, writing and the hash all follow from that. A rule is given what the file says. It returns
the value, or raises `InputError` with the rest of a sentence that begins with the key's name.
"""

import functools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, get_type_hints

from .errors import InputError

Rule = Callable[[Any], Any]


@functools.cache
def declared(kind: type) -> dict[str, Rule]:
    hints = get_type_hints(kind, include_extras=True).items()
    return {name: hint.__metadata__[0] for name, hint in hints if hasattr(hint, "__metadata__")}


def read_keys(where: str, kind: type, table: Mapping[str, Any]) -> dict[str, Any]:
    """The values of those keys of `kind` that `table` has."""
    values = {}
    for name, rule in declared(kind).items():
        if table.get(name) is not None:
            try:
                values[name] = rule(table[name])
            except InputError as error:
                raise InputError(f"{where}: {name} {error}") from None
    return values


def whole(low: int, high: float = math.inf) -> Rule:
    return _within(low, high, "a whole number", int)


def number(low: float, high: float) -> Rule:
    return _within(low, high, "a number", float)


def _within(low: float, high: float, what: str, kind: type[float] | type[int]) -> Rule:
    def rule(given: Any) -> float:
        if type(given) not in (int, kind) or not low <= given <= high:
            limits = f"from {low:g} up" if high == math.inf else f"from {low:g} to {high:g}"
            raise InputError(f"must be {what} {limits}, with no unit or quotes, not {given!r}.")
        return kind(given)

    return rule


def flag(given: Any) -> bool:
    if type(given) is not bool:
        raise InputError(f"must be true or false, with no quotes, not {given!r}.")
    return given


def one_of(choices: tuple[str, ...]) -> Rule:
    def rule(given: Any) -> Any:
        if given not in choices:
            raise InputError(f"is one of {', '.join(choices)}.")
        return given

    return rule


def list_of(kind: type, example: str) -> Rule:
    def rule(given: Any) -> tuple[Any, ...]:
        if not isinstance(given, list | tuple) or any(type(each) is not kind for each in given):
            raise InputError(f"must be a list, such as {example}.")
        return tuple(given)

    return rule


def least_and_most(example: str) -> Rule:
    def rule(given: Any) -> tuple[float, float]:
        match given:
            case [low, high] if {type(low), type(high)} <= {int, float} and 0 < low < high < 1e9:
                return float(low), float(high)
        raise InputError(
            f"is two numbers above 0, the least and then the most, such as {example}, "
            f"not {given!r}."
        )

    return rule


def pattern(given: Any, flags: int = 0) -> str:
    if not isinstance(given, str):
        raise InputError("must be text in quotes.")
    try:
        re.compile(given, flags)
    except (re.error, ValueError) as error:
        raise InputError(f"is no regular expression: {error}.") from error
    return given


def pattern_around_serial(given: Any) -> str:
    if (groups := re.compile(pattern(given, re.ASCII)).groups) != 1:
        raise InputError(
            f"needs one group in round brackets, around the serial, and it has {groups}. "
            "Write (?:...) for any other group."
        )
    return str(given)
