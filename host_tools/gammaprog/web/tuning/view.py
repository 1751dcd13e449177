"""A workbench as the page draws it. A `level` is in volts, or in codes with no rails."""

from typing import Any

from gammacore.chips.buf12840 import LAYOUTS
from gammacore.chips.eeprom import SIZES

from ...channels import vcom_channels
from ...formats.source import ParseReport
from ...recipes.volts import STEPS, rails_mismatch, rails_of, warnings_for
from .workbench import Workbench

# An option that is not here is typed.
_CHOICES = {"eeprom": ["", *SIZES], "layout": [*LAYOUTS], "blank": ["", "512"]}


def view(bench: Workbench) -> dict[str, Any]:
    info, sense = bench.dongle.info(), bench.sense
    state: dict[str, Any] = {
        "attached": bench.attached,
        "problem": bench.problem,
        "simulated": info.simulated,
        "dongle": f"{info.board} {info.id}",
        "measured": {"vs": sense and sense.vs, "vsd": sense and sense.vsd},
    }
    editor, scale = bench.editor, bench.scale
    if editor is None:
        return state
    chip = editor.chip

    def point(code: int | None) -> dict[str, float] | None:
        return (
            None if code is None else {"code": code, "level": scale.volts(code) if scale else code}
        )

    curves = {
        "edit": bench.codes,
        "live": bench.live if bench.attached else {},
        "stored": bench.stored.get(bench.bank, {}),
        "file": bench.file_codes(bench.bank),
    }
    rails, reading = bench.rails.given(), bench.file.reading if bench.file else ParseReport()
    about_supply = rails_mismatch(bench.rails, sense.vs if sense else None)
    return state | {
        "chip": chip.NAME,
        "channels": [
            {
                "name": name,
                "vcom": name in vcom_channels(chip),
                "reach": scale and scale.reach(name),
                **{kind: point(codes.get(name)) for kind, codes in curves.items()},
            }
            for name in chip.CHANNELS
        ],
        "volts": bool(scale),
        "top": scale.vs if scale else STEPS,
        "middle": scale.low + scale.step * bench.middle() if scale else bench.middle(),
        "centre": bench.centre,
        "rails": {rail: rails.get(rail) for rail in rails_of(chip)},
        "options": {
            key: {"value": bench.options.as_text().get(key), "choices": _CHOICES.get(key)}
            for key in chip.OPTIONS
        },
        "banks": [bank for bank in editor.banks if bank is not None],
        "bank": bench.bank,
        "showing": bench.showing,
        "file": bench.file and bench.file.name,
        "reading": [
            *(f"Assumed: {each}" for each in reading.assumed),
            *(f"Passed over: {each}" for each in reading.passed_over[:12]),
        ],
        "left": bench.status.left,
        "locked": bench.status.locked,
        "can_undo": bool(editor.past),
        "can_redo": bool(editor.future),
        "warnings": reading.warnings
        + warnings_for(chip, scale, bench.codes)
        + ([about_supply] if about_supply else []),
    }
