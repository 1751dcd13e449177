"""The generated pages are up to date, and the texts that they are made from are complete."""

import json
import re

import click
import pytest

from reference import DOCS, MARKER, PAGES, commands, fresh, python
from support.rigs import ROOT


def public_definitions():
    """Each name, its definition, and the docstring of its class."""
    for _, _, things in python.sections():
        for node in map(python.definition, things):
            yield node.name, node, ""
            for member in python.members(node):
                yield f"{node.name}.{member.name}", member, python.docstring(node)


@pytest.mark.parametrize("name", PAGES)
def test_the_page_is_up_to_date(name):
    is_fresh = (DOCS / name).read_text("utf-8") == fresh(name)
    assert is_fresh, f"docs/{name} is stale. Run `make docs`."


def test_every_public_name_has_a_docstring():
    assert [name for name, node, _ in public_definitions() if not python.docstring(node)] == []


def test_every_argument_and_field_is_described():
    missing = [
        f"{name}: {word}"
        for name, node, of_class in public_definitions()
        for word in re.findall(r"^\**(\w+)", "\n".join(python.parameters(node)), re.M)
        if not re.search(rf"`{word}[`=]", python.docstring(node) + of_class)
    ]
    assert missing == [], "Name each of these in its docstring, in backticks."


def test_every_released_name_is_on_the_page():
    page = fresh("python-reference.md").partition(MARKER)[2]
    entries = {text.split()[0]: text for text in page.split("\n### ")[1:]}
    missing = set()
    for path in (ROOT / "tests/releases").glob("*/surface.json"):
        for topic, words in json.loads(path.read_text("utf-8")).items():
            if re.fullmatch(r"gammaprog(\.[a-z]+)?", topic):
                missing |= set(words) - entries.keys()
            elif found := re.fullmatch(r"(?:a |gammaprog[.a-z]*\.)([A-Z]\w+)(?<!Error)", topic):
                shown = set(re.findall(rf"(?:`|#### {found[1]}\.)(\w+)", entries[found[1]]))
                missing |= {f"{found[1]}.{word}" for word in set(words) - shown}
    assert missing - set(python.internal_names()) == set()


def test_every_command_and_option_has_help():
    for context in commands.contexts():
        options = [each for each in context.command.params if isinstance(each, click.Option)]
        assert [each.name for each in (context.command, *options) if not each.help] == []
