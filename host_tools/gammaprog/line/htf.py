"""An OpenHTF plug. It needs the `openhtf` extra."""

from collections.abc import Callable
from pathlib import Path

from openhtf.plugs import BasePlug
from openhtf.util import configuration

from ..dongle import Dongle
from ..dongle.replies import Burned
from ..optics.instruments.optics import Optics
from ..optics.ramp import Ramp
from ..procedure.calls import Programmed, program_panel
from ..procedure.plan import Plan
from ..recipes.on_panel import verify_recipe
from ..recipes.recipe import Recipe
from ..recipes.resolve import load
from ..settings import require_gamma

_PORT = configuration.CONF.declare(
    "gammaprog_port",
    "The dongle's port. By default GAMMAPROG_PORT, or the only one.",
    default_value=None,
)


class GammaprogPlug(BasePlug):  # type: ignore[misc]
    """An OpenHTF plug, which holds one connection for one test.

    The OpenHTF setting `gammaprog_port` names the port. Its default is that of `Dongle.open`. The
    attribute `dongle` is the open `Dongle`.
    """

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
        """Burn and verify the recipe or curve file at `recipe`. **A burn cannot be undone.**

        If the recipe trims VCOM, give this panel's code as `vcom`, or give `flicker` as in
        `program_panel`. Warnings do not stop the burn, even one about another V_S. They are logged,
        and are in the result. The errors are those of `load` and `program_panel`.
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
        """Calibrate this panel with `optics`, and burn it. **A burn cannot be undone.**

        `recipe` is the path of a recipe with `[gamma]`. `vcom`, `flicker`, the warnings and the
        errors are as in `burn`. It returns the light that was measured after the burn.
        """
        require_gamma(str(recipe), self._load(recipe).gamma)
        light = self._program(recipe, vcom, flicker, optics).light
        assert light
        return light

    def verify(self, recipe: str | Path) -> None:
        """Raise `VerifyError` unless the panel holds the file `recipe`, or a calibration of it."""
        verify_recipe(self.dongle, self._load(recipe))

    def tearDown(self) -> None:
        """Close the dongle. OpenHTF calls this at the end of the test."""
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
