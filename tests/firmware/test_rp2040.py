"""What only the real runtime can show: the heap, Ctrl-C, interrupts and the PIO's pins."""

import os
import random
import re

import pytest

from support.protocol_emu import stream
from support.rigs import curve_for, pairs, sealed
from support.timing import high_speed_faults

BLANKING_US = 200  # a switch later than this would be seen in the picture
# A spare pin's interrupt reports the heap from inside the running firmware.
HEAP_PROBE = (
    "import gc, machine; machine.Pin(22, machine.Pin.IN)"
    ".irq(lambda _: (gc.collect(), print(gc.mem_free())), machine.Pin.IRQ_RISING); "
)


def free_heap(rig):
    pin = rig.pico.mcu.gpio[22]
    pin.set_input_value(False)
    pin.set_input_value(True)
    return int(rig.pico.exchange(b"")[0])


def test_the_heap_stays_flat(emulated):
    rig, count = emulated, int(os.environ.get("HEAP_REQUESTS", "250"))
    rig.restart(HEAP_PROBE)
    rig.seat("buf08821a")
    light = ["latch", "readback", "speed", "show 1", "set out1={n} latch", "set vcom={n}", "sense"]
    light += ["set {n} 2 3 4 5 6 7 8 9 latch", "nonsense{n}", "set out1=9{n}99", "\x01", "help set"]
    heavy = [
        "check out1={n}",
        "acquire",
        "status",
        "chip",
        "verify out2={n}",
        "burn out1={n}",
        "info",
    ]
    heavy += ["cache 1 2 3 4 5 6 7 8 {n} slot=1", rig.burn_line({"out3": 7})]
    for line in [*heavy, *light, *light]:  # so that whatever is made once has been made
        rig.ask(line.format(n=1))
    rig.ok("latch")
    levels, choose = [free_heap(rig)], random.Random(1)
    for n in range(1, count + 1):
        line = choose.choice(heavy if n % 25 == 3 else light).format(n=n % 1024)
        assert "internal" not in rig.ask(sealed(f"@{n} {line}") if n % 5 == 0 else line)
        if n % (count // 5) == 0:
            rig.ok("latch")
            levels.append(free_heap(rig))
    print(f"free heap over {count} requests: {levels}")
    assert min(levels) > 120_000
    assert max(levels) - min(levels) < 1000  # the least leak, a block in a request, is 4000


def test_a_flood_with_no_line_end_takes_no_memory(emulated):
    emulated.restart(HEAP_PROBE)
    emulated.dirty = True
    panel, before = emulated.seat("buf20820"), free_heap(emulated)
    flood = int(os.environ.get("FLOOD_BYTES", "10000"))
    emulated.pico.usb.to_device += b"set out1=1 " * (flood // 11)
    assert emulated.pico.run(lambda: not emulated.pico.usb.to_device, flood)
    emulated.wait(10)
    assert free_heap(emulated) > before - 500
    emulated.refuses("", "syntax", "over 512 bytes")
    assert not panel.transfers


def test_ctrl_c_waits_for_the_burn(emulated):
    pico, panel = emulated.pico, emulated.seat("buf08821a")
    pico.usb.to_device += emulated.burn_line(curve_for(panel)).encode() + b"\n"
    assert pico.run(lambda: panel.stores, 100)
    assert len(panel.stores) < 9
    answer = pico.exchange(b"\x03", b">>> ")[0]
    assert answer.startswith(b"ok written=9")
    assert panel.stored() == curve_for(panel)
    emulated.restart()


def test_a_spike_on_the_button_is_no_press(emulated_line):
    emulated_line.ok("button")
    emulated_line.press(ms=1)
    assert emulated_line.ok("button") == {"pressed": "0"}


def test_high_speed_edges_meet_the_timing_table(emulated_line):
    rig, pico = emulated_line, emulated_line.pico
    panel = rig.seat("buf20820")
    rig.ok("speed 3400")
    rig.ok("chip")
    pico.edges.clear()
    rig.ok(f"set {pairs(curve_for(panel))} latch")
    assert rig.codes("readback") == panel.outputs == curve_for(panel)
    assert pico.edges[-1][1:] == (1, 1) and panel.transfers[-1].endswith("P")
    assert high_speed_faults(pico.edges) == []
    rig.seat("buf08821a")  # which refuses a pointer of the chip that the dongle expects
    rig.refuses("set out12=1 latch", "bus", "refused byte 1")
    assert rig.panel.transfers[-1] == "74 w 0b nack P"


@pytest.mark.parametrize("khz", [400, 3400])
def test_garbage_collection_does_not_delay_the_switch(emulated_line, khz):
    rig, pico = emulated_line, emulated_line.pico
    rig.restart(HEAP_PROBE)
    pico.i2c.timed = True
    panel = rig.seat("buf20820")
    rig.ok(f"speed {khz}")
    for slot in (0, 1):
        rig.ok(f"cache {' '.join(map(str, curve_for(panel, slot).values()))} slot={slot}")
    rig.video(240)
    rig.ok("play 0 1")
    rig.wait(5)
    panel.shown.clear()
    pico.vsync_edges.clear()
    for _ in range(3):  # each collection is longer than a frame
        free_heap(rig)
    rig.video(None)
    rig.wait(2)
    switches = [time for time, _ in panel.shown if time > pico.vsync_edges[0]]
    delays = [time - edge for time, edge in zip(switches, pico.vsync_edges, strict=True)]
    assert len(delays) >= 4 and max(delays) < BLANKING_US


def test_a_panel_pulled_during_play_is_reported(emulated_line):
    rig = emulated_line
    panel = rig.seat("buf08821a")
    rig.ok(f"cache {pairs(curve_for(panel))} slot=0")
    rig.video(240)
    rig.ok("play 0")
    rig.wait(10)
    panel.power_off()
    rig.wait(10)
    assert re.match('err bus "A transfer failed', rig.ask("stop"))


def test_a_stream_from_the_host_misses_no_frame(emulated_line):
    emulated_line.dirty = True
    played, delays = stream(emulated_line, frames=30)
    assert (played.shown, played.missed) == (30, 0)
    assert max(delays) < BLANKING_US


def test_edges_that_come_too_fast_do_not_starve_the_dongle(emulated_line):
    rig = emulated_line
    rig.pico.i2c.timed = True
    rig.ok(f"cache {pairs(curve_for(rig.seat('buf08821a')))} slot=0")
    rig.video(60_000)
    rig.ok("play 0")
    rig.wait(8)
    rig.refuses("stop", "bus", "too fast")


def playing_two_curves(rig, khz):
    rig.pico.i2c.timed = True
    panel = rig.seat("buf20820")
    rig.ok(f"speed {khz}")
    for slot in (0, 1):
        rig.ok(f"cache {' '.join(map(str, curve_for(panel, slot).values()))} slot={slot}")
    rig.ok("play 0 1")
    panel.shown.clear()
    rig.pico.vsync_edges.clear()
    return panel


@pytest.mark.parametrize(
    ("khz", "hz", "glitch_us"),
    [(400, 240, 41), (3400, 240, 1500), pytest.param(100, 100, 41, marks=pytest.mark.slow)],
)
def test_a_glitch_after_each_edge_switches_nothing(emulated_line, khz, hz, glitch_us):
    rig, panel = emulated_line, playing_two_curves(emulated_line, khz)
    rig.pico.video(hz, glitch_us)
    rig.wait(5.9 * 1000 / hz)
    rig.video(None)
    edges = rig.pico.vsync_edges[1:]  # the first only preloads
    delays = [time - edge for (time, _), edge in zip(panel.shown, edges, strict=True)]
    assert 0 < min(delays) <= max(delays) < BLANKING_US
    assert rig.ok("stop") == {"shown": "4", "missed": "0"}


def test_a_later_glitch_counts_as_a_frame_as_the_manual_says(emulated_line):
    rig, panel = emulated_line, playing_two_curves(emulated_line, 400)
    rig.pico.video(120, glitch_us=3000)
    rig.wait(2.9 * 1000 / 120)
    rig.video(None)
    assert len(panel.shown) == 2 * len(rig.pico.vsync_edges) - 1  # the first edge only preloads


@pytest.mark.slow
@pytest.mark.parametrize(("khz", "hz"), [(100, 300), (3400, 700)])
def test_frames_that_are_too_short_are_not_taken_for_glitches(emulated_line, khz, hz):
    playing_two_curves(emulated_line, khz)
    emulated_line.video(hz)
    emulated_line.wait(8 * 1000 / hz)
    emulated_line.refuses("stop", "bus", "too fast")


def test_en_is_driven_last_since_it_switches_the_buffer_on(emulated_line):
    driven = emulated_line.pico.first_driven
    assert {"ld", "bksel", "wp"} <= set(driven[: driven.index("en")])
