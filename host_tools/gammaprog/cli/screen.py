"""What the operator sees: the verdict, large, with the reason and the shift's figures."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from ..line import Record
from .app import App

_LETTERS = {
    "P": ("#### ", "#   #", "#### ", "#    ", "#    "),
    "A": (" ### ", "#   #", "#####", "#   #", "#   #"),
    "S": (" ####", "#    ", " ### ", "    #", "#### "),
    "F": ("#####", "#    ", "#### ", "#    ", "#    "),
    "I": (" ### ", "  #  ", "  #  ", "  #  ", " ### "),
    "L": ("#    ", "#    ", "#    ", "#    ", "#####"),
    "M": ("#   #", "## ##", "# # #", "#   #", "#   #"),
}


class Screen:
    """`figures` gives the shift's so far."""

    def __init__(self, app: App, figures: Callable[[], dict[str, Any]] = dict) -> None:
        self._app, self.figures = app, figures
        self.show_heading: Callable[[], None] = lambda: None  # the notices of the whole run
        self._latest: dict[str, Callable[[], None]] = {}  # by fixture: shows it again
        self._with_verdict: set[str] = set()
        self._lock = threading.RLock()

    def tell(self, fixture: str, text: str) -> None:
        show = partial(self._app.say, f"[{fixture}] {text}" if fixture else text)
        with self._lock:
            if fixture not in self._with_verdict:
                self._latest[fixture] = show
            show()

    def cleared(self, fixture: str, record: Record) -> None:
        """Green text cannot be taken back, so wipe the screen, and show again what still holds."""
        with self._lock:
            if fixture not in self._with_verdict:
                return
            self._with_verdict.remove(fixture)
            del self._latest[fixture]
            if record.outcome == "pass" and self._app.wipe():
                self.show_heading()
                for show in self._latest.values():
                    show()
                self.tell(fixture, f"Ready. The last panel, {record.serial}, passed.")

    def dropped(self, fixture: str, serial: str, why: str) -> None:
        self.tell(fixture, f"{serial} was not started: {why}.")

    def result(self, fixture: str, record: Record) -> None:
        with self._lock:
            if record.outcome in ("pass", "fail"):
                self._with_verdict.add(fixture)
            self._latest[fixture] = partial(self._show_result, fixture, record)
            self._show_result(fixture, record)
        if (shift := self.figures()).get("panels"):
            figures = "Shift: {passed} of {panels} panels passed, yield {yield:.1%}."
            self._app.say(figures.format(**shift))

    def _show_result(self, fixture: str, record: Record) -> None:
        say, word = self._app.say, record.verdict
        colour = {"PASS": "green", "FAIL": "red"}.get(word, "yellow")
        say("")
        if word == "SCAN AGAIN":  # no fault of the panel's, so no large letters
            for line in ("", "<<<  SCAN AGAIN  >>>", ""):
                say(line.center(40), fg="black", bg=colour)
        else:
            make_believe = record.simulated and word == "PASS"
            colour = "magenta" if make_believe else colour
            for row in range(5):
                line = " ".join(
                    _LETTERS[letter][row] for letter in ("SIM" if make_believe else word)
                )
                say(
                    f"  {''.join(mark * 3 for mark in line)}  ",
                    fg="bright_white",
                    bg=colour,
                    bold=True,
                )
        say("  ".join(_particulars(fixture, record)), fg=colour, bold=True)


def _particulars(fixture: str, record: Record) -> list[str]:
    parts: list[str] = [record.verdict]
    if fixture:
        parts.append(f"[{fixture}]")
    parts.append(record.serial)
    if record.simulated:
        parts.append("(simulated)")
    if record.outcome == "pass" and record.vcom is not None:
        parts.append(f"VCOM {record.vcom}")
    if record.outcome == "pass" and record.gamma_error is not None:
        parts.append(f"gamma within {record.gamma_error:.1f}%")
    if record.rework:
        parts.append("(rework)")
    parts.append(record.reason)
    return [part for part in parts if part]
