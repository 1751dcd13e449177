"""The RP2040 side of the dongle: machine.I2C, pins, ADC, USB stdio and PIO."""
