"""Options and arguments that several commands take, and the tables that show curves."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import click

from gammacore.chips import BY_NAME
from gammacore.chips.onchip import STORE_KHZ

from ..dongle.replies import ChipInfo
from ..errors import InputError
from ..formats.choices import Choices
from ..formats.source import Source, from_words
from ..formats.values import is_value
from ..recipes.chip_options import ChipOptions
from ..recipes.on_panel import select
from ..recipes.recipe import Recipe
from ..recipes.resolve import resolve
from ..recipes.volts import Rails
from .app import App, Command

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

FILE = click.Path(dir_okay=False, path_type=Path)
bank_option = click.option(
    "--bank",
    type=click.IntRange(0, 1),
    metavar="N",
    help="The bank to use. The default is the bank that the panel shows.",
)
curve_argument = click.argument("curve", nargs=-1, required=True)


def command(name: str) -> Callable[[Callable[..., Any]], click.Command]:
    """A command whose function takes the `App` first."""
    return lambda function: click.command(name, cls=Command)(click.pass_obj(function))


@dataclass(frozen=True)
class Setup:
    """What the user has said about the panel."""

    chip: str | None
    options: ChipOptions
    rails: Rails
    choices: Choices = field(default_factory=Choices)

    def source(self, words: Sequence[str]) -> Source:
        """A CURVE argument: a file, or pairs, or bare codes."""
        if len(words) == 1 and (
            Path(words[0]).suffix[1:].isalpha() or not ("=" in words[0] or is_value(words[0]))
        ):
            return self.read(Path(words[0]))
        if self.choices.sheet or self.choices.column:
            raise InputError("--sheet and --column work only with a file. Leave them out.")
        return from_words(words, self.choices.unit_key)

    def read(self, path: Path) -> Source:
        from ..formats.reader import read_source  # slow to load, and many commands read no file

        return read_source(path, choices=self.choices)

    def select(self, app: App) -> ChipInfo:
        return select(app.dongle, self.chip, self.options)

    def offline(self, source: Source, bank: int | None = None) -> Recipe:
        return resolve(source, self.chip, self.rails, self.options, bank)

    def online(self, app: App, source: Source, bank: int | None = None) -> Recipe:
        """Resolve against the panel's chip, which is left selected."""
        if source.chip or self.chip:  # so that a bad file is refused before the port is opened
            recipe = self.offline(source, bank)
            select(app.dongle, recipe.chip, recipe.chip_options)
            return recipe
        return resolve(source, self.select(app).name, self.rails, self.options, bank)


