"""The reference of the command line. It uses none of click's wrapping, so no width matters."""

import inspect
from collections import Counter
from collections.abc import Iterable, Iterator

import click

from gammaprog.cli import gammaprog

Row = tuple[str, str]
"""An option's form, and its help."""

_SHARED_BY = 5  # an option of so many commands is described only once


def contexts(context: click.Context | None = None) -> Iterator[click.Context]:
    """One for `gammaprog` itself, and one for each command under it."""
    context = context or click.Context(gammaprog, info_name="gammaprog")
    yield context
    if isinstance(group := context.command, click.Group):
        for name in group.list_commands(context):
            if command := group.get_command(context, name):
                yield from contexts(click.Context(command, context, info_name=name))


def blocks() -> Iterator[str]:
    root, *commands = contexts()
    uses = Counter(row for context in commands for row in _rows(context))
    everywhere = [row for row in _rows(root) if uses[row] == len(commands)]
    shared = [row for row, count in uses.items() if count >= _SHARED_BY and row not in everywhere]
    yield "## All commands"
    yield _table("Command", map(_summary, commands))
    yield "## Options of every command"
    yield "These may stand before or after the command. `-h` or `--help` shows a command's help."
    yield _options(everywhere)
    yield "These stand alone, after `gammaprog`:"
    yield _options(row for row in _rows(root) if row not in everywhere)
    yield "## Shared options"
    yield "Several commands take these. Each command below names the ones that it takes."
    yield _options(shared)
    yield "## Each command"
    for context in commands:
        yield from _entry(context, [row for row in _rows(context) if row not in everywhere], shared)


def _entry(context: click.Context, rows: list[Row], shared: list[Row]) -> Iterator[str]:
    usage = " ".join([_name(context), *context.command.collect_usage_pieces(context)])
    yield f"### {_name(context)}"
    yield f"```text\n{usage}\n```"
    yield inspect.cleandoc(context.command.help or "")
    if own := [row for row in rows if row not in shared]:
        yield _options(own)
    if names := [f"`{row[0].split()[0].rstrip(',')}`" for row in rows if row in shared]:
        yield f"[Shared options](#shared-options): {', '.join(names)}."


def _name(context: click.Context) -> str:
    return f"{_name(context.parent)} {context.info_name}" if context.parent else "gammaprog"


def _summary(context: click.Context) -> Row:
    name = _name(context)
    link = f"[`{name.removeprefix('gammaprog ')}`](#{name.replace(' ', '-')})"
    return link, context.command.get_short_help_str(200)


def _rows(context: click.Context) -> list[Row]:
    options = [each for each in context.command.params if isinstance(each, click.Option)]
    return [row for each in options if (row := each.get_help_record(context))]


def _options(rows: Iterable[Row]) -> str:
    return _table("Option", ((f"`{form}`", " ".join(text.split())) for form, text in rows))


def _table(title: str, rows: Iterable[Row]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in rows]
    return "\n".join([f"| {title} | Meaning |", "|---|---|", *(f"| {line} |" for line in lines)])
