"""Simulated panels: the real firmware core on byte-level models of the chips.

The models are written from the datasheets and share no constant with the drivers.
"""

from .panel import Panel
from .simulator import Simulator, simulator_of

__all__ = ["Panel", "Simulator", "simulator_of"]
