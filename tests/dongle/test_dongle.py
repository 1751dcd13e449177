import pytest

import gammaprog
from gammacore.errors import DongleError
from gammaprog import ConflictError, InputError, LinkError, RangeError, RequestSyntaxError
from gammaprog.sim.i2c import Fault
from support.rigs import CHIPS, curve_for


@pytest.mark.parametrize("chip", CHIPS)
def test_what_is_read_back_can_be_burned(open_sim, chip):
    dongle, simulator = open_sim(chip)
    panel = simulator.panel
    dongle.chip(chip, eeprom="24c04" if panel.eeprom else None)
    dongle.set(dict(reversed(curve_for(panel).items())), latch=True)
    assert dongle.check(dongle.readback()).write == len(panel.outputs)
    assert dongle.burn(dongle.readback()).written == len(panel.outputs)
    panel.power_cycle()
    assert dongle.acquire() == dongle.stored() == panel.outputs == curve_for(panel)


def test_an_error_arrives_as_its_class_with_its_fields(open_sim):
    dongle, simulator = open_sim("buf20820")
    simulator.panel.chip.otp[19] = 0b11
    with pytest.raises(ConflictError, match="vcom2") as caught:
        dongle.burn({"vcom2": 0b01, "OUT1": 900})
    assert (caught.value.code, caught.value.written) == ("conflict", 0)
    assert simulator.panel.stores == []


def test_every_error_code_has_a_public_class():
    codes = "syntax range checksum unsupported nochip wrongchip bus supply confirm locked conflict"
    codes += " worn protected verify sensor internal"
    public = [getattr(gammaprog, kind.__name__) for kind in DongleError.__subclasses__()]
    assert [kind.code for kind in public] == codes.split()


@pytest.mark.parametrize(
    "curve",
    [
        {"out1": 7.5},
        {"out1": True},
        {"out1": "9 latch"},
        {"out1": 1024},
        {"out1": -1},
        {"bank": 1},
        {"out1=1 out2": 2},
        {},
        {"out1": 1, "OUT1": 2},
        [1, 2],
    ],
)
def test_a_bad_curve_is_never_sent(open_sim, curve):
    sent = []
    dongle, _ = open_sim("buf08821a", trace=sent.append)
    with pytest.raises((RangeError, RequestSyntaxError)):
        dongle.burn(curve)
    assert not any("burn" in line for line in sent)


def test_text_cannot_become_a_second_request(open_sim):
    dongle, _ = open_sim("buf08821a")
    with pytest.raises(RequestSyntaxError):
        dongle.readback("out1\nreset")
    with pytest.raises(InputError):
        dongle.request("info\nreset")


def test_a_burn_goes_to_the_bank_that_is_shown(open_sim):
    dongle, simulator = open_sim("buf08821a")
    dongle.bank(1)
    dongle.burn({"out1": 900})
    assert simulator.panel.stores == [(1, "out1", 900)]


def test_it_follows_a_change_of_panel_only_if_none_was_named(open_sim):
    dongle, simulator = open_sim("buf08821a")
    for named in (False, True):
        simulator.seat(gammaprog.sim.Panel("buf08821a"))
        dongle.chip("buf08821a" if named else None)
        other = simulator.seat(gammaprog.sim.Panel("buf08821b"))
        with pytest.raises(gammaprog.WrongChipError):
            dongle.burn({"out1": 900})
        if named:
            with pytest.raises(gammaprog.WrongChipError):
                dongle.burn({"out1": 900})
        else:
            dongle.burn({"out1": 900})
        assert len(other.stores) == (not named)


def test_a_closed_dongle_stays_closed(open_sim):
    dongle, _ = open_sim("buf08821a")
    dongle.close()
    with pytest.raises(LinkError, match="closed"):
        dongle.readback()


def test_a_misread_is_not_handed_on_to_a_burn(open_sim):
    dongle, simulator = open_sim("buf20820")
    dongle.selected()
    simulator.hardware.fault = Fault("flipped_read", after=1, byte=3)
    with pytest.raises(gammaprog.BusError, match="disagree"):
        dongle.readback()


@pytest.mark.parametrize("chip", CHIPS)
def test_acquire_takes_several_channels(open_sim, chip):
    dongle, simulator = open_sim(chip)
    panel, curve = simulator.panel, curve_for(simulator.panel)
    dongle.set(curve, latch=True)
    loaded = {channel: panel.stored()[channel] for channel in ("out1", "out5")}
    assert dongle.acquire("out5", "out1") == loaded
    assert panel.outputs == curve | loaded
    assert dongle.acquire(channel="out2") == {"out2": panel.stored()["out2"]}


@pytest.mark.parametrize("method", ["acquire", "readback"])
@pytest.mark.parametrize("names", [["out1", "out2"], ("out1",), {"out1": 5}])
def test_a_list_of_channels_is_told_how_to_be_passed(open_sim, method, names):
    with pytest.raises(DongleError, match=rf"For a list, write {method}\(\*names\)"):
        getattr(open_sim("buf20820")[0], method)(names)
