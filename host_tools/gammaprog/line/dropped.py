"""Why a scan was not started."""

from typing import Literal, Self

Remedy = Literal["rescan", "wait", "name the fixture"]


class Dropped(str):
    """The reason in words, which is all that a program's own display needs; and its `remedy`."""

    remedy: Remedy

    def __new__(cls, why: str, remedy: Remedy = "rescan") -> Self:
        dropped = super().__new__(cls, why)
        dropped.remedy = remedy
        return dropped


BUSY = Dropped("its fixture is still busy", "wait")
SHIFT_ENDED = Dropped("the shift ended")
