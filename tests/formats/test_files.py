"""A file as people save it gives the clean one's curve; an ambiguous one is refused."""

import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gammaprog import InputError
from gammaprog.curves import Rails, load, save
from support.tables import read, saved, workbook

CODES = {"out1": 495, "out2": 256, "vcom": 430}  # at 15 V: 7.25, 3.75 and 6.30 V
VOLTS = "Kanal;Spannung (V);Notiz\nOUT1;7,25;Weiß\nOUT2;3,75;µ\nVCOM;6,30;\n"


@pytest.mark.parametrize(
    "content",
    [
        "channel,code\nout1,495\nout2,256\nvcom,430\n",
        "out1,495\nout2,256\nvcom,430",
        "OUT1\t0x1EF\rOut 2\t0x100\rV_COM\t1AEh\r",
        "Channel, Code (hex)\nDAC_1, 1EF\nDAC_2, 100\nVCOM OUT1, 1ae\n",
        'Model 7, rev. 2\n\nchannel,code,notes\n\nGMA1,495.0,"top, white"\n,,\nGMA2,256.00,\nVCOM,430,12 V\nchecked\n',
        "sep=|\nname|value\nout1|7.25 V\nout2|3750 mV\nvcom|6.3V\n",
        "tap,mV\n1,7250\n2,3750\nvcom,6300\n",
        "no.,channel,grey,code,volts,error mV\n1,out1,255,495,7.25,1\n2,out2,0,256,3.75,0\n3,vcom,,430,6.3,-1\n",
        "channel,dec,hex\nout1,495,1EF\nout2,256,100\nvcom,430,1AE\n",
        "channel,setting\n,V\nout1,7.25\nout2,3.75\nvcom,6.3\n",
        "OUT1,OUT2,VCOM\n495,256,430\n",
        "Title\n,OUT1,OUT2,VCOM,notes\nvolts,7.25,3.75,6.3,ok\ncode,495,256,430,\n",
        "OUT1 (V);OUT2 (V);VCOM (mV)\n7,25;3,75;6300\n",
        "Channel,Address (hex),Value\nOUT1,00,495\nOUT2,01,256\nVCOM,12,430\n",
        "Channel,Register,DAC\nOUT1,0x00,495\nOUT2,0x01,256\nVCOM,0x12,430\n",
        "Channel,Default code,Gray code,AVDD (V),New value\nOUT1,512,255,15,495\nOUT2,512,0,15,256\nVCOM,512,0,15,430\n",
        "Channel,Value,Unit\nOUT1,7250,mV\nOUT2,3.75,V\nVCOM,430,code\nChecked by,QA\n",
        "OUT1,7250,mV\nOUT2,3.75,V\nVCOM,6.3,V\n",
        "Channel,Signal,Target (V),Actual (V),Code (max 1023)\nOUT1,GMA8,7.25,7.26,495\nOUT2,GMA7,3.75,3.74,256\nVCOM,,6.3,6.3,430\n",
        ",Hex\nChannel,Code\nOUT1,1EF\nOUT2,100\nVCOM,1AE\n",
        "Channel,Code (h)\nOUT1,1EF\nOUT2,100\nVCOM,1AE\n",
        "OUT1,OUT2,VCOM\nV,V,mV\n7.25,3.75,6300\n",
        "Item,OUT1,OUT2,VCOM\nGrey,255,128,0\nCode,495,256,430\n",
        "out1 495\nout2   256\nvcom 430\n",
        'channel,volts\nout1,"7,25"\nout2,\u00a03.75\u00a0\nvcom,\uff16.\uff13\n',
        *(VOLTS.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        "チャンネル,電圧 (V),備考\nOUT1,7.25,白\nOUT2,3.75,\nVCOM,6.3,表示\n".encode("cp932"),
    ],
)
def test_tables(content):
    assert read(content).banks == {None: CODES}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.json", '{"out1": 495, "OUT2": "0x100", "vcom": "6.3 V"}'),
        ("a.json", '{"volts": {"out1": 7.25, "out2": 3.75, "vcom": 6.3}}'),
        (
            "a.json",
            '[{"channel": "out1", "code": 495}, {"channel": "out2", "code": 256}, {"channel": "vcom", "code": 430}]',
        ),
        ("a.toml", "[millivolts]\nout1 = 7250\nout2 = 3750\nvcom = 6300\n"),
        ("a.toml", "\ufeffout1 = 495.0\r\nout2 = 0x100\r\nvcom = 430\r\n"),
        (
            "a.xlsx",
            saved(
                workbook(
                    Cover=[["Panel"]],
                    Gamma=[
                        ["Gamma"],
                        [],
                        ["Ch", "V"],
                        ["OUT1", 7.251],
                        ["OUT2", 3.75],
                        ["VCOM", "6,3"],
                    ],
                )
            ),
        ),
    ],
    ids=range(6),
)
def test_other_formats(name, content):
    assert read(content, name).banks == {None: CODES}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "channel,bank 0,bank 1\nout1,100,200\nout2,101,201\n"),
        ("a.csv", "bank,channel,code\n0,out1,100\n0,out2,101\n1,out1,200\n1,out2,201\n"),
        (
            "a.csv",
            "Bank 0\nchannel,code\nout1,100\nout2,101\n\nBank 1\nchannel,code\nout1,200\nout2,201\n",
        ),
        ("a.csv", "Channel,Bank 0,Bank 1 (night)\nout1,100,200\nout2,101,201\n"),
        ("a.csv", ",Bank 0,Bank 1\nChannel,Code,Code\nout1,100,200\nout2,101,201\n"),
        (
            "a.csv",
            ",Bank 0,,Bank 1,\nChannel,Code,V,Code,V\nout1,100,1.46,200,2.93\nout2,101,1.48,201,2.94\n",
        ),
        ("a.csv", "BKSEL,channel,code\n0,out1,100\n0,out2,101\n1,out1,200\n1,out2,201\n"),
        ("a.csv", "Bank,0\nout1,100\nout2,101\nBank 1,night mode\nout1,200\nout2,201\n"),
        ("a.csv", "bank,out1,out2\n0,100,101\n1,200,201\n"),
        ("a.csv", ",out1,out2\nBank 1,200,201\nBank 0,100,101\n"),
        ("a.json", '{"banks": [{"out1": 100, "out2": 101}, {"out1": 200, "out2": 201}]}'),
        (
            "a.xlsx",
            saved(
                workbook(
                    Bank_0=[["out1", 100], ["out2", 101]], Bank_1=[["out1", 200], ["out2", 201]]
                )
            ),
        ),
    ],
    ids=range(12),
)
def test_two_banks(name, content):
    assert read(content, name).banks == {
        0: {"out1": 100, "out2": 101},
        1: {"out1": 200, "out2": 201},
    }


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("channel,value\nout1,14\nout2,7\n", "B2: is 14 volts or a code"),
        ("out1,7.25\n", "B1: is 7.25 volts or a code"),
        ("channel,code\nout1,7.25\n", "B2.*whole number"),
        ("channel,code\nout1,7 V\n", "B2.*voltage, where a code"),
        ("channel,code,volts\nout1,495,7.25\nout2,300,3.75\n", "C3.*disagree"),
        ("channel,code,new code\nout1,495,496\n", "B2.*C2.*disagree"),
        ("channel,code\nout1,495\nDAC_1,495\n", "B3, DAC_1: out1 is given twice"),
        ("out1,out2,out1\n100,200,100\n", "out1 is given twice, in A2.*C2"),
        ("out1,out2\n100,200\n101,201\n", "row 2 has no heading"),
        ("channel,code\nout1,\nout2,100\n", "A2 'out1' is empty"),
        ("out1,out2,out3\n100,,300\n", "B1 'out2' is empty"),
        ("channel,code\nout1,100\nOTU2,200\n", "B3.*'OTU2'"),
        ("channel,code\nOTU1,100\nout2,200\n", "B2.*'OTU1'"),
        ("OTU1,100\nout2,200\n", "B1.*'OTU1'"),
        ("OTU1,out2,out3\n100,200,300\n", "A2.*'OTU1'"),
        ("out1,OTU2,out3\n100,200,300\n", "B2.*'OTU2'"),
        ("channel,code\nout1,100\n,200\n", "B3"),
        ("channel,volts\nout1,7,25\n", "B2: is 7,25 one number or two"),
        ("channel,volts,notes\nout1,7,25\n", "B2: is 7,25 one number or two"),
        ("channel;mV\nout1;7.250\n", "could be 7.25 or 7250"),
        ("channel,code\nout1,1E2\n", "hex or a power of ten"),
        ("channel,code\nout1,1024\n", "0 to 1023"),
        ("channel,code\nout1,-1\n", "0 to 1023"),
        ("channel,code\nout1,#REF!\n", "not a code"),
        ("channel,volts\nout1,15.1\n", "outside the DAC's range"),
        ("channel,grey\nout1,255\n", "Which holds the curve"),
        ("channel,bank 1,bank 2\nout1,100,200\n", "'bank 2' is not understood"),
        ('channel,code,notes\nout1,100,"open\nout2,200,\n', "quote"),
        ("channel,code\nout0,100\n", "no out0"),
        ("Channel,Old code,Spannung\nOUT1,512,900\n", "Which holds the curve"),
        ("Channel,Trim code,Wert\nOUT1,3,900\n", "Which holds the curve"),
        ("Channel,Code (8-bit)\nOUT1,255\n", "Which holds the curve"),
        ("Channel,Value (%)\nOUT1,95\n", "Which holds the curve"),
        ("Channel,Target,Offset (mV)\nOUT1,14.4,20\n", "volts or a code"),
        ("Channel,Value\nOUT1,14.4V\nOUT2,12\nVCOM,450\n", "B3: is 12 volts or a code"),
        ("Channel,Value\nOUT1,0384\n", "hex or decimal"),
        ("All values in mV\nOUT7,950\nOUT8,600\n", "A1.*states a unit"),
        ("Gamma codes (hex)\nChannel,Code\nOUT1,384\n", "A1.*states a unit"),
        ("Day curve (bank 1 holds the night curve)\nout1,900\n", "A1.*mentions a bank"),
        ("channel,code\nout1,900\nVCOM = 6.5 V\n", "A3.*is outside the table"),
        ("Channel,Code,,VCOM\nOUT1,900,,450\nOUT2,800\n", "column D 'VCOM'"),
        ("Positive,Volts,Negative,Level\nOUT1,14.4,OUT8,0.6\n", "'Level' is not understood"),
        ("Tap,Channel,Code\nGMA1,3,900\n", "name different channels"),
        ("Pin,Signal,Code\n2,V1,900\n", "name different channels"),
        ("", "no curve"),
        (b"\xd0\xcf\x11\xe0", "not a workbook"),
        (b"PK\x03\x04 cut short", "not a workbook"),
    ],
)
def test_refusals_name_file_cell_and_cause(content, cause):
    with pytest.raises(InputError, match=rf"^curve\.csv.*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"out1": 100, "out1": 200}', "twice"),
        ('{"out1": null}', "empty"),
        ('{"out1": true}', "not a code"),
        ('{"out1": NaN}', "not a code"),
        ('{"out1": 7.0, "out2": 500}', "volts or a code"),
        ('{"out1": 100, "otu2": 200}', "otu2"),
        ('{"chip": "buf20820", "out1": 100}', "its chip is buf20820"),
        ('{"format": 2, "out1": 100}', "format 2"),
        ("[" * 100_000, "not valid JSON"),
    ],
    ids=range(9),
)
def test_json_refusals(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content, "a.json")


