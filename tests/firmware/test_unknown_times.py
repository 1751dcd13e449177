"""Each time that we only assume, at 1, 3 and 10 times its value, and then far beyond that."""

import itertools

import pytest

from support.rigs import SimRig, curve_for, pairs

# 650 us is the rate of a BUF08821, 830 us the slowest related chip, and 1000 us our first wait.
ASSUMED_US = [("acquire_us", 650), ("acquire_us", 830), ("acquire_us", 1000)]
ASSUMED_US += [("single_us", 40), ("store_us", 250)]
TIMES = [{name: us * factor} for name, us in ASSUMED_US for factor in (1, 3, 10)]
TIMES += [{"acquire_us": 6500, "single_us": 400, "store_us": 2500}]
KINDS = [
    {"landing": landing, "busy": busy, "speed": speed}
    for landing, busy, speed in itertools.product(
        ["together", "in_turn"], ["answers", "silent"], [100, 400, 3400]
    )
]


def showing_its_curve(speed=400, **build):
    """The worst start: the registers hold what the memory is to be checked for."""
    rig = SimRig("pico")
    panel = rig.seat("buf20820", **build)
    curve = curve_for(panel)
    rig.ok(f"speed {speed}")
    rig.ok(f"set {pairs(curve)} latch")
    return rig, panel, curve


@pytest.mark.parametrize("times", TIMES, ids=str)
def test_a_buf20820_burns_and_locks(times):
    for kind in KINDS:
        rig, panel, curve = showing_its_curve(**kind, **times)
        assert rig.ok(f"check {pairs(curve)}")["write"] == "20", kind
        assert rig.burn(curve)["written"] == "20", kind
        rig.ok(rig.lock_line())
        rig.ok(f"verify {pairs(curve)}")
        assert rig.ok("status")["locked"] == "1"
        assert (panel.stored(), len(panel.stores), panel.violations) == (curve, 21, []), kind


@pytest.mark.parametrize("times", TIMES, ids=str)
def test_registers_never_pass_for_memory(times):
    for kind in KINDS:
        for line in ("stored", "acquire", "acquire vcom2"):  # each as the chip's first acquire
            rig, panel, curve = showing_its_curve(**kind, **times)
            assert set(rig.codes(line).values()) == {0}, (kind, line)
        for channel in ("out1", "out10", "vcom2"):
            rig, panel, curve = showing_its_curve(**kind, **times)
            rig.refuses(f"verify {channel}={curve[channel]}", "verify", "loads 0 from memory")
        rig, panel, curve = showing_its_curve(**kind, **times)
        rig.ok("stored")
        rig.wait(100)
        assert panel.outputs == curve, kind  # no load ends after the outputs were put back


@pytest.mark.parametrize("times", TIMES, ids=str)
def test_a_burn_stops_at_the_first_word_that_does_not_take(times):
    for kind in KINDS:
        rig, panel, curve = showing_its_curve(**kind, **times)
        panel.dead.add("out2")
        rig.refuses(rig.burn_line(curve), "verify", "out2 holds 0, 50 ms after")
        assert len(panel.stores) == 2, kind


@pytest.mark.parametrize("landing", ["together", "in_turn"])
@pytest.mark.parametrize(
    ("times", "named"),
    [
        ({"acquire_us": 20_000}, "takes more than 10 ms"),
        ({"single_us": 20_000}, "takes more than 10 ms"),
        ({"acquire_us": 900_000}, "within 50 ms"),
    ],
    ids=str,
)
def test_a_chip_that_is_slower_still_is_refused_and_the_time_is_named(times, named, landing):
    rig, panel, curve = showing_its_curve(landing=landing, **times)
    said = rig.refuses(rig.burn_line(curve), "verify", named)
    assert "contacts" not in said and ("V_S" in said) == (named == "within 50 ms")
    assert "written=0" in said and panel.stores == []


def test_a_longer_wait_is_remembered():
    rig, _, _ = showing_its_curve(acquire_us=3000)
    took_ms = []
    for _ in range(2):
        start = rig.hardware.now
        rig.ok("stored")
        took_ms.append((rig.hardware.now - start) / 1000)
    assert took_ms[1] < 15 < took_ms[0]


def test_after_one_slow_store_no_other_is_disturbed():
    rig, panel, curve = showing_its_curve(store_us=2500, busy="silent")
    panel.transfers.clear()
    rig.burn(curve)
    assert list(panel.transfers).count("74 w nack P") == 1


@pytest.mark.parametrize("chip", ["buf20820", "buf08821a"])
def test_memory_that_happens_to_hold_the_marks(sim, chip):
    panel = sim.seat(chip)
    *_, last = panel.outputs
    sim.burn({"out1": 900, last: 448})
    for first_code, last_code in itertools.product(range(896, 904), range(448, 456)):
        sim.ok(f"set out1={first_code} {last}={last_code} latch")
        assert sim.codes("stored") == panel.stored()
        assert sim.codes("acquire out1") == {"out1": 900}


@pytest.mark.parametrize("landing", ["together", "in_turn"])
@pytest.mark.parametrize("name", ["acquire_us", "single_us"])
def test_a_very_late_load_is_not_taken_for_a_later_acquires(name, landing):
    for ms in range(12, 260):
        rig, panel, curve = showing_its_curve(landing=landing, **{name: 1000 * ms})
        rig.refuses(rig.burn_line(curve), "verify")
        assert panel.stores == [], ms


def test_a_lock_that_could_not_be_read_back_is_not_sent():
    rig, panel, _ = showing_its_curve(single_us=20_000)
    panel.chip.otp[0] = 900
    rig.refuses(rig.lock_line(), "verify", "takes more than 10 ms")
    assert panel.stores == []


@pytest.mark.parametrize("times", TIMES, ids=str)
def test_a_lock_that_stops_all_writes_is_named_whatever_the_times(times):
    rig, _, curve = showing_its_curve(locks="all", busy="silent", **times)
    rig.burn(curve)
    rig.ok(rig.lock_line())
    rig.ok("chip buf20820")  # which forgets the waits
    rig.refuses("check out2=1023", "locked")


@pytest.mark.parametrize("acquire_us", [650, 6500])
def test_a_reset_has_ended_when_it_is_answered(acquire_us):
    rig, _, _ = showing_its_curve(acquire_us=acquire_us, landing="in_turn")
    rig.ok("reset")
    assert set(rig.codes("readback").values()) == {0}


@pytest.mark.parametrize("speed", [100, 400])
@pytest.mark.parametrize("store_us", [5000, 15_000, 50_000])
def test_an_eeprom_with_slow_writes_burns(sim, store_us, speed):
    panel = sim.ready("buf12840", store_us=store_us)
    sim.ok(f"speed {speed}")
    sim.burn(curve_for(panel))
    assert (panel.stored(), panel.violations) == (curve_for(panel), [])
