"""A burn that was cut short must be finished with the same codes.

A second trim or calibration could differ by a code from what is half stored.
"""

from datetime import datetime
from pathlib import Path

from ..errors import InputError
from ..recipes.recipe import Recipe
from ..recipes.writer import render, save

_WARNING = "Do not trim or calibrate this panel again."


def save_unfinished(recipe: Recipe) -> str:
    """Save one panel's recipe in the working folder. Returns how to finish that panel."""
    path = Path(f"unfinished-{datetime.now():%Y%m%d-%H%M%S}-{recipe.digest[:6]}.toml")
    try:
        save(recipe, path)
    except InputError:
        return f"{_WARNING} Save this as a recipe, and burn it:\n{render(recipe, '.toml').decode()}"
    return f"{_WARNING} To finish it, run gammaprog burn {path}, with this panel seated."
