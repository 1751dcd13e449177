"""Awkward but ordinary tables: each is read rightly, or is a question whose answer reads it so."""

import json
import shlex
from pathlib import Path

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from xlwt import easyxf

from gammaprog import InputError
from gammaprog.curves import Rails
from support.process import Terminal
from support.tables import (
    CODES,
    CURVE,
    NAMES,
    ROWS,
    VOLTS,
    ods,
    read,
    saved,
    table,
    workbook,
    xls,
    zipped,
)


def changed(change, **sheets):
    book = workbook(Gamma=ROWS, **sheets)
    change(book["Gamma"])
    return saved(book)


def merged_units(sheet):
    sheet.insert_rows(1)
    sheet["B1"], sheet["B2"], sheet["C2"] = "Code", "Min", "Typ"
    sheet.merge_cells("B1:C1")
    for row, code in enumerate(CODES, 3):
        sheet.cell(row, 2, code - 5), sheet.cell(row, 3, code)


PLAIN = {
    "V names": table("Symbol,Voltage (V)", "{name},{volts}").replace("OUT", "V"),
    "min typ max": table("Symbol,Min.,Typ.,Max.,Unit", "{tap},{low},{volts},{high},V"),
    "min typ max, no unit": table("Item,Min,Typ,Max", "{tap},{low},{volts},{high}"),
    "from a PDF": table("Symbol Min Typ Max Unit", "{tap} {low} {volts} {high} V"),
    "aligned by blanks": table("Pin name   Voltage (V)   Remark", "{tap}   {volts}   as built"),
    "a supply row": table("Symbol,Volts\nAVDD,15.0", "{tap},{volts}"),
    "a supply in the heading": table("Channel,Voltage (AVDD=15V)", "{name},{volts}"),
    "a unit note": table("Unit: mV\nChannel,Value", "{name},{mv}"),
    "a title block": table("Model,5501\nRev,2\nDate,2026-03-02\nChannel,Code", "{name},{code}"),
    "an 8-bit panel": table("8-bit panel, gamma 2.2\nChannel,Code", "{name},{code}"),
    "simplified Chinese": table("通道，电压（Ｖ）", "{name}，{volts}").encode("gbk"),  # noqa: RUF001
    "traditional Chinese": table("通道,設定值,備註", "{name},{code},白").encode("cp950"),
    "Japanese": table("端子,設定値", "{name},{code}").encode("cp932"),
    "Korean": table("채널,코드", "{name},{code}").encode("cp949"),
    "register value": table("No.,Channel,Register value", "{n},{name},{code}"),
    "hex with h": table("Channel,Code", "{name},{code:X}h"),
    "Markdown": table("| Channel | Code |\n|---|--:|", "| {name} | {code} |"),
    "pairs": table("Repaired today", "{name}={code}"),
    "pairs on a line": "  ".join(f"{n}={v}V" for n, v in zip(NAMES, VOLTS, strict=True)),
    "the dongle's reply": "@1a ok " + " ".join(f"{n}={c}" for n, c in CURVE.items()) + " *0123abcd",
    "a bare column": table("", "{code}"),
    "a bare row": ",".join(map(str, CODES)),
    "a panel's name as a label": f"Panel,{','.join(NAMES)}\n1920x1080 H,{','.join(map(str, CODES))}",
    "halves side by side": "Channel,Code,,Channel,Code\n"
    + "".join(f"{NAMES[n]},{CODES[n]},,{NAMES[n + 4]},{CODES[n + 4]}\n" for n in range(4))
    + "VCOM,437\n",
    "halves across": "OUT1,OUT2,OUT3,OUT4\n970,806,696,546\n\nOUT5,OUT6,OUT7,OUT8,VCOM\n478,328,218,55,437",
    "two tables, one under the other": table("Channel,Code", "{name},{code}").replace(
        "VCOM,437", "Channel,Volts\nVCOM,6.4"
    ),
    "typical values in brackets": table(
        "Symbol,Min,Typ,Max,Unit,Note\nIDD,-,120,150,mA", "{tap},{low},({volts}),{high},V,1"
    ),
    "a grey's voltage": table("端子,階調電圧(V)", "{name},{volts}"),
    "a rail's name beside each": table("Ref,Volts,Name", "AVDD,{volts},{name}"),
    "pairs with comments": table("", "- {name}={code} # checked"),
    "a list in brackets": str(CODES),
    "a parts list beside it": changed(str, Parts=[[f"R{n}", 1, 100] for n in range(1, 9)]),
    "xls": xls(ROWS),
    "ods": ods(ROWS, after='<t:table-row t:number-rows-repeated="1000000"/>'),
    "merged headings": changed(merged_units),
    "stray formatting": changed(lambda sheet: setattr(sheet["XFD1048576"], "font", Font(b=True))),
    "unrelated sheets": changed(
        str,
        History=[["Rev", "Date", "Changed"], ["B", "2026-03-02", "OUT3"]],
        Raw=[["Grey", *range(256)], ["Lv", *range(256)]],
    ),
    "pairs in a sheet": saved(workbook(Notes=[[f"{n} = {c}"] for n, c in CURVE.items()])),
}


