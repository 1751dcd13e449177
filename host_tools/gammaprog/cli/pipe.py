"""Scans that come down a pipe."""

import codecs
import queue
import sys
import threading
from contextlib import suppress


class Pipe:
    """Standard input, read on a thread so that the station can stop while it is silent."""

    def __init__(self) -> None:
        self._chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._decoder: codecs.IncrementalDecoder | None = None
        self._start = b""
        threading.Thread(target=self._read, daemon=True).start()

    def poll(self) -> str | None:
        """What has come, which may be nothing; None at the end.

        Bytes that are not UTF-8 become characters that no serial may have.
        """
        try:
            chunk = self._chunks.get(timeout=0.05)
        except queue.Empty:
            return ""
        ended, chunk = not chunk, self._start + chunk
        if not self._decoder:
            if len(chunk) < 2 and chunk in (b"\xff", b"\xfe") and not ended:
                self._start = chunk
                return ""
            wide = chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # from PowerShell
            kind = codecs.getincrementaldecoder("utf-16" if wide else "utf-8")
            self._decoder, self._start = kind("replace" if wide else "surrogateescape"), b""
        text = self._decoder.decode(chunk, final=ended).replace("\ufeff", "")
        if ended and text:
            self._chunks.put(b"")
        return None if ended and not text else text

    def _read(self) -> None:
        with suppress(OSError, AttributeError, ValueError):
            # Unbuffered: Python cannot exit while a thread waits inside a buffered read.
            source = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
            while chunk := source.read(4096):
                self._chunks.put(chunk)
        self._chunks.put(b"")
