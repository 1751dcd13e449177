"""`store_khz` on the wire, and the two kinds of part that owners have reported."""

import pytest

from gammaprog.sim.i2c import Fault
from support.rigs import SimRig

CURVE = {"out1": 900, "out2": 77}
STORES = ["74 w 00 43 84 P", "74 w 01 40 4d P"]
LOCK = "74 w 14 40 01 P"
STORE_CLOCKS = 37  # four bytes and the STOP


def duration_us(rig, line):
    start = rig.hardware.now
    rig.ok(line)
    return rig.hardware.now - start


@pytest.mark.parametrize("chip", ["buf20820", "buf08821a", "buf08821b"])
def test_a_part_that_needs_a_slow_clock_is_tried_once_and_then_burned_with_one(sim, chip):
    panel = sim.seat(chip, store_clock="slow")
    blank = panel.stored()
    said = sim.refuses(sim.burn_line(CURVE), "verify", "channels=out1 store_khz=400 written=1")
    assert "Check V_S" in said and "set store_khz" in said
    assert [each for each in panel.transfers if each in STORES] == STORES[:1]
    assert panel.stored() == blank

    assert sim.ok(f"chip {chip} store_khz=10")["store_khz"] == "10"
    assert sim.burn(CURVE)["written"] == "2"
    assert (panel.stored(), panel.violations) == (blank | CURVE, [])


def test_a_later_word_that_fails_does_not_blame_the_clock(sim):
    sim.seat("buf20820").dead.add("out2")
    assert "store_khz" not in sim.refuses(sim.burn_line(CURVE), "verify", "the word is faulty")


def test_the_lock_has_the_same_clock_and_the_same_advice(sim):
    panel = sim.seat("buf20820", store_clock="slow")
    panel.chip.otp[0] = 900
    sim.refuses(sim.lock_line(), "verify", "set store_khz")
    assert not panel.chip.locked
    sim.ok("chip store_khz=10")
    sim.ok(sim.lock_line())
    assert panel.chip.locked


@pytest.mark.parametrize("speed", [100, 400, 3400])
def test_it_slows_the_stores_and_nothing_else(speed):
    took = {}
    for option in ("", "store_khz=2"):
        rig = SimRig()
        rig.ok(f"speed {speed}")
        rig.ok(f"chip buf20820 {option}")
        took[option] = duration_us(rig, rig.burn_line(CURVE)) + duration_us(rig, "stored")
    clock_us = 1000 / 2 - 1000 / min(speed, 400)
    assert took["store_khz=2"] - took[""] == pytest.approx(2 * (1 + STORE_CLOCKS) * clock_us)


@pytest.mark.parametrize("kind", ["address_nack", "data_nack", "timeout"])
def test_the_usual_clock_is_back_after_a_store_that_failed(kind):
    clean, rig = SimRig(), SimRig()
    for each in (clean, rig):
        each.ok("chip buf20820 store_khz=2")
        each.panel.transfers.clear()
    clean.burn(CURVE)
    rig.hardware.fault = Fault(kind, list(clean.panel.transfers).index(STORES[0]), 1)
    assert "written=1" in rig.ask(rig.burn_line(CURVE))
    assert duration_us(rig, "readback") == pytest.approx(duration_us(clean, "readback"), abs=50)


@pytest.mark.parametrize("value", ["0", "1", "401", "3400", "-5", "2.5", "0x10", "slow", ""])
@pytest.mark.parametrize("chip", ["", "buf20820", "buf08821a"])
def test_a_clock_out_of_range_is_refused_before_any_transfer(sim, chip, value):
    panel = sim.seat(chip or "buf20820")
    sim.refuses(f"chip {chip} store_khz={value}", "range", "2 to 400")
    assert not panel.transfers


def test_a_chip_with_no_memory_of_its_own_has_no_such_option(sim):
    sim.seat("buf12840")
    sim.refuses("chip store_khz=10", "unsupported")


def test_a_part_that_falls_silent_takes_a_word_for_each_power_cycle(pico):
    panel = pico.seat("buf08821a", after_store="silent")
    for _ in CURVE:
        said = pico.refuses(pico.burn_line(CURVE), "nochip", "power-cycle it and repeat")
        assert "written=1" in said
        panel.power_cycle()
    assert pico.burn(CURVE)["kept"] == "2"
    assert [(store.place, store.value) for store in panel.stores] == list(CURVE.items())


@pytest.mark.parametrize("khz", [pytest.param(2, marks=pytest.mark.slow), 20])
def test_the_rp2040_clocks_only_its_stores_slowly(emulated, khz):
    rig, bus = emulated, emulated.pico.i2c
    panel, bus.timed = rig.seat("buf20820", store_clock="slow"), True
    rig.ok(f"chip store_khz={khz}")
    bus.spans.clear()
    rig.burn(CURVE)
    rig.ok(rig.lock_line())
    slow = {transfer: us for transfer, us in bus.spans if us > 1500}
    assert slow == pytest.approx(
        dict.fromkeys([*STORES, LOCK], STORE_CLOCKS * 1000 / khz), rel=0.05
    )
    assert CURVE.items() <= panel.stored().items() and panel.chip.locked
    assert panel.violations == []
