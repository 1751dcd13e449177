"""A Pico W has about 72 kB less heap than a Pico. Here boot.py takes that much before we start."""

import pytest

from support.flashed import flashed, on_rp2040
from support.rigs import curve_for

pytestmark = [*on_rp2040("pico_light"), pytest.mark.slow]

# An edge on a spare pin leaves the free heap in small pieces, as a long day of requests may.
BOOT = """\
import gc, machine
kept = [None] * 100
def break_up(pin):
    try:
        for n in range(len(kept)):
            kept[n] = bytearray(800)
    except MemoryError:
        for n in range(0, len(kept), 2):
            kept[n] = None
        print("broken up")
machine.Pin(22, machine.Pin.IN).irq(break_up, machine.Pin.IRQ_RISING)
gc.collect()
ballast = bytearray(gc.mem_free() - 169_000)
"""


def test_the_longest_light_reading_after_a_burn():
    rig = flashed("pico_light", BOOT)
    rig.burn(curve_for(rig.seat("buf20820")))
    for level in (False, True):
        rig.pico.mcu.gpio[22].set_input_value(level)
    assert rig.pico.exchange(b"")[0].startswith(b"broken up")
    assert int(rig.ok("light hz=10")["level"]) == pytest.approx(1200, rel=0.015)
