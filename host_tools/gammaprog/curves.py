"""Curve files, recipes, volts, curve fitting, calibration and the VCOM trim."""

from .optics.fitting.fit import fit_curve, read_measurements
from .optics.instruments.optics import Meter, Optics, Patterns
from .optics.ramp import measure
from .optics.vcom.trim import trim_vcom
from .procedure.calls import burn_calibrated, burn_recipe, calibrate, check_recipe, program_panel
from .procedure.plan import Plan
from .recipes.on_panel import backup, verify_recipe
from .recipes.recipe import Recipe, Trim
from .recipes.resolve import load
from .recipes.volts import Rails
from .recipes.writer import save

__all__ = [
    "Meter",
    "Optics",
    "Patterns",
    "Plan",
    "Rails",
    "Recipe",
    "Trim",
    "backup",
    "burn_calibrated",
    "burn_recipe",
    "calibrate",
    "check_recipe",
    "fit_curve",
    "load",
    "measure",
    "program_panel",
    "read_measurements",
    "save",
    "trim_vcom",
    "verify_recipe",
]
