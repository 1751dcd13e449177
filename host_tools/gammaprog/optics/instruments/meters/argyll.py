"""Any colorimeter that ArgyllCMS drives, through its `spotread`."""

import re

from ....errors import InputError, LightError
from ....external_command import ExternalCommand
from ..optics import MeterNotes

_SECONDS = 60
_ASKS = r"needs (a )?calibration"


class Argyll:
    """`options` are more of spotread's own, such as `-y l` for the display's type."""

    def __init__(self, options: str = "") -> None:
        self.name, self.serial = "spotread", ""
        # Without -N, spotread zeroes some probes unasked, and so on the lit panel.
        self._first = ExternalCommand("meter", f"spotread -v -e -x -O -N {options}")
        self._later = ExternalCommand("meter", f"spotread -e -x -O -N {options}")
        self._is_known = self._was_zeroed_blindly = False
        self.notes = MeterNotes(settings={"options": f"-e -x -O -N {options}".strip()})
        if not self._first.exists():
            raise InputError("ArgyllCMS's spotread is not on the PATH.")

    def luminance(self) -> float:
        if self._was_zeroed_blindly:
            raise _zero_by_hand()
        ran = (self._later if self._is_known else self._first).run({}, _SECONDS)
        self._identify(ran.out)
        failed = re.search(r"Spot read failed.*", ran.out + ran.err)
        found = re.search(r"Result is XYZ: \S+ (-?[0-9]+\.[0-9]+) ", ran.out)
        if found and not failed and ran.status == 0:
            self._is_known = True
            return float(found[1])
        # One run makes a reading or a calibration. So one that ends well with no result made that.
        if not failed and (ran.status == 0 or re.search(_ASKS, ran.out + ran.err, re.I)):
            self._was_zeroed_blindly = True  # perhaps, so no later reading can be trusted
            raise _zero_by_hand()
        said = failed[0].strip()[:200] if failed else ran.said
        raise LightError("meter", f"spotread gave no reading: {said!r}.")

    def _identify(self, text: str) -> None:
        if kind := re.search(r"(?:Instrument Type|Product Name): *(.+)", text):
            self.name = f"spotread {kind[1].strip()}"
        if serial := re.search(r"Serial Number: *(.+)", text):
            self.serial = serial[1].strip()


def _zero_by_hand() -> LightError:
    return LightError(
        "meter",
        "spotread gave no reading, and seems to need a calibration. Cap the probe, run "
        "spotread -e by hand until it has calibrated, and then start gammaprog again.",
    )
