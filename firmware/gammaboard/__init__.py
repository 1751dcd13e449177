"""The RP2040 side of the dongle: machine.I2C, pins, ADC, USB stdio and PIO."""

import sys

# Here, so that it comes before any module of this package. They write to the RP2040's registers
# by address, and an RP2350 has other things at those addresses.
_MACHINE = getattr(sys.implementation, "_machine", "")
if "RP2040" not in _MACHINE:
    raise OSError("gammaprog needs an RP2040. It does not support this board: " + _MACHINE)
