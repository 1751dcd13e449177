"""Colorimetry Research's CR-100."""

import re
import time

from ....errors import LightError
from ..optics import MeterNotes, TooDarkError
from .port import LinePort

_QUERY_SECONDS, _MEASURE_SECONDS = 3.0, 35.0
_REST_SECONDS = 0.05  # between a reply and the next command
_TOO_DARK = {-304: "too dark for the range in use", -305: "too dark to measure"}
_TOO_BRIGHT = -306
_SYNC_WARNINGS = range(100, 104)


class Cr100:
    def __init__(self, port: str) -> None:
        self.name, self.serial = "CR-100", ""
        self._port = LinePort(self.name, port, b"\n", baudrate=115200)
        self.notes = MeterNotes()
        self._connect()

    def luminance(self) -> float:
        if not self._port.is_open:
            self._connect()
        self._ask("M", _MEASURE_SECONDS)
        reply = self._ask("RM XYZ")
        try:
            _, luminance, _ = map(float, reply.split(","))
        except ValueError:
            raise self._port.nonsense("RM XYZ", reply) from None
        return luminance

    def close(self) -> None:
        self._port.close()

    def _connect(self) -> None:
        model = self._ask("RC Model")
        if not model.startswith("CR-"):
            raise self._port.nonsense("RC Model", model)
        self.name, self.serial = model, self._ask("RC ID")

    def _ask(self, command: str, seconds: float = _QUERY_SECONDS) -> str:
        """The reply's value. A positive code is a warning, and a negative one an error."""
        time.sleep(_REST_SECONDS)
        reply = self._port.ask(command, seconds)
        found = re.fullmatch(r"(OK|ER):(-?[0-9]+):([^:]*):(.*)", reply)
        if not found or (found[1] == "OK" and found[3] != command):
            raise self._port.nonsense(command, reply)
        code, text = int(found[2]), found[4]
        if code in _TOO_DARK:
            raise TooDarkError(
                f"The {self.name} says that the light is {_TOO_DARK[code]}. Set its range to auto, "
                "and check that the backlight stays on at black."
            )
        if code == _TOO_BRIGHT:
            raise LightError("saturated", "The CR-100's probe is saturated. Dim the backlight.")
        if code > 0:
            about = " about its sync" if code in _SYNC_WARNINGS else ""
            self.notes.warn(f"The {self.name} warns{about}, with code {code}: {text[:80]!a}.")
        elif found[1] == "ER":
            raise self._port.failure(f"refused {command} with {code}: {text[:80]!a}")
        return text
