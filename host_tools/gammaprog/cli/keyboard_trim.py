"""A trim by eye, at a terminal."""

from collections.abc import Callable

from ..dongle import Dongle
from ..optics.vcom import eye
from ..recipes.recipe import Trim
from .app import App


def trim_at_keyboard(app: App, dongle: Dongle, trim: Trim, key: Callable[[], str] | None) -> int:
    """`key` waits for the next key. With None, this takes over the keyboard itself."""

    def show(code: int) -> None:
        limit = " (at the limit)" if code in (trim.low, trim.high) else ""
        app.echo(f"\r{trim.channel} {code:4}{limit:15}")

    if key is None:
        from .keyboard import keyboard  # which loads the line's package

        with keyboard() as own:
            return trim_at_keyboard(app, dongle, trim, own.wait)
    app.note(eye.HELP)
    try:
        return eye.trim_by_eye(dongle, trim, key, show)
    finally:
        app.echo("\n")
