"""What `curve fit` reads: one panel's luminance against the volts on one side of the centre."""

from pathlib import Path

import pytest

from gammaprog import InputError
from gammaprog.curves import Rails, fit_curve, read_measurements
from gammaprog.formats.choices import Choices
from gammaprog.optics.fitting.refit import read_ramp
from support.tables import ods, saved, workbook

POINTS = [(n / 2, round(0.5 + 2 * n**2, 2)) for n in range(1, 13)]
SETUP = {"greys": [0, 64, 160, 255], "chip": "buf08821a", "rails": Rails(15)}


def table(head, row="{0},{1}", scale=1):
    return "\n".join([head, *(row.format(volts, scale * light) for volts, light in POINTS)]) + "\n"


def measured(content, **choices):
    Path("m.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_measurements("m.csv", **choices)


@pytest.mark.parametrize(
    "content",
    [
        table("Voltage(V),x,y,Lv", "{0},0.3127,0.329,{1}"),
        table("V,x,y,Y", "{0},0.3127,0.329,{1}"),
        table("Voltage,Luminance", "{0:.1E},{1:.4E}"),
        table("Voltage,Luminance\nV,cd/m²"),
        table("Panel,7\nDrive;Lv\nmV;nit".replace("Panel,7", "Run 3"), "{0}e3;{1}"),
        table("V,T (%)"),
        table("# volts luminance", "{0} {1}"),
        table("Temp,25,Humidity,50\nVoltage,x,y,Lv\nV,-,-,cd/m2", "{0},0.3,0.3,{1}"),
        table("Note,Volts,Lv", ",{0},{1}") + "Average,3.25,110",
        table("电压(V),亮度").encode("gbk"),
        ods([["volts", "luminance"], *POINTS]),
        saved(workbook(Cover=[["Size", 55, 65]], Data=[["volts", "luminance"], *POINTS])),
    ],
    ids=range(12),
)
def test_read_without_a_question(content):
    assert measured(content) == POINTS


@pytest.mark.parametrize(
    "content",
    [
        table("Panel A\nVolts,Luminance") + table("Panel B\nVolts,Luminance", scale=1.01),
        table("Volts,Luminance") + table("", scale=1.3).lstrip(),
        table("Panel,Volts,Luminance", "A,{0},{1}") + table("", "B,{0},{1}", 1.01).lstrip(),
        table("Volts,Luminance,Panel B", "{0},{1},9"),
        table("Volts,Lv") + "".join(f"{volts + 0.1},{light}\n" for volts, light in POINTS),
        table("Voltage,Lv,Y (panel 2)", "{0},{1},9"),
        table("Spannung,Leuchtdichte"),
        table("Voltage (Vpp),Luminance"),
        saved(workbook(A=[["V", "Lv"], *POINTS], B=[["V", "Lv"], *POINTS[1:]])),
    ],
    ids=range(9),
)
def test_a_doubt_and_its_first_answer(content):
    with pytest.raises(InputError) as caught:
        measured(content)
    assert measured(content, **caught.value.offers[0].choices.given()) == POINTS


def test_lightness_is_not_luminance():
    with pytest.raises(InputError, match="not proportional"):
        measured(table("Voltage,L*"))


@pytest.mark.parametrize("heading", ["Luminance (fL)", "T (%)"])
def test_dicom_needs_candelas(heading):
    points = measured(table(f"Volts,{heading}"))
    assert fit_curve(points, **SETUP).recipe.warnings() == []
    with pytest.raises(InputError, match="needs cd/m2"):
        fit_curve(points, target="dicom", **SETUP)


def test_readings_past_the_peak():
    fit = fit_curve([*POINTS, (6.5, 270), (7, 200)], **SETUP)
    assert "peak at 6" in fit.recipe.warnings()[0]


@pytest.mark.parametrize("row", [",0.4", "off,0.4", "0.2,", "0.2,under"])
@pytest.mark.parametrize("before", ["0.5,", "1.0,", "3.0,"])
def test_half_a_reading_is_never_dropped(row, before):
    content = table("Volts,Luminance").replace(f"\n{before}", f"\n{row}\n{before}")
    with pytest.raises(InputError, match=r"m\.csv[:,] [AB]\d"):
        measured(content)


def test_a_summary_is_left_out_aloud_and_a_remark_is_not():
    points = measured(table("Volts,Lv,Note").rstrip() + ",max brightness\nAverage,110")
    assert points == POINTS
    assert "'Average' is left out" in fit_curve(points, **SETUP).recipe.warnings()[0]


def test_a_hidden_reading_earns_a_warning():
    book = workbook(Data=[["volts", "luminance"], *POINTS])
    book.active.row_dimensions[3].hidden = True
    assert "A3 '1' is hidden" in fit_curve(measured(saved(book)), **SETUP).recipe.warnings()[0]


def test_greys_with_a_letter():
    Path("r.csv").write_text("Gray,Lv\nL0,0.3\nL128,60\nL255,250\n")
    assert read_ramp(Path("r.csv"), 255, Choices()) == [(0, 0.3), (128, 60), (255, 250)]


@pytest.mark.parametrize(
    "row", ["off,<0.05", "0Vrms,<0.05 nit", "n/a,OVER", "7Vrms,300cd", "skipped"]
)
@pytest.mark.parametrize("before", ["0.5,", "3.0,"])
def test_a_row_with_no_reading_is_left_out_aloud(row, before):
    points = measured(table("Volts,Luminance").replace(f"\n{before}", f"\n{row}\n{before}"))
    assert points == POINTS
    (warning,) = points.warnings
    assert f"{row.partition(',')[0]!r} is left out" in warning


def test_a_row_of_words_does_not_hide_half_a_reading_above_it():
    with pytest.raises(InputError, match="A2: 'off' is not"):
        measured(table("Volts,Luminance\noff,0.4\ndark,none"))


def test_rows_that_are_left_out_are_counted():
    assert "7 rows are left out" in measured(table("V,Lv") + "n/a,OVER\n" * 7).warnings[-1]


def test_a_reading_that_is_a_mean_is_used():
    points = measured(table("Volts,Lv,Note", "{0},{1},mean of 5"))
    assert (points, points.warnings) == (POINTS, ())
