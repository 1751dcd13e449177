"""Putting VCOM back after a trim that failed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from gammacore.errors import GammaprogError

from ..dongle.api import Dongle, read_once


@contextmanager
def put_back_on_failure(dongle: Dongle, channel: str) -> Iterator[None]:
    """Ctrl-C counts as a failure. Writing any other channel could hide a swap of the panel."""
    before = read_once(dongle)[channel]
    try:
        yield
    except BaseException:
        with suppress(GammaprogError):  # the first failure is the one to tell
            dongle.set({channel: before}, latch=True)
        raise
