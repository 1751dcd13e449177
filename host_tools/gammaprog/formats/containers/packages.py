"""The XML parts of a zipped workbook."""

import posixpath
import zipfile
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

_MOST_ELEMENTS = 600_000


class PackageError(Exception):
    """What is wrong with a workbook, in words for the user."""


class Package:
    """Finds a part as Excel does: in upper or lower case, and with either kind of slash."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members: dict[str, list[zipfile.ZipInfo]] = {}
        for member in archive.infolist():
            self._members.setdefault(_plain(member.filename), []).append(member)

    def __contains__(self, path: str) -> bool:
        return _plain(path) in self._members

    def part(self, path: str) -> Element:
        members = self._members.get(_plain(path), [])
        if not members:
            raise PackageError(f"its part {path} is missing")
        if len(members) > 1:
            raise PackageError(f"it has more than one part {path}")
        try:
            return _parse(self._archive.read(members[0]))
        except expat.ExpatError as error:
            raise PackageError(f"its part {path} is damaged") from error


def _plain(path: str) -> str:
    return posixpath.normpath("/" + path.replace("\\", "/").lstrip("/")).lower()


def _parse(data: bytes) -> Element:
    """With every namespace prefix dropped, since each program has its own."""
    builder, parser, count = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > _MOST_ELEMENTS:
            raise PackageError("it is too large")
        plain = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        builder.start(tag.rpartition(":")[2], plain)

    def refuse(*declaration: object) -> None:
        raise PackageError("it declares XML entities")  # which could grow without limit

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.Parse(data, True)
    return builder.close()
