"""Any pattern source, behind a command that ends once the pattern is up."""

from collections.abc import Mapping
from dataclasses import dataclass

from ....errors import LightError
from ....external_command import ExternalCommand
from ..optics import Patterns

_SECONDS = 30


class CommandPatterns:
    def __init__(self, text: str, environment: Mapping[str, str]) -> None:
        self._command, self._environment = ExternalCommand("patterns", text), environment

    def show(self, grey: int, white: int, pattern: str) -> None:
        ran = self._command.run({**self._environment, **described(grey, white, pattern)}, _SECONDS)
        if ran.status is None:
            raise LightError("patterns", f"The patterns command {ran.said}.")
        if ran.status:
            raise LightError(
                "patterns", f"The patterns command ended with {ran.status}, and said {ran.said!r}."
            )


@dataclass
class NotedPatterns:
    """Keeps in `shown` what is on the panel, for a meter's command to be told."""

    source: Patterns
    shown: dict[str, str]

    def show(self, grey: int, white: int, pattern: str) -> None:
        self.source.show(grey, white, pattern)
        self.shown.update(described(grey, white, pattern))


def described(grey: int, white: int, pattern: str) -> dict[str, str]:
    return {
        "GAMMAPROG_GREY": str(grey),
        "GAMMAPROG_WHITE": str(white),
        "GAMMAPROG_PATTERN": pattern,
    }
