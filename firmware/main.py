"""Runs at power-up. Ctrl-C ends it, which is how mpremote gets in."""

from gammaboard.hardware import Rp2040, read_board
from gammaboard.usb import serve
from gammacore.session import Session

hardware = Rp2040(read_board())
serve(Session(hardware), hardware)
