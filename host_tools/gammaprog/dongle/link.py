"""Tagged, checksummed requests over a serial port, and getting back in step when that fails.

A request is sent once. Whatever goes wrong, nothing here sends it again.
"""

import contextlib
import os
import re
import time
from collections.abc import Callable, Iterator

import serial

from gammacore.errors import DongleError
from gammacore.protocol import PROTOCOL, seal

from ..errors import LinkError
from .ports import OTHER_BOARDS, PORT_ERRORS, locate, open_port, usb_ports

Fields = dict[str, str]
Trace = Callable[[str], None]

# Ctrl-U, then a line end. The dongle refuses the half line that someone may have left; a REPL
# erases it. A bare line end would run it.
_SPOIL_LINE = b"\x15\n"
_LEAVE_RAW_REPL = b"\x02"
_INTERRUPT = b"\x03"
_SOFT_RESET = b"\x04"
_PATIENCE = 0.5  # seconds of silence before asking again
_KEPT_BYTES = 8192
_ERRORS = {kind.code: kind for kind in DongleError.__subclasses__()}
_REPLY = re.compile(r'(?:ok|err (?P<code>\w+))(?P<fields>(?: \w+=[^ "]*)*)(?: "(?P<text>.*)")?')


class NotOursError(LinkError):
    """The port opened, and something else is behind it."""


