"""Errors that arise on the PC. Those that the dongle reports are in `gammacore.errors`."""

import importlib
from types import ModuleType
from typing import Literal, Self

from gammacore.errors import ConflictError, GammaprogError, RequestSyntaxError, WrongChipError

LightCause = Literal[
    "dark",
    "backlight",
    "drift",
    "stuck",
    "order",
    "taps",
    "reach",
    "tolerance",
    "light",
    "changed",
    "limited",
    "saturated",
    "meter",
    "patterns",
    "stopped",
    "dimming",
    "black",
    "stray",
    "noise",
    "resolution",
    "settle",
    "frame_rate",
    "luminance",
    "contrast",
    "between",
]


class LinkError(GammaprogError):
    """The dongle cannot be reached, or its reply was lost. The next call connects again."""


class InputError(GammaprogError, ValueError):
    """A file or an argument is wrong. Nothing was sent to the panel because of it."""


class TrimError(GammaprogError):
    """The VCOM trim failed: it found no clear minimum, saw too much flicker, or was stopped."""


class TrimCutShortError(TrimError):
    """Nothing is known of the panel: its meter failed, or the shift ended."""


class LightError(GammaprogError):
    """The panel's light is wrong, or cannot be measured.

    `cause` is one word for the reason, such as "dark" or "meter". `message` is the error's text.
    """

    def __init__(self, cause: LightCause, message: str) -> None:
        super().__init__(message)
        self.cause: LightCause = cause


class PanelChangedError(LightError):
    """The panel that is seated is not the one that was checked and measured.

    Its `cause` is "changed". `message` is the error's text.
    """

    def __init__(
        self, message: str = "The panel was changed, or lost power. Nothing was written."
    ) -> None:
        super().__init__("changed", message)

    @classmethod
    def during_burn(cls) -> Self:
        """Internal: for a swap that was seen only after a store."""
        return cls("The panel was changed during its burn. Check the memory of both panels.")


class UncalibratedError(InputError):
    """The taps that were to be burned are only the start of a calibration."""


class OtherChipError(WrongChipError):
    """The dongle was told of one kind of chip earlier, and the panel has another."""


class MaybeBlankError(ConflictError):
    """A word that is in the way reads 512, which on some chips means that it is blank."""


class EepromNotNamedError(RequestSyntaxError):
    """A burn needs the EEPROM's type, and nobody has given it."""


class RecordError(GammaprogError):
    """The production records cannot be read or written."""


class HaltedError(GammaprogError):
    """A line cannot go on."""


def with_notes(error: BaseException) -> str:
    """Its message, and the advice that was added on the way up."""
    return " ".join([str(error), *getattr(error, "__notes__", [])])


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a heavy dependency on first use, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module.partition('.')[0]}. In gammaprog's folder, run: "
            f'pip install ".[{extra}]"'
        ) from error
