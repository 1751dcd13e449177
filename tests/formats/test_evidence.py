"""Evidence settles a doubt; evidence that falls short leaves it, and other values are warned of."""

from pathlib import Path

import pytest

from gammaprog import InputError
from gammaprog.curves import Rails
from support.tables import CODES, CURVE, NAMES, VOLTS, read, saved, table, workbook

BYTES = "".join(f"{n},{c},{c // 256},{c % 256}\n" for n, c in zip(NAMES, CODES, strict=True))
PLAIN = table("Channel,Code", "{name},{code}")

SETTLED = {
    "codes and volts": table("Ausgang;Spannung;Wert", "{name};{volts};{code}"),
    "hex and millivolts": table("Sortie,Registre,Tension", "{name},{code:03X},{mv}"),
    "decimal and hex": table("Kanal,Dezimal,Hex", "{name},{code},{code:03X}"),
    "two bytes": "Channel,Code,Upper,Lower\n" + BYTES,
    "limits": table("Test,Low Limit,Nominal,High Limit", "{tap},{low},{volts},{high}"),
    "limits with units": table("Test,LSL (V),Target (V),USL (V)", "{tap},{low},{volts},{high}"),
    "a step count": "Stufen,1024\n" + PLAIN,
    "the supply": "Versorgung,15,V\nLSB (mV),14.6\n" + PLAIN,
    "the supply in a note": "Alimentation : 15 V\n" + PLAIN,
    "a ladder of fractions": table("Channel,Value", "{name},{volts}"),
    "joined words": table("ChannelName,DacCode", "{name},{code}"),
    "a current": table("Channel,Vtarget,Load (mA)", "{name},{volts},{n}0"),
    "ideographic spaces": table("", "{name}\u3000{code}"),
    "no-break spaces": table("", "{name}\u00a0{code}"),
    "a blank for thousands": table("Channel mV", "{name} {mv:_}").replace("_", "\u00a0"),
    "tabs and decimal commas": "\t".join(f"{volts}00".replace(".", ",") for volts in VOLTS),
    "aligned under a title": table("Lot 17 of 2026\nPin name  Code", "{name}     {code}"),
    "a blank in each name": table("Channel Code", "{name} {code}").replace("OUT", "OUT "),
    "a number before the name": table("CH,Name,Code", "{n},{tap},{code}"),
    "a list in braces": "{" + ", ".join(map(str, CODES)) + "},",
    "a unit in a comment": table("// unit = hex", "{name}\t{code:03X}"),
    "millivolts in a title": table("All values in mV", "{name},{mv}"),
    "comments": table("; panel: 23.8 inch FHD\n# channel hex", "{name} {code:03X}"),
    "a numbered list": table("", "{n}. {name} = {code}"),
    "bold names": table("| Channel | Code |", "| **{name}** | `{code}` |"),
    "a number before the name, and no header": table("", "{n},{tap},{code}"),
    "our own step": "1 LSB = 14.6 mV\n" + PLAIN,
    "a foreign header in a comment": table("# Kanal hex", "{name} {code:03X}"),
    "low and high": table("Pin,Low (V),Target (V),High (V)", "{tap},{low},{volts},{high}"),
    "a deviation": table("Pin,Soll [V],Ist [V],Abw. [mV],Wert", "{name},{volts},{volts}3,3,{code}"),
    "pairs with their volts": table("Lot 17", "{name} : {code} ({volts} V)"),
    "a wiki": table("|| Channel || Code ||", "| {name} | {code} |"),
    "defines": table(
        "#ifndef G_H\n#define G_H", "#define {tap} 0x{code:X}u // {volts} V", "#endif"
    ),
    "defines with more words": table("", "#define GAMMA_{name}_MV ({mv})"),
}


@pytest.mark.parametrize("kind", SETTLED)
def test_settled(kind):
    recipe = read(SETTLED[kind])
    assert (recipe.banks, recipe.warnings()) == ({None: CURVE}, [])


