"""The panel that is burned is the one that was checked and measured.

One table: every front end, by every kind of recipe, by a swap at every request and reading.
`make test` runs a part of it, and `make test-slow` the rest. As a script, with `tests` on
PYTHONPATH, it also tries a loss of power everywhere, and prints the count.
"""

import contextlib
import copy
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

from gammaprog.sim import Panel
from support.front_ends import FRONT_ENDS, Bench, RefusedError, python, tuning_page
from support.light import recipe_text
from support.rigs import CHIPS

BEST_VCOM = 430
TRIM = "trim = [400, 470]"
CURVE = "out1 = 900\nout2 = 700"


def plain(chip, *tables, top=""):
    eeprom = 'eeprom = "24c04"' if chip == "buf12840" else ""
    return "\n".join([f'format = 1\n{top}\n[chip]\nname = "{chip}"\n{eeprom}', *tables, ""])


def trimmed(chip):
    return f'[vcom]\nchannel = "{"vcom1" if chip == "buf20820" else "vcom"}"\n{TRIM}'


class Kind(NamedTuple):
    """`burned`: the panels arrive holding what the recipe gives the first of them."""

    chip: str
    text: str
    board: str = "pico_line"
    burned: bool = False


A, B, ONE_TIME, EEPROM = "buf08821a", "buf08821b", "buf20820", "buf12840"
PREPROGRAMMED = "[line]\npreprogrammed = true"
KINDS = {
    **{f"curve {chip}": Kind(chip, plain(chip, f"[curve]\n{CURVE}")) for chip in CHIPS},
    "curve, three wires": Kind(A, plain(A, f"[curve]\n{CURVE}"), "pico"),
    "lock": Kind(ONE_TIME, plain(ONE_TIME, f"[curve]\n{CURVE}", top="lock = true"), "pico"),
    "two banks": Kind(A, plain(A, f"[bank0]\n{CURVE}", "[bank1]\nout1 = 800")),
    "two banks, EEPROM": Kind(EEPROM, plain(EEPROM, f"[bank0]\n{CURVE}", "[bank1]\nout1 = 800")),
    "hidden bank": Kind(A, plain(A, f"[bank1]\n{CURVE}")),
    "hidden bank, trim": Kind(B, plain(B, f"[bank1]\n{CURVE}", trimmed(B))),
    "trim": Kind(ONE_TIME, plain(ONE_TIME, f"[curve]\n{CURVE}", trimmed(ONE_TIME))),
    "VCOM alone": Kind(A, plain(A, trimmed(A)), "pico"),
    "VCOM alone, as stored": Kind(B, plain(B, trimmed(B), PREPROGRAMMED), burned=True),
    "preprogrammed": Kind(A, plain(A, f"[curve]\n{CURVE}", PREPROGRAMMED), burned=True),
    "preprogrammed, trim": Kind(
        A, plain(A, f"[curve]\n{CURVE}", trimmed(A), PREPROGRAMMED), burned=True
    ),
    "gamma": Kind(ONE_TIME, recipe_text(ONE_TIME)),
    "gamma, trim": Kind(A, recipe_text(A, vcom=TRIM), "pico"),
    "gamma, again": Kind(B, recipe_text(B) + PREPROGRAMMED, burned=True),
    "gamma, every tap free": Kind(EEPROM, recipe_text(EEPROM, greys=[8, 32, 64, 128, 192, 240])),
}
STORES = ("burn", "lock")


def new_panel(kind, like=None, best_vcom=BEST_VCOM):
    panel = Panel(kind.chip, seed=5, best_vcom=best_vcom, light_noise=0, noise=0)
    if like:
        for name in like.chip.KEPT:
            setattr(panel.chip, name, copy.deepcopy(getattr(like.chip, name)))
        if panel.eeprom:
            panel.eeprom.memory[:] = like.eeprom.memory
        panel.power_cycle()
    return panel


def swap_at_every_event(front_end, kind, swaps):
    """Returns how many were tried.

    A "twin" is a panel with the same memory, and "passed" one that the recipe has been burned
    into. "power" is the same panel after a loss of power.
    """
    Path("r.toml").write_text(kind.text)
    passed = new_panel(kind)
    Bench("r.toml", passed, kind.board).run(python)
    arriving = passed if kind.burned else None
    undisturbed = Bench("r.toml", new_panel(kind, arriving), kind.board)
    undisturbed.run(front_end)
    assert undisturbed.simulator.panel.violations == []
    events = undisturbed.events
    begun = min(events.index(name) for name in ("check", "reading") if name in events)
    # From the last request that confirms the panel, nothing can tell. See the safety page.
    ending = min(events.index(name) for name in (*STORES, "verify") if name in events)
    assert events[ending - 2 : ending] == ["stored", "readback"] or front_end is tuning_page
    for at in range(ending):
        for swap in swaps:
            first = new_panel(kind, arriving)
            bench = Bench("r.toml", first, kind.board)
            second = {
                "twin": new_panel(kind, arriving, BEST_VCOM + 20),
                "passed": new_panel(kind, passed, BEST_VCOM + 20),
                "power": first,
            }[swap]

            def change(number, at=at, second=second, bench=bench):
                if number == at:
                    bench.simulator.seat(second).power_cycle()

            bench.before_event = change
            try:
                bench.run(front_end)
                refusal = None
            except RefusedError as error:
                refusal = str(error)
            where = f"{swap} before {events[at]}, event {at} of {len(events)}: {refusal}"
            if at > begun:
                assert first.stores == second.stores == [], where
                assert refusal and "changed" in refusal, where
                assert second.outputs == second.stored() or front_end is tuning_page, where
            elif not refusal and bench.recipe.trim:
                bank = next(iter(bench.recipe.banks)) or 0
                vcom = second.stored(bank)[bench.recipe.trim.channel]
                assert vcom == second.best_vcom, where
    return ending * len(swaps)


def cases():
    for row, front_end in enumerate(FRONT_ENDS):
        for column, (name, kind) in enumerate(KINDS.items()):
            quick = "gamma" not in name and (row + column) % 5 == 0
            marks = [] if quick else [pytest.mark.slow]
            yield pytest.param(front_end, kind, id=f"{front_end.__name__}-{name}", marks=marks)


@pytest.mark.parametrize(("front_end", "kind"), list(cases()))
def test_a_swap_at_any_request_or_reading_stores_nothing(front_end, kind):
    swap_at_every_event(front_end, kind, ["twin", "passed"])


if __name__ == "__main__":
    count = 0
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for front_end in FRONT_ENDS:
            for kind in KINDS.values():
                with contextlib.suppress(pytest.skip.Exception):
                    count += swap_at_every_event(front_end, kind, ["twin", "passed", "power"])
    print(f"{count} swaps, and no wrong store")
