"""Any meter, behind a command that prints one number."""

import re
from collections.abc import Callable
from pathlib import PurePath

from ....errors import LightError, TrimCutShortError
from ....external_command import ExternalCommand

_SECONDS = 30


class CommandMeter:
    """`environment` tells the command what is on the panel."""

    def __init__(self, text: str, environment: Callable[[], dict[str, str]] = dict) -> None:
        self._command, self._environment = ExternalCommand("meter", text), environment
        self.name, self.serial = PurePath(self._command.program).name, ""

    def luminance(self) -> float:
        return self._read("luminance")

    def flicker(self, hz: float) -> float:
        try:
            return self._read("flicker")
        except LightError as error:
            raise TrimCutShortError(str(error)) from error

    def _read(self, what: str) -> float:
        ran = self._command.run({**self._environment(), "GAMMAPROG_MEASURE": what}, _SECONDS)
        if ran.status is None:
            raise LightError("meter", f"The meter command {ran.said}.")
        if serial := re.search(r"^serial[:=] *(\S.{0,63})", ran.out, re.M):
            self.serial = serial[1].strip()
        last = re.sub(r"cd ?/ ?m\^?2", "", ran.said)
        numbers = re.findall(r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?", last)
        if ran.status or len(numbers) != 1 or not ran.out.strip() or last.startswith("serial"):
            raise LightError(
                "meter",
                f"The meter command must end with status 0 and print one number; it ended with "
                f"{ran.status} and said {ran.said[-100:]!r}.",
            )
        return float(numbers[0].replace(",", "."))
