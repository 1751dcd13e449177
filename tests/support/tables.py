"""Users' files, written for a test and read back."""

import io
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import openpyxl
import xlwt

from gammaprog.curves import Rails, load

NAMES = [*(f"OUT{n}" for n in range(1, 9)), "VCOM"]
CODES = [970, 806, 696, 546, 478, 328, 218, 55, 437]
VOLTS = ["14.21", "11.81", "10.20", "8.00", "7.00", "4.80", "3.19", "0.81", "6.40"]  # of 15 V
CURVE = {name.lower(): code for name, code in zip(NAMES, CODES, strict=True)}
ROWS = [["Channel", "Code"], *map(list, zip(NAMES, CODES, strict=True))]


def table(head, row, end=""):
    """`row` may use {n}, {name}, {tap}, {code}, {volts}, {low} and {high}."""
    lines = [
        row.format(
            n=n,
            name=name,
            tap=name.replace("OUT", "GMA"),
            code=code,
            volts=volts,
            low=f"{float(volts) - 0.1:.2f}",
            high=f"{float(volts) + 0.1:.2f}",
            more=code + 9,
            mv=round(1000 * float(volts)),
        )
        for n, (name, code, volts) in enumerate(zip(NAMES, CODES, VOLTS, strict=True), 1)
    ]
    return "\n".join(filter(None, [head, *lines, end])) + "\n"


def read(content, name="curve.csv", chip="buf08821a", rails=Rails(15), **choices):  # noqa: B008
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(name, chip, rails, **choices)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title.replace("_", " "))
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(data := io.BytesIO())
    return data.getvalue()


def xls(rows, change=lambda sheet: None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Gamma", cell_overwrite_ok=True)
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    change(sheet)
    book.save(data := io.BytesIO())
    return data.getvalue()


def ods_row(row):
    cells = [
        f'<t:table-cell o:value-type="string"><x:p>{escape(value)}</x:p></t:table-cell>'
        if isinstance(value, str)
        else f'<t:table-cell o:value-type="float" o:value="{value}"><x:p>{value}</x:p></t:table-cell>'
        for value in row
    ]
    return f'<t:table-row>{"".join(cells)}<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'


def ods(rows, before="", after="", styles=""):
    spaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in (("o", "office"), ("t", "table"), ("x", "text"))
    )
    table = f'<t:table t:name="Gamma">{before}{"".join(map(ods_row, rows))}{after}</t:table>'
    content = f"<o:document-content {spaces}><o:automatic-styles>{styles}</o:automatic-styles><o:body><o:spreadsheet>{table}</o:spreadsheet></o:body></o:document-content>"
    return zipped(
        {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    )


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}
