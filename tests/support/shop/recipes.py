"""Every kind of recipe, for each chip, in two revisions whose curves differ."""

import functools
from dataclasses import replace
from pathlib import Path

from gammaprog.curves import Recipe
from gammaprog.formats.reader import read_source
from gammaprog.recipes.recipe import Trim
from gammaprog.recipes.resolve import resolve

from ..light import recipe_text

KINDS = {
    "buf20820": ["curve", "lock", "trim", "VCOM alone", "preprogrammed", "gamma", "gamma, trim"],
    "buf08821a": [
        *("curve", "two banks", "hidden bank", "trim", "VCOM alone", "preprogrammed"),
        *("gamma", "gamma, trim"),
    ],
    "buf12840": ["curve", "two banks", "hidden bank", "preprogrammed", "gamma"],
}


@functools.cache
def recipe_of(chip, kind, revision):
    name = f"{kind} {revision}"
    shift = 0 if revision == "A" else 2
    trim = Trim("vcom1" if chip == "buf20820" else "vcom", 390, 490)
    if "gamma" in kind:
        text = recipe_text(chip, vcom="trim = [390, 490]" if "trim" in kind else "value = 440")
        recipe = resolve(read_source(Path("r.toml"), lambda path: text.encode()))
        curve = dict(recipe.banks[None])
        curve[next(iter(curve))] += shift
        return replace(recipe, name=name, banks={None: curve})
    curve = {"out1": 900 + shift, "out2": 700, "out3": 300 + shift}
    if chip == "buf20820":  # so that a word is still to come when VCOM has been stored
        curve["vcom2"] = 100
    settings = {
        "curve": {},
        "lock": {"lock": True},
        "two banks": {"banks": {0: curve, 1: {"out1": 800 + shift}}},
        "hidden bank": {"banks": {1: curve}},
        "trim": {"trim": trim},
        "VCOM alone": {"banks": {None: {}}, "trim": trim._replace(high=trim.high + shift)},
        "preprogrammed": {"preprogrammed": True},
    }[kind]
    options = {"eeprom": "24c04"} if chip == "buf12840" else {}
    return Recipe(name=name, chip=chip, options=options, **{"banks": {None: curve}} | settings)


def edited(recipe):
    """Another hash, and the same codes."""
    return replace(recipe, serial_pattern=None if recipe.serial_pattern else r"SN\d")
