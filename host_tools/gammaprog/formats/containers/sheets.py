"""A file's sheets, by what it holds and not by its name; or what it is instead."""

import io
import re
import zipfile

from ...errors import InputError
from ...files import check_size, decode
from ..cells import Book, Sheet
from ..words import known_words
from .defines import define_sheet
from .text import text_sheet

_SAVE = "Save its table as CSV or xlsx."
_OLE = b"\xd0\xcf\x11\xe0"
_BY_START = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"GIF8": "a GIF picture",
    b"\x1f\x8b": "a gzip archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"{\\rtf": "an RTF document",
    b"SQLite format": "an SQLite database",
}
_BY_MEMBER = {
    "xl/workbook.bin": "a binary xlsb workbook",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "a Numbers document",
}
_BY_TEXT = {
    r"^S[0-3][0-9A-F]{8,}\s*$": "a Motorola S-record image. Convert it to Intel HEX or .bin.",
    r"\A#!|^ *(sudo )?i2c(set|transfer) ": "a shell script. List its codes as OUT1=983 pairs.",
    r"\] ?= *\{|^#(define|include) ": "C source. List its codes as OUT1=983 pairs.",
    r"(?i)\A\s*<(!doctype html|html|table)": f"an HTML page. {_SAVE}",
    r"\A\s*<\?xml": f"an XML document. {_SAVE}",
    r'\A\s*(\{\s*"|\[\s*\{)': "JSON. End its name in .json.",
}


def read_sheets(name: str, data: bytes) -> list[Sheet]:
    if data.startswith((b"PK\x03\x04", _OLE)):
        return _workbook(name, data)
    for start, kind in _BY_START.items():
        if data.startswith(start):
            raise InputError(f"{name} is {kind}. {_SAVE}")
    try:
        text = decode(name, data, known_words)
    except InputError:
        if data.startswith((b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf")):
            raise
        text = "\0"
    if len(re.findall(r"[\0-\x08\x0e-\x19]", text[:4000])) > len(text[:4000]) // 20:
        raise InputError(
            f"{name} is a binary file. If it is an EEPROM image, end its name in .bin."
        )
    if defines := define_sheet(name, text):
        return [defines]
    for pattern, kind in _BY_TEXT.items():
        if re.search(pattern, text[:4000], re.M):
            raise InputError(f"{name} is {kind}")
    return [text_sheet(name, text)]


def _workbook(name: str, data: bytes) -> list[Sheet]:
    from .packages import PackageError  # a text file needs no XML parser

    book = Book(name)
    try:
        if not data.startswith(_OLE):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                _package(book, archive)
        elif "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(f"{name} is an encrypted workbook. Save it without a password.")
        elif "WordDocument".encode("utf-16-le") in data:
            raise InputError(f"{name} is a Word document. {_SAVE}")
        else:
            from .xls import read_xls

            read_xls(book, data)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail in any part of its parser
        why = error if isinstance(error, PackageError) else "it is damaged, or cut short"
        raise InputError(f"{name} is not a workbook that can be read: {why}. {_SAVE}") from error
    return book.sheets


def _package(book: Book, archive: zipfile.ZipFile) -> None:
    from .ods import read_ods
    from .packages import Package
    from .xlsx import read_xlsx

    check_size(f"{book.file}, unpacked,", sum(each.file_size for each in archive.infolist()))
    package = Package(archive)
    if "xl/workbook.xml" in package:
        read_xlsx(book, package)
    elif "content.xml" in package:
        read_ods(book, package)
        if not book.sheets:
            raise InputError(f"{book.file} is an OpenDocument file, but no spreadsheet. {_SAVE}")
    else:
        kind = next((_BY_MEMBER[each] for each in _BY_MEMBER if each in package), "a zip archive")
        raise InputError(f"{book.file} is {kind}. {_SAVE}")
