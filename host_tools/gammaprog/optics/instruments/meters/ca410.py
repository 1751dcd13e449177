"""Konica Minolta's CA-410: a probe on USB, or one behind its data processor."""

import math
import re

from ....errors import LightError
from ..optics import MeterNotes
from .port import LinePort

_QUERY_SECONDS, _MEASURE_SECONDS = 3.0, 35.0  # a dark reading can take 30 s
# A probe remembers what it was last told, so each mode sets all that it depends on.
_UNIVERSAL_SYNC, _AUTO_SPEED, _CONTRAST_METHOD = "SCS,3", "FSC,3", "FMS,0"
_COLOUR = (_UNIVERSAL_SYNC, _AUTO_SPEED, "MMS,1", "MDS,0")
_FLICKER = (_AUTO_SPEED, _CONTRAST_METHOD, "MMS,2", "FCS,0,0")
_NITS = {"0": 1 / (math.pi * 0.3048**2), "1": 1.0}  # the probe remembers being set to foot-lamberts
# The number after OK is a sum of these.
_OTHER_PROBE, _ZERO_HAS_DRIFTED = 1, 2
_WARNINGS = {
    _ZERO_HAS_DRIFTED: "its temperature has changed since it was zeroed",
    4: "the light is under its guaranteed range, so black is doubtful",
    8: "it finds no period in the light",
    64: "its battery is low",
}
_NO_VALUE = -99999999
_ERRORS = {
    10: "it does not take that command, or is not zeroed",
    20: "it has no external sync",
    21: "light got in while it was zeroing",
    50: "the flicker is over its range",
    51: "the flicker's frequency is out of its range",
    53: "this probe cannot measure flicker",
}
_OVER_RANGE = 22


class Ca410:
    def __init__(self, port: str) -> None:
        self.name, self.serial = "CA-410", ""
        self._port = LinePort(
            self.name, port, b"\r", baudrate=38400, bytesize=7, parity="E", stopbits=2, rtscts=True
        )
        self._mode: tuple[str, ...] = ()
        self.notes = MeterNotes()
        self._connect()

    def luminance(self) -> float:
        self.notes.settings["luminance"] = " ".join(_COLOUR)
        return self._measure(_COLOUR, 5) * self._nits

    def flicker(self, hz: float) -> float:
        """By the contrast method, in step with the frame rate, which is twice `hz`."""
        mode = (f"SCS,4,{2 * hz:.2f}", *_FLICKER)
        self.notes.settings["flicker"] = " ".join(mode)
        return self._measure(mode, 7)

    def close(self) -> None:
        self._port.close()

    def _connect(self) -> None:
        self._port.ask("COM,1", _QUERY_SECONDS)  # which a probe on its own may refuse
        identity = self._ask("IDO,0,1")
        if len(identity) < 6 or identity[1] != "CA-410":
            raise self._port.nonsense("IDO,0,1", ",".join(identity))
        self.name, self.serial = f"CA-410 {identity[3].strip()}", identity[5].strip()
        if (unit := self._ask("STR,6"))[-1] not in _NITS:
            raise self._port.nonsense("STR,6", ",".join(unit))
        self._nits, self._mode = _NITS[unit[-1]], ()
        if self._ask("STR,23")[-1] != "2":
            self._ask("ZRC", _MEASURE_SECONDS)

    def _measure(self, mode: tuple[str, ...], field: int) -> float:
        if not self._port.is_open:
            self._connect()
        if mode != self._mode:
            for command in mode:
                self._ask(command)
            self._mode = mode
        reply = self._ask("MES,1", _MEASURE_SECONDS)
        if int(reply[0][2:]) & _ZERO_HAS_DRIFTED:
            self._ask("ZRC", _MEASURE_SECONDS)
            reply = self._ask("MES,1", _MEASURE_SECONDS)
        self._heed(int(reply[0][2:]))
        try:
            value = float(reply[field]) if len(reply) >= 8 else math.nan
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or value == _NO_VALUE:
            raise self._port.nonsense("MES,1", ",".join(reply))
        return value

    def _heed(self, warnings: int) -> None:
        if warnings & _OTHER_PROBE:
            raise self._port.failure(
                "says that its calibration channel was made with another probe, so its readings "
                "mean nothing. Choose another channel, or calibrate this one again"
            )
        for bit in (2, 4, 8, 16, 32, 64):
            if warnings & bit:
                meaning = _WARNINGS.get(bit, f"see warning {bit} in its manual")
                self.notes.warn(f"The CA-410 warns: {meaning}.")

    def _ask(self, command: str, seconds: float = _QUERY_SECONDS) -> list[str]:
        reply = self._port.ask(command, seconds)
        if not (found := re.match(r"(OK|ER)([0-9]{2})(,|$)", reply)):
            raise self._port.nonsense(command, reply)
        if found[1] == "OK":
            return reply.split(",")
        if int(found[2]) == _OVER_RANGE:
            raise LightError("saturated", "The CA-410's probe is saturated. Dim the backlight.")
        why = _ERRORS.get(int(found[2]), "see its manual")
        raise self._port.failure(f"refused {command} with ER{found[2]}: {why}")
