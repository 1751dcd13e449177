"""Runs at power-up. Ctrl-C ends it, which is how mpremote gets in."""

# ruff: noqa: E402

import gc

# Loading leaves garbage among the objects that stay. Unless it is collected on the way, the free
# heap ends in small pieces, and a Pico W has no room for the light sensor's buffers.
gc.threshold(32_000)

from gammaboard.hardware import open_board

hardware = open_board()  # early, since the sensor's samples need 26 kB in one piece

from gammaboard.usb import serve
from gammacore.session import Session

session = Session(hardware)
gc.threshold(-1)  # from here on, collect only when the heap is full
serve(session, hardware)
