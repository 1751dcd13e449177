"""Writing curves and recipes, in the format that a file's name asks for."""

import io
import json
from pathlib import Path
from typing import Any, Literal

from ..errors import InputError
from ..files import write_file
from ..formats import image
from .recipe import Recipe

SUFFIXES = (".csv", ".tsv", ".xlsx", ".json", ".toml", *image.SUFFIXES)


def save(recipe: Recipe, path: str | Path, volts: bool = False) -> None:
    """Write `recipe` to the file `path`. It replaces a file that exists.

    The file name gives the format: .csv, .tsv, .xlsx, .json or .toml. For a BUF12840, .hex or .bin
    gives an EEPROM image. Only .toml keeps all the recipe's settings. With `volts=True`, it writes
    volts in place of codes.

    Raises `InputError` for another format, for volts without rails, or if it cannot write the file.
    """
    path = Path(path)
    write_file(path, render(recipe, path.suffix, volts=volts))


def render(recipe: Recipe, suffix: str, volts: bool = False) -> bytes:
    suffix = suffix.lower() or ".csv"
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot write {suffix} files. Use one of {', '.join(SUFFIXES)}.")
    if suffix in image.SUFFIXES:
        if recipe.chip != image.CHIP.NAME:
            raise InputError(f"Only a {image.CHIP.NAME} keeps its curves in an EEPROM.")
        return image.make_image(recipe.banks, recipe.options, suffix in image.HEX_SUFFIXES)
    scale = recipe.scale
    if volts and not scale:
        raise InputError(
            "Volts need the chip and its rails. Give --chip and --vs. A BUF20820 also needs "
            "--vrefh and --vrefl. In Python, give chip= and rails= to load."
        )
    banks: dict[int | None, dict[str, Any]] = {
        bank: {
            channel: round(scale.volts(code), 4) if scale and volts else code
            for channel, code in codes.items()
        }
        for bank, codes in recipe.banks.items()
    }
    if suffix == ".toml":
        return _toml(recipe, banks, volts=volts).encode()
    if suffix == ".json":
        return _json(recipe, banks, "volts" if volts else "codes").encode()
    head = ["bank", "channel", "volts" if volts else "code"]
    rows = [head, *([bank, *pair] for bank, values in banks.items() for pair in values.items())]
    if None in banks:
        rows = [row[1:] for row in rows]
    if suffix == ".xlsx":
        return _workbook(rows)
    delimiter = "\t" if suffix == ".tsv" else ","
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows).encode()


def _workbook(rows: list[list[Any]]) -> bytes:
    import openpyxl

    book, data = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Curve")
    for row in rows:
        sheet.append(row)
    book.save(data)
    return data.getvalue()


def _json(
    recipe: Recipe, banks: dict[int | None, dict[str, Any]], unit: Literal["volts", "codes"]
) -> str:
    document: dict[str, Any] = {"format": 1}
    if recipe.chip:
        document["chip"] = recipe.chip
    if recipe.rails.given():
        document["rails"] = recipe.rails.given()
    for bank, values in banks.items():
        document |= {unit: values} if bank is None else {f"bank{bank}": {unit: values}}
    return json.dumps(document, indent=2) + "\n"


def _toml(recipe: Recipe, banks: dict[int | None, dict[str, Any]], *, volts: bool) -> str:
    options: dict[str, Any] = dict(recipe.options)
    for key in ("blank", "store_khz"):
        if key in options:
            options[key] = int(options[key])
    if "force" in options:
        options["force"] = True
    trim = recipe.trim
    flicker = {k: v for k, v in recipe.flicker._asdict().items() if v} if recipe.flicker else {}
    tables: dict[str, dict[str, Any]] = {
        "": {"format": 1, "name": recipe.name} | ({"lock": recipe.lock} if recipe.chip else {}),
        "chip": {"name": recipe.chip, **options} if recipe.chip else {},
        "rails": recipe.rails.given(),
        "vcom": {"channel": trim.channel, "trim": [trim.low, trim.high], **flicker} if trim else {},
        "gamma": recipe.gamma.given() if recipe.gamma else {},
        "line": recipe.line_keys,
    }
    for bank, values in banks.items():
        tables["curve" if bank is None else f"bank{bank}"] = {
            channel: f"{value:.4f} V" if volts else value for channel, value in values.items()
        }
    # For these few kinds of value, TOML's spelling is JSON's.
    return "\n".join(
        (f"[{title}]\n" if title else "")
        + "".join(
            f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in table.items()
        )
        for title, table in tables.items()
        if table or title.startswith("bank")
    )
