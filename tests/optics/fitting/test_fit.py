import math
import random
from pathlib import Path

import pytest

from gammaprog import InputError
from gammaprog.curves import Rails, fit_curve, read_measurements
from gammaprog.optics.targets import gsdf, target_named

GREYS = [0, 8, 32, 64, 128, 160, 192, 240, 255]
SETUP = {"chip": "buf20820", "rails": Rails(15, 14.8, 0.2)}
LOW, HIGH = 0.4, 6.6


def panel(volts, normally_white):
    drive = (volts - LOW) / (HIGH - LOW)
    return 0.4 + 400 * math.sin(1.45 * (1 - drive if normally_white else drive)) ** 3


def measured(normally_white, count, noise=0.0, seed=0):
    chance = random.Random(seed)
    volts = [LOW + (HIGH - LOW) * n / (count - 1) for n in range(count)]
    chance.shuffle(volts)
    return [(v, panel(v, normally_white) * (1 + chance.gauss(0, noise))) for v in volts]


def errors_in_codes(fit, target, normally_white):
    """Against a search of every code on the true panel."""
    black, white = sorted(panel(v, normally_white) for v in (LOW, HIGH))
    drive = {code: 0.2 + 14.6 * code / 1024 - 7.5 for code in range(1024)}
    for tap in fit.taps:
        aim = target_named(target)(tap.grey / 255, black, white)
        side = [
            c
            for c in drive
            if LOW - 0.008 <= drive[c] * (1 if tap.code > 512 else -1) <= HIGH + 0.008
        ]
        best = min(side, key=lambda code: abs(panel(abs(drive[code]), normally_white) - aim))
        yield abs(tap.code - best)


@pytest.mark.parametrize("normally_white", [False, True])
@pytest.mark.parametrize("target", ["2.2", "srgb", "bt1886", "dicom"])
def test_within_one_code_of_the_best(target, normally_white):
    fit = fit_curve(measured(normally_white, 63), GREYS, target=target, **SETUP)
    assert fit.normally_white == normally_white
    assert max(errors_in_codes(fit, target, normally_white)) <= 1
    codes = list(fit.recipe.banks[None].values())
    assert codes == sorted(codes, reverse=True)
    assert fit.taps[0].grey == (0 if normally_white else 255)
    assert max(abs(tap.error) for tap in fit.taps) < 3


@pytest.mark.parametrize("normally_white", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_noisy_readings(normally_white, seed):
    fit = fit_curve(measured(normally_white, 125, 0.002, seed), GREYS, **SETUP)
    assert max(errors_in_codes(fit, "2.2", normally_white)) <= 1
    # One percent is worth many codes where the response flattens, so there the light is judged.
    fit = fit_curve(measured(normally_white, 125, 0.01, seed), GREYS, **SETUP)
    black, white = sorted(panel(volts, normally_white) for volts in (LOW, HIGH))
    for tap, codes in zip(fit.taps, errors_in_codes(fit, "2.2", normally_white), strict=True):
        aim = black + (white - black) * (tap.grey / 255) ** 2.2
        light = panel(abs(tap.volts - 7.5), normally_white)
        assert codes <= 1 or light == pytest.approx(aim, rel=0.025)


def test_the_reported_error_is_the_true_one():
    fit = fit_curve(measured(False, 63), GREYS, centre=7.3, **SETUP)
    for tap in fit.taps:
        true = 100 * (panel(abs(tap.volts - 7.3), False) / tap.target - 1)
        assert tap.error == pytest.approx(true, abs=0.3)


@pytest.mark.parametrize(
    ("index", "luminance"), [(1, 0.0500), (2, 0.0547), (512, 130.0653), (1023, 3993.404)]
)
def test_dicom_table_b1(index, luminance):
    assert gsdf(index) == pytest.approx(luminance, rel=1e-4, abs=5e-5)


@pytest.mark.parametrize(
    ("target", "grey", "black", "white", "luminance"),
    [
        ("srgb", 0.04045, 0, 1, 0.0031308),  # where the standard's two segments meet
        ("srgb", 128 / 255, 0, 1, 0.2158605),
        ("bt1886", 0.409007728864150, 0, 1, 0.1169918),  # 18% grey through BT.709
        ("bt1886", 0, 0.1, 100, 0.1),
        ("bt1886", 0.5, 0.1, 100, 21.6049),
        ("dicom", 511 / 1022, 0.05, 3993.33, 130.0653),
        ("2.2", 0.5, 0, 100, 21.7638),
    ],
)
def test_targets(target, grey, black, white, luminance):
    assert target_named(target)(grey, black, white) == pytest.approx(luminance, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"greys": [0, 255]}, "need 4 different channels"),
        ({"greys": [0, 0, *GREYS[2:]]}, "must differ"),
        ({"centre": 10}, "outside the DAC's range"),
        ({"target": "linear"}, "target"),
        ({"points": measured(False, 5)}, "8 voltages"),
        ({"points": [(v, 100) for v in range(9)]}, "black to white"),
    ],
)
def test_refusals(change, cause):
    with pytest.raises(InputError, match=cause):
        fit_curve(**{"points": measured(False, 20), "greys": GREYS, **SETUP, **change})


def test_measurement_files():
    Path("m.csv").write_text(
        "Run 3\nLv (cd/m²);Drive (mV);note\n0,5;500;dark\n\n1,234;1000;\n", "cp1252"
    )
    assert read_measurements("m.csv") == [(0.5, 0.5), (1.0, 1.234)]
    for text in ("volts,luminance\n1,\n", "volts,luminance\n1,5,20,3\n", "a,b\n1,2\n"):
        Path("m.csv").write_text(text)
        with pytest.raises(InputError, match=r"m\.csv"):
            read_measurements("m.csv")
