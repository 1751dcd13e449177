"""Curves as engineers keep them: files, volts, recipes, fitting and the VCOM trim."""

from .fit import fit_curve, read_measurements
from .program import backup, burn_recipe, check_recipe, verify_recipe
from .recipe import Recipe, load
from .trim import trim_vcom
from .volts import Rails
from .writer import save

__all__ = [
    "Rails",
    "Recipe",
    "backup",
    "burn_recipe",
    "check_recipe",
    "fit_curve",
    "load",
    "read_measurements",
    "save",
    "trim_vcom",
    "verify_recipe",
]