def test_a_bank_key_applies_to_the_curve():
    assert read('{"bank": 1, "curve": {"out1": 900}}', "a.json").banks == {1: {"out1": 900}}


def test_codes_and_volts_are_compared_even_without_rails():
    rows = "channel,code,volts\nout1,900,13.18\nout2,600,{}\nout3,300,4.39\n"
    assert read(rows.format(8.79), rails=None).banks[None]["out2"] == 600
    with pytest.raises(InputError, match=r"C3.*disagree"):
        read(rows.format(9.79), rails=None)


@pytest.mark.parametrize("prefix", ["OUT", "GMA", "DAC_", ""])
def test_a_buf12840_file_is_never_shifted(prefix):
    def rows(numbers):
        return "channel,code\n" + "".join(f"{prefix}{n},{900 - n}\n" for n in numbers)

    assert read(rows(range(12)), chip="buf12840").banks[None]["out11"] == 889
    for numbers in [range(1, 13), *([] if prefix == "OUT" else [range(1, 5)])]:
        with pytest.raises(InputError, match="counts from OUT0"):
            read(rows(numbers), chip="buf12840")


def test_a_buf20820_has_two_vcoms():
    assert read("VCOM OUT2,400\n", chip="buf20820", rails=None).banks == {None: {"vcom2": 400}}
    with pytest.raises(InputError, match="two VCOM outputs"):
        read("VCOM,400\n", chip="buf20820", rails=None)


