"""Writes the generated part of the Python and command references. Run it with `make docs`."""

from pathlib import Path

from . import commands, python

DOCS = Path(__file__).resolve().parents[2] / "docs"
MARKER = "<!-- `make docs` writes the rest of this page from the source. Do not edit it here. -->"
PAGES = {"python-reference.md": python.blocks, "commands.md": commands.blocks}


def fresh(name: str) -> str:
    """A page as it should be: its own text down to the marker, and then the generated part."""
    opening, marker, _ = (DOCS / name).read_text("utf-8").partition(MARKER)
    if not marker:
        raise ValueError(f"docs/{name} needs this line before its generated part: {MARKER}")
    return "\n\n".join([opening + marker, *PAGES[name]()]) + "\n"
