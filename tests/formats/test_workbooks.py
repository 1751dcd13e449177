"""What libraries and spreadsheet programs do to a workbook never becomes a wrong code."""

import struct
from pathlib import Path

import pytest
import xlwt

from gammaprog import InputError
from gammaprog.curves import read_measurements
from support.tables import CURVE, ROWS, ods, ods_row, read, saved, unzipped, workbook, xls, zipped

SHEET, BOOK = "xl/worksheets/sheet1.xml", "xl/workbook.xml"


def edited(rows, part, old, new):
    members = unzipped(saved(workbook(Gamma=rows)))
    assert old in members[part]
    return zipped(members | {part: members[part].replace(old, new)})


def with_formulas(*results, flagged, saved_by="Microsoft Excel"):
    """Each of `results` is the saved result of one channel's formula."""
    rows = [ROWS[0], *([f"OUT{n}", 5000 + n] for n in range(1, len(results) + 1))]
    members = unzipped(saved(workbook(Gamma=rows)))
    for n, result in enumerate(results, 1):
        members[SHEET] = members[SHEET].replace(f"<v>{5000 + n}</v>", f"<f>Z1</f><v>{result}</v>")
    if not flagged:
        members[BOOK] = members[BOOK].replace('fullCalcOnLoad="1"', "")
    members["docProps/app.xml"] = f"<Properties><Application>{saved_by}</Application></Properties>"
    return zipped(members)


def xls_with_formulas(rows):
    """A number in a list stands for a formula with that result."""
    results = [cell[0] for row in rows for cell in row if isinstance(cell, list)]
    data = xls([[xlwt.Formula("Z1") if isinstance(c, list) else c for c in row] for row in rows])
    for result in results:
        data = data.replace(struct.pack("<Q", 0xFFFF000000000003), struct.pack("<d", result), 1)
    return data


def ods_cell(attributes, shown, first="OUT1"):
    cell = f"<t:table-cell {attributes}><x:p>{shown}</x:p></t:table-cell>"
    return ods_row([first]).replace("</t:table-cell>", f"</t:table-cell>{cell}", 1)


ODS_ZERO = ods_cell('t:formula="of:=Z1" o:value-type="float" o:value="0"', 0)


@pytest.mark.parametrize(
    "content",
    [
        with_formulas(900, 0, flagged=True),
        with_formulas(0, 0, flagged=False, saved_by="LibreOffice/7.4"),
        ods(ROWS[:1], after=ODS_ZERO),
        xls_with_formulas([["Channel", "Hex", "Step"], ["OUT1", [0], [5]]]),
    ],
    ids=["library", "saved again", "ods", "xls text"],
)
def test_a_formula_that_was_saved_as_0_is_refused(content):
    with pytest.raises(InputError, match=r"B\d is a formula .*Recalculate"):
        read(content)


def test_calculated_formulas_are_read():
    both = {None: {"out1": 900, "out2": 0}}
    assert read(with_formulas(900, flagged=True)).banks == {None: {"out1": 900}}
    in_xls = xls_with_formulas([ROWS[0], ["OUT1", [900]], ["OUT2", [0]]])
    for content in (with_formulas(900, 0, flagged=False), in_xls):
        recipe = read(content)
        assert recipe.banks == both
        assert "B3 is a formula that gives 0" in recipe.warnings()[0]
    assert read(xls([ROWS[0], ["OUT1", 900], ["OUT2", 0]])).banks == both


def test_a_lone_0_that_excel_calculated_is_read_with_a_warning():
    recipe = read(with_formulas(0, flagged=False))
    assert recipe.banks == {None: {"out1": 0}}
    assert "B2 is a formula that gives 0" in recipe.warnings()[0]


@pytest.mark.parametrize("kind", ["n", "str"])
def test_a_formula_never_gives_vcom_0(kind):
    members = unzipped(with_formulas(900, 0, flagged=False))
    members = {name: xml.replace("OUT2", "VCOM") for name, xml in members.items()}
    assert '"B3" t="n"' in members[SHEET]
    members[SHEET] = members[SHEET].replace('"B3" t="n"', f'"B3" t="{kind}"')
    with pytest.raises(InputError, match="B3 is a formula that gives 0 for vcom"):
        read(zipped(members))


@pytest.mark.parametrize("heading", ["Rev C", "Tuned", None])
@pytest.mark.parametrize("lost", ["=B2+5", "#REF!", "#N/A", "Err:502"])
def test_formulas_with_no_result_may_be_another_curve(heading, lost):
    rows = [[*ROWS[0], heading], *([*row, lost] for row in ROWS[1:])]
    with pytest.raises(InputError, match=r"column C.* holds C2") as caught:
        read(saved(workbook(Gamma=rows)))
    assert [offer.choices.column for offer in caught.value.offers] == ["B"]


@pytest.mark.parametrize("shown", ["#DIV/0!", "Err:502", "#12", "FALSCH"])
def test_an_ods_error_or_truth_value_is_no_0(shown):
    cell = ods_cell('o:value-type="float" o:value="0"', shown)
    with pytest.raises(InputError, match=r"B3: .* is not a code"):
        read(ods([ROWS[0], ROWS[2]], after=cell))


