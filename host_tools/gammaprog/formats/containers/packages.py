"""The XML parts of a zipped workbook."""

import zipfile
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

_MOST_ELEMENTS = 600_000


def part(archive: zipfile.ZipFile, path: str) -> Element:
    """With every namespace prefix dropped, since each program has its own."""
    builder, parser, count = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > _MOST_ELEMENTS:
            raise ValueError("it is too large")
        plain = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        builder.start(tag.rpartition(":")[2], plain)

    def refuse(*declaration: object) -> None:
        raise ValueError("it declares XML entities")  # which could grow without limit

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.Parse(archive.read(path), True)
    return builder.close()