def test_what_excel_did_to_a_cell():
    book = workbook(Sheet=[["channel", "hex"], ["out1", 100]])
    book.active["B2"].number_format = "0.00E+00"  # 1E2 was typed
    for rows, cause in (
        (book, "not a code"),
        (workbook(Sheet=[["channel", "code"], ["out1", "=A1"]]), "never calculated"),
        (workbook(Old=[["out1", 100]], New=[["out1", 200]]), "a curve on each"),
    ):
        with pytest.raises(InputError, match=cause):
            read(saved(rows), "a.xlsx")


def test_size_limits():
    with pytest.raises(InputError, match="over 5 MB"):
        read("out1,100\n" + " " * 5_000_000)
    data = io.BytesIO(saved(workbook(Sheet=[["out1", 100]])))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding", bytes(5_000_001))
    with pytest.raises(InputError, match="unpacked, is over 5 MB"):
        read(data.getvalue(), "a.xlsx")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".json", ".toml"])
@pytest.mark.parametrize("volts", [False, True])
@pytest.mark.parametrize(
    "text", ["channel,code\nout1,0\nvcom,7\n", "channel,bank 0,bank 1\nout1,1023,64\n"]
)
def test_what_is_saved_reads_back(suffix, volts, text):
    recipe = read(text)
    save(recipe, f"copy{suffix}", volts)
    assert load(f"copy{suffix}", "buf08821a", Rails(15)).banks == recipe.banks


def test_json_output_is_a_curve_file(cli):
    read("channel,bank 0 V,bank 1 V\nout1,7.25,3.75\n")
    shown = cli("curve", "show", "curve.csv", "--chip", "buf08821a", "--vs", 15, "--json")
    assert shown.json["codes"] == {"out1": 495}
    assert read(shown.out, "a.json").banks == {0: {"out1": 495}, 1: {"out1": 256}}


CELLS = [
    "out1",
    "OUT2 (V)",
    "vcom",
    "channel",
    "code",
    "V",
    "bank",
    "bank 1",
    "1",
    "900",
    "7,5",
    "",
    "x",
    '"',
]


@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4).map(";".join), max_size=5).map("\n".join)
)
def test_any_table_gives_codes_or_a_clear_refusal(text):
    try:
        banks = read(text).banks
    except InputError as error:
        assert str(error).startswith("curve.csv")
    else:
        assert {code for codes in banks.values() for code in codes.values()} <= {1, 900, 68, 512}
