"""Commands that show curves on the panel and store nothing."""

import itertools
import time
from contextlib import suppress

import click

from gammacore.player import SLOTS

from ..errors import InputError
from .app import App, Seconds
from .keyboard import keyboard
from .options import Setup, bank_option, command, curve_argument, setup_options, show_recipe
from .terminal import at_terminal

_LAST_KEYS = ("c-m", "c-j", "c-d", "escape", "eof", "q")


@command("set")
@curve_argument
@bank_option
@click.option("--latch", is_flag=True, help="Also move the outputs to the new codes.")
@setup_options(table=True)
def set_command(
    app: App, curve: tuple[str, ...], bank: int | None, latch: bool, setup: Setup
) -> None:
    """Write CURVE to the chip's input registers, and store nothing.

    CURVE is a file, or pairs such as out1=900 out2=7.25V.
    """
    recipe = setup.online(app, setup.source(curve), bank)
    if not all(recipe.banks.values()):
        raise InputError(f"{recipe.name} has no fixed channel. gammaprog trim moves its VCOM.")
    app.warn(recipe.warnings())
    for each, codes in recipe.banks.items():
        app.dongle.set(codes, bank=each, latch=latch)
    show_recipe(app, recipe, warnings=recipe.warnings())
    app.say("Set and latched." if latch else "Set. gammaprog latch moves the outputs.")


@command("play")
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--seconds",
    type=Seconds(0, 3600),
    help="Change curves automatically, and show each for this many seconds.",
)
@click.option(
    "--frames",
    type=click.IntRange(1, 65535),
    help="Change curves on VSYNC, and show each for this many frames.",
)
@click.option("--cycles", type=click.IntRange(1), help="Stop after this many rounds.")
@setup_options(table=True)
def play_command(
    app: App,
    files: tuple[str, ...],
    seconds: float | None,
    frames: int | None,
    cycles: int | None,
    setup: Setup,
) -> None:
    """Compare curve files on the panel, by showing them in turn.

    Use the arrow keys to change curves, or give --seconds or --frames. The outputs are put back at
    the end. Without a terminal, it plays one round by default.
    """
    if seconds is not None and frames:
        raise InputError("Give --seconds or --frames, not both.")
    recipes = [setup.online(app, source) for source in [setup.source([file]) for file in files]]
    dongle = app.dongle
    before = dongle.readback()
    names, curves = [], []
    for recipe in recipes:
        for bank, codes in recipe.banks.items():
            names.append(recipe.name if bank is None else f"{recipe.name}, bank {bank}")
            curves.append(before | codes)
    if len(curves) > SLOTS:
        raise InputError(
            f"The dongle can keep {SLOTS} curves, and you gave {len(curves)}. Give fewer curves."
        )
    for slot, curve in enumerate(curves):
        dongle.cache(slot, curve)
    slots = range(len(curves))
    if not cycles and not at_terminal():
        cycles = 1
    shown = missed = 0

    def show(slot: int) -> None:
        nonlocal shown
        dongle.show(slot, sync=bool(frames))
        shown += 1
        app.say(f"{slot + 1}/{len(curves)}  {names[slot]}")

    try:
        with suppress(KeyboardInterrupt):
            if frames and cycles:
                played = dongle.stream(
                    c for _ in range(cycles) for c in curves for _ in range(frames)
                )
                shown, missed = played.shown // frames, played.missed
            elif frames:
                show(0)  # which fails if VSYNC has no edges
                dongle.play(slots, hold=frames)
                click.pause("Alternating on VSYNC. Any key stops.", err=True)
                shown = dongle.stop().shown
            elif seconds is not None or not at_terminal():
                count = cycles * len(slots) if cycles else None
                for slot in itertools.islice(itertools.cycle(slots), count):
                    show(slot)
                    time.sleep(1 if seconds is None else seconds)
            else:
                app.note("Arrows or space step through the curves. Enter or Esc ends.")
                with keyboard() as keys:
                    slot = 0
                    show(slot)
                    while (pressed := keys.wait()) not in _LAST_KEYS:
                        step = -1 if pressed in ("left", "up") else 1
                        slot = (slot + step) % len(slots)
                        show(slot)
    finally:
        dongle.set(before, latch=True)
    app.say(f"Showed {shown} curves{f', with {missed} frames late' if missed else ''}.")
    app.result(shown=shown, missed=missed)
