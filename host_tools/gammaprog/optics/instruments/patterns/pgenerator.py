"""PGenerator, a pattern generator on a Raspberry Pi."""

import re
import socket
import time
from contextlib import suppress

from ....errors import InputError, LightError
from ..faults import limited_range
from ..optics import FLAT, eight_bit

_END = b"\x02\r"
_SECONDS = 5.0
_LIMITED = "1"


class PGenerator:
    """`address` is HOST or HOST:PORT. Every patch fills the screen."""

    def __init__(self, address: str) -> None:
        found = re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:]+\])(?::([0-9]{1,5}))?", address, re.ASCII)
        if not found or not 0 < int(found[2] or 85) < 65536:
            raise InputError(f"Write pgenerator:HOST or pgenerator:HOST:PORT, not {address!r}.")
        self._address = found[1].strip("[]"), int(found[2] or 85)
        self._socket: socket.socket | None = None
        self._connect()

    def show(self, grey: int, white: int, pattern: str) -> None:
        if pattern != FLAT:
            raise InputError("PGenerator cannot show a flicker pattern. Use --patterns page.")
        colour = ",".join([str(eight_bit(grey, white))] * 3)
        if not self._socket:
            self._connect()
        self._ask(f"RGB={self._shape};{self._size};0;{colour};{colour};0,0,0,0;-1", "OK.*")

    def close(self) -> None:
        link, self._socket = self._socket, None
        if link:
            with link, suppress(OSError):
                link.sendall(b"QUIT" + _END)

    def _connect(self) -> None:
        try:
            self._socket = socket.create_connection(self._address, _SECONDS)
        except (OSError, UnicodeError) as error:
            raise self._failure(f"cannot be reached: {error}") from error
        self._ask("IS_ALIVE", "ALIVE")
        self._size = "{},{}".format(*self._ask("CMD:GET_RESOLUTION", r"OK:(\d+)x(\d+).*").groups())
        if self._ask("CMD:GET_PGENERATOR_CONF_RGB_QUANT_RANGE", r"(?:OK:)?(.*)")[1] == _LIMITED:
            self.close()
            raise limited_range("PGenerator says that it sends one")
        # Above 8 bits, a plain RECTANGLE takes 255 for a dark grey. An old version has no depth.
        depth = self._ask("CMD:GET_PGENERATOR_CONF_MAX_BPC", r"(?:OK:)?(.*)")[1].strip()
        self._shape = "RECTANGLE8bit" if depth.isdecimal() and int(depth) > 8 else "RECTANGLE"

    def _ask(self, request: str, expected: str) -> re.Match[str]:
        assert self._socket
        reply, deadline = b"", time.monotonic() + _SECONDS
        try:
            self._socket.sendall(request.encode() + _END)
            while not reply.endswith(_END) and len(reply) < 1000:
                self._socket.settimeout(max(0.001, deadline - time.monotonic()))
                if not (more := self._socket.recv(1000)):
                    raise ConnectionError("it hung up")
                reply += more
        except OSError as error:
            raise self._failure(f"did not answer: {error}") from error
        text = reply.removesuffix(_END).decode("latin-1")
        if not (found := re.fullmatch(expected, text, re.S)):
            raise self._failure(f"answered {request.partition('=')[0]} with {text[:80]!a}")
        return found

    def _failure(self, what: str) -> LightError:
        self.close()
        return LightError("patterns", "PGenerator at {}:{} {}.".format(*self._address, what))