@pytest.mark.parametrize("kind", PLAIN)
def test_read_without_a_question(kind):
    recipe = read(PLAIN[kind])
    assert (recipe.banks, recipe.warnings()) == ({None: CURVE}, [])


def hide_a_rival(sheet):
    for row, code in enumerate(["Old code", *CODES], 1):
        sheet.cell(row, 3, code)
    sheet.column_dimensions["C"].hidden = True


def strike_an_old_row(sheet):
    sheet.append(["OUT1", 900])
    sheet["A11"].font = sheet["B11"].font = Font(strike=True)


def raise_a_footnote(sheet):
    sheet["B9"] = CellRichText("55", TextBlock(InlineFont(vertAlign="superscript"), "1"))


DOUBTFUL = {  # the file, a cell that the question must name, and the answer
    "addresses": (
        table("Kanal;Adresse (hex);Wert", "{name};{n:02};{code:03X}"),
        "column C",
        "--column C --unit hex",
    ),
    "a second curve": (table("Channel,Code,Rev B", "{name},{code},{more}"), "C2", "--column B"),
    "unseen headings": (table("Ausgang;Einstellung", "{name};{code}"), "B2", "--column B"),
    "unseen channel names": (
        table("Sortie;Valeur", "Voie {n};{code}").replace("Voie 9", "VCOM"),
        "B2",
        '--column "A,B"',
    ),
    "the panel's pins": (
        table("Buffer output,Panel pin,Code", "{n},GMA{n},{code}")
        .replace("2,GMA2", "2,GMA3")
        .replace("3,GMA3", "3,GMA2")
        .replace("9,GMA9", ",VCOM"),
        "column A",
        '--column "A,C"',
    ),
    "greys as data": (
        table("Symbol,Data,Min,Typ,Max", "{tap},0x{n}0,{low},{volts},{high}"),
        "",
        "--column D",
    ),
    "a shifted heading": (
        table("Pin name Voltage Min Max", "{tap} {volts} {low} {high}"),
        "B2",
        "--column B --unit V",
    ),
    "hex under code": (table("Channel,Code", "{name},{code:03X}"), "B2", "--unit hex"),
    "millivolts with no unit": (table("Channel,Value", "{name},{mv}"), "B2", "--unit mV"),
    "a footnote": (
        table("Channel,Code", "{name},{code}").replace(",55", ",55¹"),
        "B9",
        "--column B2:B10",
    ),
    "a raised footnote": (changed(raise_a_footnote), "B9", "--column B2:B10"),
    "a stray number": (table("Channel,Code", "{name},{code}", ",,,512"), "D11", "--column B2:B10"),
    "a note on a channel": (
        table("Channel,Code", "{name},{code}", "OUT3 should be 700"),
        "A11",
        "--column B2:B10",
    ),
    "two revisions": (
        table("Channel,Code", "{name},{code}") + table("Channel,Code", "{name},{more}"),
        "B12",
        "--column B2:B10",
    ),
    "another sheet": (
        changed(str, Rev_B=[["Sortie", "U"], *([f"Voie {n}", n / 2] for n in range(1, 9))]),
        "'Rev B'",
        "--sheet Gamma",
    ),
    "a note on another sheet": (
        changed(str, Cover=[["In production VCOM = 6.3 V at all times"]]),
        "A1",
        "--sheet Gamma",
    ),
    "a hidden column": (changed(hide_a_rival), "C1", "--column B2:B10"),
    "a struck-out row": (changed(strike_an_old_row), "B11", "--column B2:B10"),
    "a hidden column in xls": (
        xls(
            [[*row, "Old code" if n == 0 else 5] for n, row in enumerate(ROWS)],
            lambda sheet: setattr(sheet.col(2), "hidden", True),
        ),
        "hidden",
        "--column B2:B10",
    ),
    "a struck-out cell in xls": (
        xls(ROWS, lambda sheet: sheet.write(9, 1, 437, easyxf("font: struck_out on"))),
        "B10",
        "--column B2:B10",
    ),
    "a hidden column in ods": (
        ods(
            [[*row, "Old code" if n == 0 else 5] for n, row in enumerate(ROWS)],
            '<t:table-column t:number-columns-repeated="2"/><t:table-column t:visibility="collapse"/>',
        ),
        "hidden",
        "--column B2:B10",
    ),
}


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_a_doubt_is_a_question_that_its_own_options_settle(cli, kind):
    content, cell, answer = DOUBTFUL[kind]
    Path("c.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    show = ["curve", "show", "c.dat", "--chip", "buf08821a", "--vs", 15]
    question = cli(*show, status=2).err
    assert cell in question and f"  {answer}   reads" in question
    assert cli(*show, *shlex.split(answer), "--json").json["codes"] == CURVE
    for choices in cli(*show, "--json", status=2).json["choices"]:
        cli(*show, *(f"--{key}={value}" for key, value in choices.items()))


TAPS = table("Channel,Volts", "{tap},{volts}").replace("VCOM,6.40\n", "")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Vcom = 6.30 V (typ.)\n" + TAPS, "A1.*outside the table"),
        (TAPS + "Vcom (centre),6.30±0.05\n", "B10.*not part of the table"),
        (TAPS.replace("14.21", "14.21,VCOM is 6.3 V"), "C2.*outside the table"),
        ("VCOM = 6.4 V\n,Out 1,Out 2\nVolts,14.2,11.8\n", "A1.*outside the table"),
        (TAPS + "VCOM:6.30V\n", "A10.*outside the table"),
        (TAPS + "公共电压\uff1a6.30V\n", "A10.*outside the table"),
        (TAPS + "Gegenelektrode: 430\n", "A10.*outside the table"),
        ("AVDD,15,Vcm,6.30\n" + TAPS, "D1.*not part of the table"),
        (changed(str, VCOM2=[["Code", 430]]), "may change what the curve means"),
        ("Channel,Bank 0 (default),Bank 1\nOUT1,900,910\n", '--column "B,C"'),
        ("Speicherbank 1 der Anzeige\n" + TAPS, "mentions a bank"),
        (TAPS + "Bank,1\n", "under the table"),
        ("Bank 0\nOUT1,900\nBank 1\nOUT1,910\nBoth\nVCOM,430\n", "only one bank"),
        ("Pin,Code,Goes to\nGMA1,970,U5 OUT1\nGMA3,806,U5 OUT2\n", "different channels"),
        ("Panel pin,Buffer output,Code\nGMA1,1,970\nGMA3,2,806\n", '"B,C"   reads out1 970, out2'),
        ("No.,Signal,Code\n1,GMA1,970\n2,GMA3,806\n", "different channels"),
        ("Channel,Code,Rev B\nOUT1,970,992 new\n", "'Rev B' is not understood"),
        ("Channel,Code,New default\nOUT1,970,992\n", "'New default'"),
        ("Channel,Value,Register\nOUT1,32,970\n", "'Register'"),
        ("Channel,Code MSB\nOUT1,242\n", "'Code MSB'"),
        ("Channel,Voltage (rel. to VCOM)\nOUT1,7.2\n", "not understood"),
        ("Channel,Value,Note\nOUT1,390,hexadezimal\n", "C2.*states a unit"),
        ("Channel,Code\nOUT1,970\nOUT2,806\nChannel,Volts\nOUT1,14.5\nOUT2,11\n", "B2:B3"),
        ("GMA1,GMA2,VCM\n970,806,437\n", "'VCM'"),
        ("8-bit DAC settings\nChannel,Code\nOUT1,245\n", "A1.*scale"),
        ("8位\n通道,代码\nOUT1,245\n", "A1.*scale"),
        ("Channel,Vout/VDDA\nOUT1,0.96\n", "states a scale"),
        (saved(workbook(HEX=[["Channel", "Value"], ["VCOM", 190]])), "its name states a unit"),
        ("Not for bank 1\n" + TAPS, "mentions a bank"),
        ("Channel,Volts,Description\nOUT1,14,40,tap\n", "one number or two"),
        ("Symbol Min Typ Max\nV1 14.3 14.4 14.5\nVCOM 6.2 6.4\n", "only blanks"),
        ("Channel,Data_H,Data_L\nOUT1,0x03,0xD7\n", "Data_H"),
        (",".join(map(str, CODES[:8])), "8 values, and buf08821a has 9"),
        ("S113000003E80398034802F802A80258020801B85A\n", "S-record"),
        ("#!/bin/sh\ni2cset -y 1 0x74 0 3 215 i\n", "shell script"),
        ("int taps[] = {\n970, // OUT1\n};\n", "C source"),
        (b"%PDF-1.7", "a PDF"),
        (b"\x03\xe8\x03\x98" * 12, r"binary.*\.bin"),
        ("<html><table>", "HTML"),
        (zipped({"word/document.xml": ""}), "Word"),
    ],
    ids=lambda each: str(each)[:24],
)
def test_what_could_bear_on_the_curve_is_never_dropped(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def merged_banks():
    book = workbook(G=[["Bank", *ROWS[0]], *([None, *row] for row in ROWS[1:] * 2)])
    sheet = book.active
    sheet["A2"], sheet["A11"] = 0, 1
    sheet.merge_cells("A2:A10"), sheet.merge_cells("A11:A19")
    return saved(book)


@pytest.mark.parametrize(
    ("content", "banks"),
    [
        ("Gamma table BANK_1\n" + table("Channel,Code", "{name},{code}"), [1]),
        (saved(workbook(**{"BKSEL=1": ROWS})), [1]),
        (
            table("Bank 0,,,Bank 1\nChannel,Code,,Channel,Code", "{name},{code},,{name},{code}"),
            [0, 1],
        ),
        (merged_banks(), [0, 1]),
    ],
    ids=range(4),
)
def test_a_bank_is_never_dropped(content, banks):
    assert read(content).banks == dict.fromkeys(banks, CURVE)


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"column": "Q"}, "no column 'Q'. It has column A 'Channel', column B 'Code'"),
        ({"column": "A"}, "holds no values"),
        ({"sheet": "Gama"}, "no sheet 'Gama'. It has 'Gamma'"),
        ({"unit": "amps"}, "code, hex, V, mV"),
        ({"unit": "V"}, "code and v"),
    ],
)
def test_a_slip_in_an_answer(choices, cause):
    with pytest.raises(InputError, match=cause):
        read(changed(str), **choices)


