"""Burn a curve as one phase of an OpenHTF test: python openhtf_station.py CURVE SERIAL"""

import sys

import openhtf as htf

from gammaprog.line.htf import GammaprogPlug


@htf.plug(gamma=GammaprogPlug)
@htf.measures(htf.Measurement("words_written"), htf.Measurement("writes_left").in_range(minimum=2))
def burn_gamma(test: htf.TestApi, gamma: GammaprogPlug) -> None:
    burned = gamma.burn(curve)  # a fault raises, and the test does not pass
    gamma.verify(curve)
    test.measurements.words_written = burned.written
    test.measurements.writes_left = burned.left  # a BUF08821 counts them


if __name__ == "__main__":
    curve, serial = sys.argv.pop(1), sys.argv.pop(1)  # OpenHTF reads the rest
    sys.exit(0 if htf.Test(burn_gamma).execute(test_start=lambda: serial) else 1)
