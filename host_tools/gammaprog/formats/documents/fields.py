"""The values of a document's keys, checked for their type."""

from typing import Any

from ...errors import InputError
from ...files import check_keys
from ..values import Value, clean, parse_value, unmistakable


def as_text(given: Any) -> str:
    if isinstance(given, float):
        return unmistakable(given)
    return "" if given is None else clean(str(given))


def as_value(where: str, given: Any, unit: str) -> Value:
    try:
        return parse_value(as_text(given), unit)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def subtable(where: str, document: dict[str, Any], key: str, known: list[str]) -> dict[str, Any]:
    table: dict[str, Any] = typed(where, document, key, dict) or {}
    check_keys(f"{where}, [{key}]", table, known)
    return table


def typed(where: str, table: dict[str, Any], key: str, kind: type) -> Any:
    if table.get(key) is not None and type(table[key]) is not kind:
        wanted = {
            str: "text in quotes",
            bool: "true or false",
            int: "a whole number",
            dict: "a table",
        }
        raise InputError(f"{where}: {key} must be {wanted[kind]}.")
    return table.get(key)