def test_a_column_by_its_heading_or_number():
    for column in ("code", "2", "b"):
        assert read(DOUBTFUL["a second curve"][0], column=column).banks == {None: CURVE}
    with pytest.raises(InputError, match="no table, so --unit mV cannot"):
        read('{"out1": 900}', "a.json", unit="mV")


HEAD = 'format = 1\n[chip]\nname = "buf08821a"\n[rails]\nvs = 15\n'


def test_the_same_keys_stand_beside_a_recipes_file():
    Path("g.csv").write_text(DOUBTFUL["addresses"][0])
    with pytest.raises(InputError, match=r'beside the key file.*\n  column = "C", unit = "hex"'):
        read(HEAD + '[curve]\nfile = "g.csv"', "r.toml")
    text = HEAD + '[curve]\nfile = "g.csv"\ncolumn = "Wert"\nunit = "hex"'
    assert read(text, "r.toml").banks == {None: CURVE}


def test_wiring_maps_the_panels_pins():
    Path("g.csv").write_text("Pin,Code\nGMA1,900\nGMA3,700\nVCM,430\n")
    text = HEAD + '[curve]\nfile = "g.csv"\n[wiring]\ngma3 = "out2"\nvcm = "vcom"\n'
    recipe = read(text, "r.toml")
    assert recipe.banks == {None: {"out1": 900, "out2": 700, "vcom": 430}}
    assert "GMA3 is OUT2" in recipe.reading.assumed[0]
    for slip, cause in [
        (("out2", "out1"), "out1 is given twice"),
        (("out2", "gma2"), "one of the chip's outputs"),
        (("out2", "vcom"), "repeats"),
        (("gma3", "gna3"), "no pin gna3"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(text.replace(*slip), "r.toml")


def test_the_reading_is_shown_by_curve_show_and_before_a_burn(cli):
    rows = [["Checked on Monday"], ["Pin", "Volts", "Max"], ["GMA3", 10.2, 10.3]]
    Path("c.xlsx").write_bytes(saved(workbook(Gamma=rows, Cover=[["Panel"]])))
    said = ["sheet 'Gamma', B3 '10.2'", "GMA3 is OUT3", "column C 'Max'", "Monday", "sheet 'Cover'"]
    show = ["curve", "show", "c.xlsx", "--chip", "buf08821a", "--vs", 15]
    for shown in (cli(*show).out, json.dumps(cli(*show, "--json").json["reading"])):
        assert all(each in shown for each in said), shown
    with Terminal("--port", "sim://buf08821a", "burn", "c.xlsx", "--vs", 15) as terminal:
        terminal.expect("cannot be undone")
        assert all(each in terminal.screen for each in said), terminal.screen


@pytest.mark.parametrize(
    "head", ["AVDD = 16.5 V\nChannel,Volts", "Symbol,Volts\nAVDD,16.5", "Pin,Volts at VDDA 16.5V"]
)
def test_a_stated_supply_that_is_not_the_rails(head):
    assert "as 16.5 V, and the rails have 15 V" in read(table(head, "{tap},{volts}")).warnings()[0]


def test_a_blank_channel_on_a_chip_about_to_be_locked():
    taps = "".join(f"out{n} = {1000 - 50 * n}\n" for n in range(1, 19))
    text = f'format = 1\nlock = true\n[chip]\nname = "buf20820"\n[curve]\n{taps}vcom1 = 400'
    assert "keep vcom2 blank" in read(text, "r.toml", None, None).warnings()[0]
    assert read(text + "\nvcom2 = 400", "r.toml", None, None).warnings() == []


def test_images_with_comments_other_names_and_nothing_in_them():
    text = "; rev B\n:1800000003E8" + "0100" * 11 + "F2 # bank 0\n:00000001FF\n"
    for name in ("e.hex", "e.eep"):
        assert read(text, name, None, None).banks[0]["out0"] == 1000
    assert "Every tap" in read(bytes(48), "e.bin", None, Rails()).warnings()[0]
