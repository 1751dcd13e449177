"""A meter's serial port: one line out, one line back, under a deadline."""

import errno
import time
from contextlib import suppress
from typing import Any

import serial

from ....dongle.ports import POLL_SECONDS, PORT_ERRORS
from ....errors import LightError

_LONGEST_REPLY = 1000


class LinePort:
    """It opens afresh after any trouble, so that no late reply answers a new request."""

    def __init__(self, meter: str, port: str, end: bytes, **framing: Any) -> None:
        self._meter, self._name, self._end, self._framing = meter, port, end, framing
        self._port: serial.Serial | None = None
        self._unread = b""

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def ask(self, request: str, seconds: float) -> str:
        try:
            self._port = self._port or self._open()
            self._port.reset_input_buffer()
            self._unread = b""
            self._port.write(request.encode() + self._end)
        except (ValueError, *PORT_ERRORS) as error:
            raise self.failure(f"cannot be reached: {error}") from error
        return self._line(request, seconds)

    def _open(self) -> serial.Serial:
        settings: dict[str, Any] = {"timeout": POLL_SECONDS, "write_timeout": 2, "exclusive": True}
        try:
            return serial.serial_for_url(self._name, **settings, **self._framing)
        except PORT_ERRORS as error:
            if error.args[:1] != (errno.EINVAL,):
                raise
        # A bridge on a pseudo-terminal refuses parity, unless some other setting changes with it.
        serial.serial_for_url(self._name, **settings).close()
        return serial.serial_for_url(self._name, **settings, **self._framing)

    def _line(self, request: str, seconds: float) -> str:
        deadline = time.monotonic() + seconds
        try:
            while self._port and self._end not in self._unread:
                if len(self._unread) > _LONGEST_REPLY:
                    raise self.nonsense(request, self._unread.decode("latin-1"))
                if time.monotonic() > deadline:
                    raise self.failure(f"did not answer {request} in {seconds:g} s")
                self._unread += self._port.read(self._port.in_waiting or 1)
        except PORT_ERRORS as error:
            raise self.failure(f"was lost: {error}") from error
        except KeyboardInterrupt:
            self.close()
            raise
        line, _, self._unread = self._unread.partition(self._end)
        return line.decode("latin-1").strip()

    def nonsense(self, request: str, reply: str) -> LightError:
        return self.failure(f"answered {request} with {reply[:80]!a}, which makes no sense")

    def failure(self, what: str) -> LightError:
        self.close()
        return LightError("meter", f"The {self._meter} on {self._name} {what.rstrip('.')}.")

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(*PORT_ERRORS):
                port.close()
