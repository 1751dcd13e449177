"""An OpenHTF plug. It needs the `openhtf` extra."""

from collections.abc import Callable
from pathlib import Path

from openhtf.plugs import BasePlug
from openhtf.util import configuration

from ..dongle import Dongle
from ..dongle.replies import Burned
from ..errors import InputError
from ..optics.instruments import Optics
from ..optics.ramp import Ramp
from ..procedure.calls import Programmed, program_panel
from ..procedure.plan import Plan
from ..recipes.on_panel import verify_recipe
from ..recipes.recipe import Recipe
from ..recipes.resolve import load

_PORT = configuration.CONF.declare(
    "gammaprog_port",
    "The dongle's port. By default GAMMAPROG_PORT, or the only one.",
    default_value=None,
)


class GammaprogPlug(BasePlug):  # type: ignore[misc]
    """One connection for one test. `dongle` is the whole `Dongle` API."""

    def __init__(self) -> None:
        super().__init__()
        self.dongle = Dongle.open(_PORT.value)

    def burn(
        self,
        recipe: str | Path,
        vcom: int | None = None,
        *,
        flicker: Callable[[], float] | None = None,
    ) -> Burned:
        """Burn and verify a recipe or curve file. Warnings are logged, and are in the result.

        A recipe that trims VCOM needs this panel's `vcom`, or `flicker` as in `program_panel`.
        """
        return self._program(recipe, vcom, flicker, optics=None).burned

    def calibrate(
        self,
        recipe: str | Path,
        optics: Optics,
        vcom: int | None = None,
        *,
        flicker: Callable[[], float] | None = None,
    ) -> Ramp:
        """Calibrate this panel to a recipe's [gamma], and burn it. Returns its light after."""
        if not self._load(recipe).gamma:
            raise InputError(f"{recipe} has no [gamma] table, with the grey level of each tap.")
        light = self._program(recipe, vcom, flicker, optics).light
        assert light
        return light

    def verify(self, recipe: str | Path) -> None:
        """Raise `VerifyError` unless memory holds the recipe, or a calibration of it."""
        verify_recipe(self.dongle, self._load(recipe))

    def tearDown(self) -> None:
        self.dongle.close()

    def _load(self, recipe: str | Path) -> Recipe:
        return load(recipe, self.dongle.selected().name)

    def _program(
        self,
        recipe: str | Path,
        vcom: int | None,
        flicker: Callable[[], float] | None,
        optics: Optics | None,
    ) -> Programmed:
        loaded = self._load(recipe)
        if vcom is not None:
            loaded = loaded.with_vcom(vcom)
        return program_panel(self.dongle, loaded, flicker=flicker, optics=optics, confirm=self._log)

    def _log(self, plan: Plan) -> bool:
        for warning in plan.warnings:
            self.logger.warning("%s", warning)
        return True
