"""The state file: a simulated panel and its dongle, as if both stayed powered between commands."""

import json
from pathlib import Path
from typing import Any

from gammacore.session import Session

from ..errors import InputError
from ..files import check_format, decode, read_bytes
from .panel import Panel

FORMAT = 1


def read_state(path: Path, chip: str) -> dict[str, Any] | None:
    """None if there is no panel in the file yet."""
    data = read_bytes(path) if path.exists() else b""
    if not data:
        return None
    try:
        state: dict[str, Any] = json.loads(decode(str(path), data))
        held, _ = state["chip"], state["build"].items()
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise _damaged(path) from error
    check_format(str(path), state, FORMAT)
    if held != chip:
        raise InputError(f"{path} holds a simulated {held}, not a {chip}. Name another file.")
    return state


def capture(panel: Panel, session: Session) -> bytes:
    state = {
        "format": FORMAT,
        "chip": panel.name,
        "build": panel.build,
        "model": {name: getattr(panel.chip, name) for name in panel.chip.KEPT},
        "eeprom": panel.eeprom.memory.hex() if panel.eeprom else "",
        "dongle": {
            "khz": session.bus.khz,
            "bank": session.controls.bank,
            "chip": _selected_chip(session),
        },
    }
    return json.dumps(state).encode() + b"\n"


def _selected_chip(session: Session) -> dict[str, Any] | None:
    chip = session.selected
    if chip is None:
        return None
    return {
        "name": chip.NAME,
        "addr": chip.address,
        "options": chip.options,
        "pinned": session.pinned,
        "staged": [
            [bank, list(chip.shown[bank]), list(codes.items())]
            for bank, codes in chip.staged.items()
        ],
    }


def restore(panel: Panel, session: Session, state: dict[str, Any], path: Path) -> None:
    try:
        _restore_dongle(session, state["dongle"])
        for name in panel.chip.KEPT:
            if not _same_shape(state["model"][name], getattr(panel.chip, name)):
                raise ValueError(name)
            setattr(panel.chip, name, state["model"][name])
        if panel.eeprom:
            memory = bytes.fromhex(state["eeprom"])
            if len(memory) != len(panel.eeprom.memory):
                raise ValueError("eeprom")
            panel.eeprom.memory[:] = memory
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise _damaged(path) from error


def _restore_dongle(session: Session, dongle: dict[str, Any]) -> None:
    chip = dongle["chip"]
    session.handle(b"speed %d" % dongle["khz"])
    if "bksel" in session.controls.wired:
        session.controls.bank = 1 if dongle["bank"] else 0
        session.controls.drive("bksel", session.controls.bank)
    if chip:
        options = "".join(f" {key}={value}" for key, value in chip["options"].items())
        session.handle(f"chip {chip['name']} addr={chip['addr']}{options} force".encode())
    if session.selected:
        session.pinned = bool(chip["pinned"])
        for bank, shown, codes in chip["staged"]:
            session.selected.shown[bank], session.selected.staged[bank] = shown, dict(codes)


def _same_shape(given: object, model: object) -> bool:
    if isinstance(model, list):
        return (
            isinstance(given, list)
            and len(given) == len(model)
            and all(map(_same_shape, given, model))
        )
    return (isinstance(given, int) and 0 <= given <= 1023) or (given is None and model is None)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is not a simulator's state file. It was left as it is.")