UNSETTLED = {
    "one row disagrees": (SETTLED["codes and volts"].replace(";696", ";699"), "not understood"),
    "a third curve": (table("Pin;U;Alt;Neu", "{name};{volts};{code};{more}"), "not understood"),
    "8-bit codes": ("Pin;U;Wert\nOUT1;14.06;240\nOUT2;7.5;128\nOUT3;3.75;64", "not understood"),
    "any two points": ("Pin;U;Wert\nOUT1;14.2;900\nOUT2;7.5;300", "not understood"),
    "an unclear bank": (table("Pin;U;Bank 2", "{name};{volts};{code}"), "not understood"),
    "addresses in two bases": ("Pin,Adresse,Hex\nOUT1,16,10\nOUT2,27,1B", "not understood"),
    "a wrong byte": (SETTLED["two bytes"].replace(",202", ",203"), "not understood"),
    "outside its limits": (SETTLED["limits"].replace("10.30", "10.15"), "not understood"),
    "not headed as limits": (table("Pin,A,Typ,B", "{tap},{low},{volts},{high}"), "not understood"),
    "another supply": ("Versorgung,16\n" + PLAIN, "B1.*not part of the table"),
    "a misspelt tap at the top": (PLAIN + "\nOTU9,1023", "B12.*not part of the table"),
    "a tap under another name": (PLAIN.replace("OUT1,970", "White,1023"), "B2.*not part of the"),
    "a tap at the supply": ("Pin,Volts\nWhite,15\nOUT2,11.8", "B2.*not part of the table"),
    "names that are not read": (
        table("Gamma", "<{name}>,{code}").replace("<OUT4", "<OUT9"),
        "a curve",
    ),
    "unknown in two bases": (table("Pin,Alt,Vorher", "{name},{code},{code:03X}"), "not understood"),
    "hex would agree too": ("Pin;U;Wert\nOUT1;4.395;300\nOUT2;2.93;200", "not understood"),
    "one byte alone": ("Channel,Code,Flag\nOUT1,970,3\nOUT2,696,2", "not understood"),
    "banks that look like limits": (
        table("Pin,Bank low (V),Typ,Bank high (V)", "{tap},{low},{volts},{high}"),
        "disagree on out1",
    ),
    "a VCOM at the top": ("Common,1023\n\nChannel,Code\nOUT1,970", "B1.*not part of the table"),
    "1024 millivolts": (
        table("Pin,mV", "{name},{mv}", "\nVmid,1024"),
        "B12.*not part of the table",
    ),
    "a ladder in percent": ("In % of the supply\n" + SETTLED["a ladder of fractions"], "volts or"),
    "no ladder": (SETTLED["a ladder of fractions"].replace("8.00", "1.50"), "volts or a code"),
    "a row in a comment": (table("", "{name} {code}").replace("VCOM", "# VCOM"), "outside the"),
    "hex in a comment": (table("# hex values", "{name} {n}90"), "A1 '# hex values' states a unit"),
    "hex over the channels": (table("Hex,Value", "{name},{n}90"), "column A 'Hex' states a unit"),
    "another step": ("# unit: 20 mV\n" + PLAIN, "A1.*states a unit or a scale"),
    "another step in volts": ("0.01 V per count\n" + PLAIN, "A1.*states a unit or a scale"),
    "a step in a heading": (table("Pin,Code (x20 mV)", "{name},{code}"), "states a scale, 20 mv"),
    "a limit both ways": (
        table("Pin,Upper limit code,Upper limit V", "{name},{code},{volts}"),
        "not understood",
    ),
    "a default both ways": (
        table("Pin,Boot default V,Boot default code", "{name},{volts},{code}"),
        "not understood",
    ),
    "measured both ways": (
        table("Pin,Volts measured on jig,Wert", "{name},{volts},{code}"),
        "not understood",
    ),
    "values yet to come": (
        table("Pin,Start V,Start code,End code", "{name},{volts},{code},TBD"),
        "not understood",
    ),
    "a reading in its limits": (
        table("Pin,LSL,Result (V),USL", "{tap},{low},{volts},{high}"),
        "not understood",
    ),
    "one of three curves": (
        table("Pin,Low gamma (V),Gamma (V),High gamma (V)", "{tap},{low},{volts},{high}"),
        "not understood",
    ),
    "no deviation": (SETTLED["a deviation"].replace(",3,", ",9,"), "not understood"),
    "a missing tap at 1023": (
        "White,1023\n\n" + PLAIN.replace("OUT1,970\n", ""),
        "B1.*not part of",
    ),
    "a missing tap at the supply": (
        "White,15 V\n\n" + PLAIN.replace("OUT8,55\n", ""),
        "B1.*not part",
    ),
    "defines of pins": (table("", "#define {name} 3{n}"), "could be addresses, pins or masks"),
    "defines of masks": ("#define OUT1 0x100\n#define OUT2 0x200", "addresses, pins or masks"),
    "defines in octal": ("#define OUT1_CODE 970\n#define OUT2_CODE 067", "067 is octal"),
    "defines on a condition": ("#ifdef REV_B\n#define OUT1 900\n#endif", "C source"),
    "defines of addresses": ("#define OUT1 0x00\n#define VCOM 0x12", "C source"),
    "defines of limits": ("#define MAX_OUT1 900\n#define MAX_OUT2 800", "C source"),
    "defines of bytes": ("#define LO_OUT1 200\n#define LO_OUT2 100", "C source"),
    "a define in a comment": ("#define OUT1 900\n/*\n#define OUT2 800\n*/", "line 3.*outside"),
}


@pytest.mark.parametrize("kind", UNSETTLED)
def test_unsettled(kind):
    content, cause = UNSETTLED[kind]
    with pytest.raises(InputError, match=cause):
        read(content)


def test_the_rails_must_bear_the_evidence_out():
    with pytest.raises(InputError, match=r"disagree\. Check the rails"):
        read(SETTLED["codes and volts"], rails=Rails(16))
    with pytest.raises(InputError, match="Versorgung") as caught:
        read(SETTLED["the supply"], rails=None)
    answer = caught.value.offers[0].choices.given()
    assert read(SETTLED["the supply"], rails=None, **answer).banks == {None: CURVE}