def test_an_ods_string_is_its_value_however_it_is_shown():
    cell = ods_cell('o:value-type="string" o:string-value="970"', "97")
    assert read(ods(ROWS[:1], after=cell)).banks == {None: {"out1": 970}}


@pytest.mark.parametrize(
    "content",
    [
        edited(
            ROWS, SHEET, "<sheetData>", '<cols><col min="2" max="2" width="0.3"/></cols><sheetData>'
        ),
        xls(ROWS, lambda sheet: setattr(sheet.col(1), "width", 70)),
        ods(
            ROWS,
            before='<t:table-column/><t:table-column t:style-name="thin"/>',
            styles='<o:style o:name="thin"><o:p o:column-width="0.5mm"/></o:style>',
        ),
    ],
    ids=["xlsx", "xls", "ods"],
)
def test_a_column_too_narrow_for_a_digit_is_hidden(content):
    with pytest.raises(InputError, match=r"B\d .* is hidden"):
        read(content)


def test_a_fit_refuses_such_a_formula_too():
    rows = [["Volts", "Lv"], *([n, 100 + n] for n in range(1, 9))]
    Path("m.xlsx").write_bytes(edited(rows, SHEET, "<v>101</v>", "<f>Z1</f><v>0</v>"))
    with pytest.raises(InputError, match="B2 is a formula that was never calculated"):
        read_measurements("m.xlsx")


def test_an_ods_number_is_its_value_however_it_is_shown():
    money = ods_cell('o:value-type="currency" o:value="14.21"', "14")
    assert read(ods([["Channel", "Volts"]], after=money)).banks == {None: {"out1": 970}}
    shares = [ods_cell(f'o:value-type="percentage" o:value="0.00{n}5"', "0%", n) for n in (1, 2)]
    Path("m.ods").write_bytes(ods([["Volts", "Transmittance"]], after="".join(shares)))
    assert read_measurements("m.ods") == [(1, 0.15), (2, 0.25)]


@pytest.mark.parametrize(
    "kind", ['"date" o:date-value="2026-04-14"', '"time"', '"boolean" o:boolean-value="true"']
)
def test_an_ods_cell_that_only_looks_like_a_number(kind):
    cell = ods_cell(f"o:value-type={kind}", "14.04")
    with pytest.raises(InputError, match=r"B3: .* is not a code"):
        read(ods([["Channel", "Volts"], ["OUT2", 11.8]], after=cell))


def flatten_last_row(sheet):
    sheet.row(9).height = 0


@pytest.mark.parametrize(
    "content",
    [
        edited(ROWS, SHEET, '<row r="10"', '<row r="10" ht="0" customHeight="1"'),
        xls(ROWS, flatten_last_row),
        ods(
            ROWS[:9],
            after=ods_row(ROWS[9]).replace("<t:table-row", '<t:table-row t:style-name="flat"'),
            styles='<o:style o:name="flat"><o:table-row-properties o:row-height="0cm"/></o:style>',
        ),
    ],
    ids=["xlsx", "xls", "ods"],
)
def test_a_row_with_no_height_is_hidden(content):
    with pytest.raises(InputError, match="B10 '437' is hidden"):
        read(content)


def test_a_number_in_a_hex_column_may_have_been_a_power_of_ten():
    def warnings(cell):
        return read(saved(workbook(G=[["Channel", "Hex"], ["OUT1", cell]]))).warnings()

    assert "typed as 2E2" in warnings(200)[0]
    assert warnings("200") == warnings(214) == []


PARTS = unzipped(saved(workbook(Gamma=ROWS)))


@pytest.mark.parametrize(
    "content",
    [
        zipped({name.replace("/", "\\"): xml for name, xml in PARTS.items()}),
        zipped({name.upper(): xml for name, xml in PARTS.items()}),
        edited(ROWS, SHEET, '<c r="B2"', '<c s="" r="B2"'),
        zipped({"content.xml": unzipped(ods(ROWS))["content.xml"]}),
    ],
    ids=["backslashes", "upper case", "empty style", "no mimetype"],
)
def test_workbooks_as_other_programs_zip_them(content):
    assert read(content).banks == {None: CURVE}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            zipped({n: x for n, x in PARTS.items() if n != SHEET}),
            "its part .*sheet1.xml is missing",
        ),
        (zipped(PARTS | {SHEET.upper(): PARTS[SHEET]}), "it has more than one part .*"),
        (zipped(PARTS | {SHEET: "<a>"}), "its part .*sheet1.xml is damaged"),
        (edited(ROWS, SHEET, "<v>970<", "<v>x<"), "it is damaged, or cut short"),
    ],
    ids=range(4),
)
def test_damage_is_told_in_our_own_words(content, cause):
    with pytest.raises(InputError, match=rf"can be read: {cause}\. Save"):
        read(content)
