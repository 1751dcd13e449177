"""A meter and a pattern source, both on whichever panel a simulator has seated."""

from ..settings import Gamma
from .simulator import Simulator


class SimInstruments:
    """`gamma` says how the panel's source driver is wired, as it does of a real one."""

    name = "simulator"

    def __init__(self, simulator: Simulator, gamma: Gamma | None = None) -> None:
        self._simulator, self._gamma = simulator, gamma
        self.serial = simulator.hardware.serial

    def luminance(self) -> float:
        return self._simulator.panel.light.read()

    def flicker(self, hz: float) -> float:
        return self._simulator.panel.flicker()

    def show(self, grey: int, white: int, pattern: str) -> None:
        light, gamma = self._simulator.panel.light, self._gamma
        if gamma:
            light.wire(gamma.greys, gamma.white, gamma.channels)
        light.show(grey / white, pattern)

    def sleep(self, seconds: float) -> None:
        """On the simulator's clock."""
        self._simulator.hardware.wait_ms(1000 * seconds)
