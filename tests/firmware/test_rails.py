"""The supply check, with an ADC and a divider that are as wrong as they may be."""

import itertools
from pathlib import Path

import pytest

from gammaprog import InputError
from gammaprog.dongle.boards import load_board

DIVIDERS = {"vs": (100, 10), "vsd": (10, 10)}  # kilohms
LIMITS = [
    ("buf20820", "vs", 8.5, 18),
    ("buf08821a", "vs", 9, 20),
    ("buf12840", "vsd", 2, 5.5),
]
BOARD = "format = 1\n[pins]\nsda = 4\nscl = 5\n[sense]\n"
BOARD += "vs = { pin = 26, top_ohms = 100_000, bottom_ohms = 10_000, ratio = %s }\n"


def readings(rail, true_volts):
    """At each corner: 1% resistors, a reference up to 30 mV low, and up to 20 codes of offset."""
    top, bottom = DIVIDERS[rail]
    for skew, reference, offset in itertools.product((0.01, -0.01), (3.3, 3.27), (0, 20)):
        at_pin = true_volts / (1 + top * (1 - skew) / (bottom * (1 + skew)))
        yield (at_pin / reference + offset / 4095) * 3.3 * (1 + top / bottom)


def verdicts(rig, chip, rail, true_volts):
    found = set()
    for reading in readings(rail, true_volts):
        rig.ready(chip, **{rail: reading})
        reply = rig.ask("check out1=900")
        found.add("refused" if "err supply" in reply else reply.split("supply=")[1].split()[0])
    return found


@pytest.mark.parametrize(("chip", "rail", "least", "most"), LIMITS)
def test_too_low_is_never_ok_and_in_range_is_never_refused(sim, chip, rail, least, most):
    for short in (0.001, 0.2):
        assert "ok" not in verdicts(sim, chip, rail, least - short)
    for volts in (least, most):
        assert "refused" not in verdicts(sim, chip, rail, volts)
    assert verdicts(sim, chip, rail, 1.1 * least) == {"ok"}
    for volts in (0.9 * least, 1.07 * most):
        assert verdicts(sim, chip, rail, volts) == {"refused"}


def test_the_doctor_agrees_with_the_dongle(cli):
    assert "8.60 V is marginal" in cli("--port", "sim://buf20820?vs=8.6", "doctor").out
    assert "18.70 V is marginal" in cli("--port", "sim://buf20820?vs=18.7", "doctor").out


def test_a_board_file_takes_a_measured_ratio():
    Path("own.toml").write_text(BOARD % 10.78)
    assert load_board("own.toml").sense["vs"]["ratio"] == 10.78


@pytest.mark.parametrize("ratio", ["1.078", "12.2", "nan", "true", '"11"'])
def test_a_ratio_far_from_the_resistors_is_a_slip(ratio):
    Path("own.toml").write_text(BOARD % ratio)
    with pytest.raises(InputError, match="within 10% of 11"):
        load_board("own.toml")
