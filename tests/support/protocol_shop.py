"""shop://NAME is one fixture of the simulated shop."""

import serial

from gammaprog.sim import protocol_sim

serial.protocol_handler_packages.append("support")


class Serial(protocol_sim.Serial):
    cables = None  # by name; each has a simulator's `feed`
    change_panel = None  # the shop has an operator

    def open(self):
        self.simulator = self.cables[self.port.removeprefix("shop://")]
        self._replies, self.is_open = b"", True