def test_no_offer_reads_one_channel_of_nine():
    with pytest.raises(InputError, match="not part of the table") as caught:
        read(PLAIN.replace("OUT", "Sortie ").replace(" 1,", " A,").replace(" 5,", " E,"))
    assert caught.value.offers == []


@pytest.mark.parametrize(
    ("value", "remark", "warned"),
    [
        ("806", "change to 795", "gives 795, but out2 is read as code 806"),
        ("806", "now 0x31B", "gives 795,"),
        ("11.81V", "should be 11.6", "gives 11.6 V, but out2 is read as 11.81 V"),
        ("0x326", "use 31B", "gives 795,"),
        ("11810mV", "try 11600", "gives 11.6 V,"),
        ("806", "806 is 11.81 V", None),
        ("806", "grey 192 (L192) at 25 °C; see note 3 of 2026-03-02", None),
    ],
)
def test_a_remark_that_gives_another_value(value, remark, warned):
    warnings = read(f"Channel,Value,Remark\nOUT1,0x3CA,ok\nOUT2,{value},{remark}").warnings()
    assert [warned in each for each in warnings] == ([True] if warned else [])


def test_a_comment_on_a_pair_is_a_remark():
    assert "gives 795, but out2" in read("OUT1=970\nOUT2=806 # change to 795").warnings()[0]


def test_a_blank_is_part_of_a_name_only_if_several_rows_show_it():
    assert read("Channel 1 2\nCode 970 806").banks == {None: {"out1": 970, "out2": 806}}
    recipe = read("OUT 1 970\nOUT 2 806\nVCOM 2 437", chip="buf20820", rails=None)
    assert recipe.banks == {None: {"out1": 970, "out2": 806, "vcom2": 437}}


def test_codes_that_are_passed_over_are_compared_with_the_volts():
    assert read(table("Pin,Volts,Step", "{name},{volts},{code}")).warnings() == []
    assert read(table("Pin,Volts,Grey", "{name},{volts},{n}0")).warnings() == []
    (warning,) = read(table("Pin,Volts,Step", "{name},{volts},{more}")).warnings()
    assert "column C 'Step' gives 979, but out1 is read as code 970" in warning
    assert "gives 100" in read("Pin,Volts,Code\nOUT1,14.21,100", column="B").warnings()[0]


def test_a_recipe_passes_on_the_warnings_and_doubts_of_its_file():
    recipe = 'format = 1\n[chip]\nname = "buf08821a"\n[curve]\nfile = "g.csv"'
    Path("g.csv").write_bytes(saved(workbook(G=[["Channel", "Hex"], ["OUT1", 100]])))
    assert "typed as 1E2" in read(recipe, "r.toml").warnings()[0]
    Path("g.csv").write_text(UNSETTLED["another supply"][0])
    with pytest.raises(InputError, match="beside the key file in the recipe"):
        read(recipe, "r.toml")


def test_with_no_rails_only_a_step_that_could_be_ours_passes():
    assert read(SETTLED["our own step"], rails=None).banks == {None: CURVE}
    with pytest.raises(InputError, match="states a unit or a scale") as caught:
        read("Unit: 10 mV\n" + PLAIN, rails=None)
    answer = caught.value.offers[0].choices.given()
    assert read("Unit: 10 mV\n" + PLAIN, rails=None, **answer).banks == {None: CURVE}


def test_what_stands_between_min_and_max_may_earn_a_warning():
    sound = table("Pin,Min,Typ (V),Max", "{tap},{low},{volts},{high}")
    assert read(sound).warnings() == []
    assert read(table("Pin,Min,Code,Max", "{tap},{low},{code},{high}")).warnings() == []
    (outside,) = read(sound.replace(",6.40,", ",4.60,")).warnings()
    assert "A10 'VCOM' lies outside its limits" in outside
    in_full = table("Pin,Min,Typ (V),Max", "{tap},{low}1,{volts}1,{high}1")
    assert "outside its limits" in read(in_full.replace(",6.401,", ",9.401,")).warnings()[0]
    (unknown,) = read(sound.replace("Typ", "Result")).warnings()
    assert "column C 'Result (V)' is not understood" in unknown


def test_a_flat_column_is_not_offered():
    with pytest.raises(InputError, match="not understood") as caught:
        read(table("Pin,Tension (V),Marge (mV)", "{name},{volts},25"))
    assert [offer.choices.column for offer in caught.value.offers] == ["B"]


def test_a_prefix_that_is_dropped_from_defines_earns_a_warning():
    recipe = read(table("", "#define BOOT_{name} {code}"))
    assert recipe.banks == {None: CURVE}
    assert ["starts with BOOT_" in each for each in recipe.warnings()] == [True]


def test_defines_show_no_heading_that_the_file_lacks():
    assert read(table("", "#define {name} {code}")).reading.passed_over == []
    assert read(table("", "#define {name} {code} // ok")).reading.passed_over == ["the comments"]
