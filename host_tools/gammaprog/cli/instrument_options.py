"""The options that name a meter and a pattern source."""

import functools
from collections.abc import Callable
from typing import Any

import click

from ..optics.instruments import meters, patterns
from .app import App, Seconds
from .instruments import Instruments


def instrument_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Gives the command its `instruments`."""

    @click.option(
        "--meter",
        "named_meters",
        multiple=True,
        metavar="METER",
        help=f"The light meter: {meters.usage()}, sim or a command. "
        "For flicker, dongle means the board's own sensor.",
    )
    @click.option(
        "--patterns",
        metavar="SOURCE",
        help=f"What shows the test patterns: page, {patterns.usage()}, sim or a command.",
    )
    @click.option("--decibels", is_flag=True, help="The meter's command prints flicker in dB.")
    @click.option(
        "--settle",
        type=Seconds(0, 60),
        metavar="S",
        help="How many seconds to wait between a change and its reading. [default: 0.3 for "
        "greys, 0.1 for VCOM]",
    )
    @click.option(
        "--no-browser", is_flag=True, help="Print the page's address, and do not open a browser."
    )
    @functools.wraps(function)
    def with_instruments(*arguments: Any, named_meters: tuple[str, ...], **given: Any) -> Any:
        others = [each for each in named_meters if each != "dongle"]
        instruments = Instruments(
            click.get_current_context().ensure_object(App),
            meter=others[-1] if others else None,
            sensor="dongle" in named_meters,
            patterns=given.pop("patterns"),
            decibels=given.pop("decibels"),
            settle=given.pop("settle"),
            no_browser=given.pop("no_browser"),
        )
        return function(*arguments, instruments=instruments, **given)

    return with_instruments
