"""What the operator sees: the verdict, large, with the reason and the shift's figures."""

from collections.abc import Callable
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

    def tell(self, fixture: str, text: str) -> None:
        self._app.say(f"[{fixture}] {text}" if fixture else text)

    def dropped(self, fixture: str, serial: str, why: str) -> None:
        self.tell(fixture, f"{serial} was not started: {why}.")

    def result(self, fixture: str, record: Record) -> None:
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
        if (shift := self.figures()).get("panels"):
            say("Shift: {passed} of {panels} panels passed, yield {yield:.1%}.".format(**shift))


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