def setup_options(*, rails: bool = True, bus: bool = True, table: bool = False) -> Decorator:
    """Gives the command a `setup`. `bus` adds the options for a real chip, `table` for a file."""
    chips = click.Choice(list(BY_NAME), case_sensitive=False)
    options = [
        click.option("--chip", type=chips, help="The panel's chip. Another chip is refused."),
        click.option("--eeprom", metavar="PART", help="The EEPROM of a BUF12840: 24c01 to 24c512."),
        click.option(
            "--layout",
            type=click.Choice(["low", "high"]),
            help="The level of a BUF12840's EA1 pin.",
        ),
    ]
    if bus:
        options += [
            click.option(
                "--addr",
                type=click.Choice(["0x74", "0x75"]),
                help="The chip's I2C address. You need it only if two chips answer.",
            ),
            click.option(
                "--blank",
                type=click.Choice(["0", "512"]),
                help="The code that an unprogrammed word of this BUF20820 reads.",
            ),
            click.option(
                "--store-khz",
                type=click.IntRange(*STORE_KHZ),
                metavar="KHZ",
                help="The bus clock for stores and the lock, for a BUF20820 or BUF08821 that "
                "does not store at the bus speed.",
            ),
            click.option(
                "--force",
                is_flag=True,
                help="Accept the chip as --chip, even if it does not answer as that chip should.",
            ),
        ]
    if rails:
        options += [
            click.option(
                "--vs", type=float, metavar="VOLTS", help="The panel's analog supply, V_S."
            ),
            click.option(
                "--vrefh", type=float, metavar="VOLTS", help="The high reference of a BUF20820."
            ),
            click.option(
                "--vrefl", type=float, metavar="VOLTS", help="The low reference of a BUF20820."
            ),
        ]

    if table:
        options += [
            click.option(
                "--sheet", metavar="NAME", help="The sheet to read, if the workbook has several."
            ),
            click.option(
                "--column",
                metavar="C",
                help="The column to read: its letter, its heading, or a range of cells.",
            ),
            click.option(
                "--unit", metavar="UNIT", help="The unit of the numbers: code, hex, V or mV."
            ),
        ]

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def with_setup(*arguments: Any, **given: Any) -> Any:
            picked = {each.name: given.pop(each.name, None) for each in fields(ChipOptions)}
            setup = Setup(
                given.pop("chip"),
                ChipOptions.from_text({k: str(v).lower() for k, v in picked.items() if v}),
                Rails(*(given.pop(rail, None) for rail in ("vs", "vrefh", "vrefl"))),
                Choices(*(given.pop(key, None) for key in ("sheet", "column", "unit"))),
            )
            return function(*arguments, setup=setup, **given)

        decorated: Callable[..., Any] = with_setup
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def parse_greys(text: str, white: int = 65535) -> list[int]:
    try:
        greys = [int(grey) for grey in text.split(",")]
    except ValueError:
        greys = [-1]
    if not all(0 <= grey <= white for grey in greys):
        raise InputError(
            "--greys must be whole numbers with commas between them, such as 0,64,128,255. None "
            "may be above the grey level of white."
        )
    return greys


def show_reading(recipe: Recipe, tell: Callable[[str], None]) -> None:
    """What was assumed of its file, and what was passed over."""
    reading, most = recipe.reading, 12
    for assumption in reading.assumed:
        tell(f"Assumed: {assumption}")
    for each in reading.passed_over[:most]:
        tell(f"Passed over: {each}")
    if reading.passed_over[most:]:
        tell(f"Passed over: {len(reading.passed_over) - most} more, which --json lists")


def reading_facts(recipe: Recipe) -> dict[str, Any]:
    """How its file was read, for --json."""
    reading = recipe.reading
    origins = {
        "curve" if bank is None else f"bank{bank}": recipe.origins(bank) for bank in recipe.banks
    }
    return {"origins": origins, "assumed": reading.assumed, "passed_over": reading.passed_over}


def show_recipe(app: App, recipe: Recipe, *, sources: bool = False, **more: Any) -> None:
    """As a table, or as JSON that is itself a curve file. `sources` shows how its file was read."""
    scale, banks = recipe.scale, {}
    for bank, codes in recipe.banks.items():
        columns: dict[str, Mapping[str, float]] = {"codes": codes}
        if scale:
            columns["volts"] = {
                channel: round(scale.volts(code), 4) for channel, code in codes.items()
            }
            if asked := recipe.asked.get(bank):
                columns["error_mv"] = {
                    channel: round(1000 * (scale.volts(codes[channel]) - asked[channel]), 1)
                    for channel in codes
                    if channel in asked
                }
        banks[bank] = columns
        if bank is not None:
            app.say(f"Bank {bank}")
        titles = {
            "codes": ("code", "d"),
            "volts": ("volts", ".3f"),
            "error_mv": ("error, mV", "+.1f"),
        }
        cells: dict[str, list[str | None]] = {"channel": list(codes)}
        for key, values in columns.items():
            title, form = titles[key]
            cells[title] = [format(values[name], form) if name in values else "" for name in codes]
        if sources and (origins := recipe.origins(bank)):
            cells["from"] = [origins.get(name) for name in codes]
        app.table(list(cells), zip(*cells.values(), strict=True))
    if sources:
        show_reading(recipe, app.say)
        more["reading"] = reading_facts(recipe)
    named = {} if None in banks else {"banks": {str(bank): each for bank, each in banks.items()}}
    rails = {"rails": recipe.rails.given()} if scale else {}
    app.result(chip=recipe.chip, **rails, **next(iter(banks.values())), **named, **more)
