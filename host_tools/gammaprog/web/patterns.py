"""Our own pattern source: a full-screen page, which confirms each patch once it is painted."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import flask

from ..errors import LightError
from ..optics.instruments.optics import eight_bit
from .guard import SHARED_FILES, guarded_app, serving

_POLL_SECONDS = 5


class PagePatterns:
    """The first patch waits longest, since someone has to move the page to the panel."""

    def __init__(self, first_seconds: float = 120, seconds: float = 10) -> None:
        self._patience = first_seconds, seconds
        self._change = threading.Condition()
        self._patch: dict[str, Any] = {"number": 0}
        self._painted = 0

    def show(self, grey: int, white: int, pattern: str) -> None:
        level = eight_bit(grey, white)
        with self._change:
            number = self._patch["number"] + 1
            self._patch = {"number": number, "level": level, "pattern": pattern}
            self._change.notify_all()
            deadline = time.monotonic() + self._patience[bool(self._painted)]
            while self._painted < number:
                if time.monotonic() > deadline:
                    raise LightError(
                        "patterns",
                        "The pattern page did not show the patch. It must be open, in view and "
                        "full screen, on the panel under test.",
                    )
                self._change.wait(0.2)  # in steps, for Windows to deliver a Ctrl-C

    def add_routes(self, app: flask.Flask, token: str) -> flask.Flask:
        @app.get(f"/{token}/api/patch/<int:after>")
        def patch(after: int) -> dict[str, Any]:
            with self._change:
                self._change.wait_for(lambda: self._patch["number"] > after, _POLL_SECONDS)
                return self._patch

        @app.post(f"/{token}/api/painted/<int:number>")
        def painted(number: int) -> dict[str, Any]:
            with self._change:
                if number == self._patch["number"]:
                    self._painted = number
                    self._change.notify_all()
            return {}

        return app


@contextmanager
def serving_patterns() -> Iterator[tuple[PagePatterns, str]]:
    """Yields the source, and its page's address."""
    page = PagePatterns()

    def make_app(token: str, port: int) -> flask.Flask:
        return page.add_routes(guarded_app(token, port, SHARED_FILES / "patterns.html"), token)

    with serving(make_app) as url:
        yield page, url
