"""Any colorimeter that ArgyllCMS drives, through its `spotread`."""

import re

from ...errors import InputError, LightError
from ...external_command import ExternalCommand

_SECONDS = 60


class Argyll:
    """`options` are more of spotread's own, such as `-y l` for the display's type."""

    def __init__(self, options: str = "") -> None:
        self.name, self.serial = "spotread", ""
        self._first = ExternalCommand("meter", f"spotread -v -e -x -O {options}")
        self._later = ExternalCommand("meter", f"spotread -e -x -O -N {options}")
        self._calibrated = False
        if not self._first.exists():
            raise InputError("ArgyllCMS's spotread is not on the PATH.")

    def luminance(self) -> float:
        # One run makes a reading or a calibration, so the first may have no result.
        commands = [self._later] if self._calibrated else [self._first, self._later]
        for command in commands:
            ran = command.run({}, _SECONDS)
            self._identify(ran.out)
            failed = re.search(r"Spot read failed.*", ran.out + ran.err)
            if failed or ran.status != 0:
                break
            if found := re.search(r"Result is XYZ: \S+ (-?[0-9]+\.[0-9]+) ", ran.out):
                self._calibrated = True
                return float(found[1])
        self._calibrated = False
        said = failed[0].strip()[:200] if failed else ran.said
        raise LightError("meter", f"spotread gave no reading: {said!r}.")

    def _identify(self, text: str) -> None:
        if kind := re.search(r"Instrument Type: *(.+)", text):
            self.name = f"spotread {kind[1].strip()}"
        if serial := re.search(r"Serial Number: *(.+)", text):
            self.serial = serial[1].strip()