class Link:
    """One dongle. After a failure, the next `connect` finds it again, under any name."""

    def __init__(self, port: str, timeout: float, trace: Trace | None) -> None:
        self.name = port
        self.info: Fields = {}
        self.port: serial.Serial | None = None
        self._find_by = port
        self._timeout, self._trace = timeout, trace
        self._in_step = False
        self._received = b""
        self._next_tag = int.from_bytes(os.urandom(2))  # so no earlier client's reply matches

    @classmethod
    def discover(cls, timeout: float, trace: Trace | None) -> "Link":
        """The only dongle on this PC. Which fixture is meant is never guessed."""
        links, passed_over, unknown = [], [], False
        for port in usb_ports():
            link = cls(port.serial_number or port.device, timeout, trace)
            try:
                link.connect()
                links.append(link)
            except LinkError as error:
                passed_over.append(str(error))
                if not isinstance(error, NotOursError):
                    unknown = True
        if len(links) == 1 and not unknown:
            return links[0]
        for link in links:
            link.close()
        if links:
            found = [f"{link.info['id']} is on {link.name}." for link in links]
            raise LinkError(" ".join(["Choose a dongle with --port.", *found, *passed_over]))
        raise LinkError(
            " ".join(passed_over)
            or f"No dongle found. Plug one in. {OTHER_BOARDS} Without a dongle, try --port sim://buf08821a"
        )

    def connect(self) -> bool:
        """Make sure that requests can be sent. Returns whether that took a new handshake."""
        if self._in_step:
            return False
        try:
            if self.port is None:
                place = locate(self._find_by)
                self.name, self._find_by = place.device, place.serial_number or self._find_by
                self.port = open_port(place.device, self._timeout)
            self._accept(self._handshake())
        except BaseException:
            self.close()
            raise
        self._in_step = True
        return True

    def close(self) -> None:
        port, self.port, self._in_step, self._received = self.port, None, False, b""
        if port is not None:
            with contextlib.suppress(*PORT_ERRORS):
                port.close()

    def send(self, request: str) -> bytes:
        """Returns the tag to `receive` its reply by."""
        tag = b"@%04x" % (self._next_tag & 0xFFFF)
        self._next_tag += 1
        self._write(seal(tag + b" " + request.encode("ascii")))
        return tag

    def receive(self, tag: bytes) -> Fields:
        """The fields of an `ok`. An `err` is raised; replies to other tags are passed over."""
        deadline = time.monotonic() + self._timeout
        line = self._await_line(tag, deadline)
        reply = None if line is None else _unseal(line)
        if reply is None:
            self._in_step = False
            what = f"No reply within {self._timeout:g} s" if line is None else "A damaged reply"
            raise LinkError(f"{what} from {self.name}. Check its cable and try again.")
        fields = _fields(reply)
        if reply["code"]:
            error = _ERRORS.get(reply["code"], DongleError)(reply["text"] or "", fields)
            error.code = reply["code"]
            raise error
        return fields | {"text": reply["text"]} if reply["text"] else fields

    def _handshake(self) -> Fields:
        deadline = time.monotonic() + self._timeout
        opening, restarted, patience = b"", False, min(_PATIENCE, self._timeout / 3)
        while time.monotonic() < deadline:
            self._write(opening + _SPOIL_LINE)
            tag = self.send("info")
            line = self._await_line(tag, min(deadline, time.monotonic() + patience), b" info *")
            reply = _unseal(line) if line else None
            if reply and not reply["code"]:
                return _fields(reply)
            if line and line.startswith(tag + b" info *"):  # echoed
                self._restart_firmware(tried=restarted)
                deadline, restarted = time.monotonic() + self._timeout, True
            else:
                opening, patience = _LEAVE_RAW_REPL, patience * 2
        raise NotOursError(
            f"{self.name} does not answer as a gammaprog dongle. Check the port; if it is the "
            "right one, replug it or run gammaprog flash."
        )

    def _restart_firmware(self, *, tried: bool) -> None:
        """From the REPL. A soft reset would start anyone's main.py, so look whose it is first."""
        self._write(_INTERRUPT + b"import gammaboard; print(6 * 7, 'ours')\r")
        deadline = time.monotonic() + self._timeout
        while b"42 ours" not in self._received and b"Error" not in self._received:
            if time.monotonic() > deadline:
                raise NotOursError(f"{self.name} echoes what it is sent: it is not a dongle.")
            self._read()
        if tried or b"42 ours" not in self._received:
            raise NotOursError(
                f"{self.name} has MicroPython but no working firmware. Run gammaprog flash."
            )
        self._write(_SOFT_RESET)

    def _accept(self, info: Fields) -> None:
        if info.get("product") != "gammaprog":
            raise NotOursError(f"{self.name} is not a gammaprog dongle.")
        if info.get("protocol") != str(PROTOCOL):
            raise LinkError(
                f"{self.name} speaks protocol {info.get('protocol')}, and this gammaprog speaks "
                f"protocol {PROTOCOL}. Run gammaprog flash, or use the gammaprog that flashed the "
                "dongle."
            )
        if self.info and info.get("id") != self.info.get("id"):
            raise LinkError(
                f"{self.name} is now dongle {info.get('id')}, not {self.info.get('id')}. "
                "Plug the first one back in, or start again."
            )
        self.info = info

    def _await_line(self, tag: bytes, deadline: float, echo: bytes = b"\n") -> bytes | None:
        """From `tag` to the line's end, or only as far as `echo`: a REPL may not end the line."""
        while True:
            _, found, rest = self._received.partition(tag + b" ")
            line, ended, after = (found + rest).partition(b"\n")
            if ended or line.startswith(tag + echo):
                self._received = after
                if self._trace:
                    self._trace("< " + _printable(line))
                return line
            if time.monotonic() > deadline:
                return None
            self._read()

    def _read(self) -> None:
        with self._using() as port:
            self._received = self._received[-_KEPT_BYTES:] + port.read(port.in_waiting or 1)

    def _write(self, data: bytes) -> None:
        if self._trace:
            self._trace("> " + _printable(data))
        with self._using() as port:
            port.write(data)

    @contextlib.contextmanager
    def _using(self) -> Iterator[serial.Serial]:
        try:
            if self.port is None:
                raise OSError("it is closed")
            yield self.port
        except PORT_ERRORS as error:
            self.close()
            raise LinkError(
                f"Lost {self.name} ({error}). Check its cable and try again."
            ) from error
        except KeyboardInterrupt:
            self._in_step = False  # half a request may be out
            raise


def _unseal(line: bytes) -> re.Match[str] | None:
    text = line[:-10]
    if seal(text) != line + b"\n" or not text.isascii():
        return None
    return _REPLY.fullmatch(text.decode().partition(" ")[2])


def _fields(reply: re.Match[str]) -> Fields:
    return dict(field.split("=", 1) for field in reply["fields"].split())


def _printable(data: bytes) -> str:
    return data.rstrip(b"\n").decode("latin-1").encode("unicode_escape").decode()
