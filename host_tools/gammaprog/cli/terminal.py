"""What differs between terminals: whether one is there, its colours, and writes that can block."""

import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def at_terminal() -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    if sys.platform == "win32":  # where NUL passes for a terminal too
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


def enable_colours() -> None:
    """A classic Windows console would print their escape codes."""
    if sys.platform == "win32":
        import colorama

        colorama.just_fix_windows_console()


@contextmanager
def ending_as_ctrl_c() -> Iterator[None]:
    """In here a request to end, or a closed terminal, gets the same clearing up."""
    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        yield
        return
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    taken = [each for each in known if signal.getsignal(each) == signal.SIG_DFL]
    for each in taken:
        signal.signal(each, signal.default_int_handler)
    try:
        yield
    finally:
        for each in taken:
            signal.signal(each, signal.SIG_DFL)


class Printer:
    """Writes from a thread of its own, since one click in a Windows console blocks every write."""

    def __init__(self) -> None:
        self.failure: Exception | None = None
        self._writes: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def put(self, write: Callable[[], None]) -> None:
        self._writes.put(write)

    def close(self) -> None:
        self._writes.put(None)
        while self._thread.is_alive():
            self._thread.join(0.2)  # in steps, for Windows to deliver a Ctrl-C

    def _run(self) -> None:
        while write := self._writes.get():
            try:
                write()
            except Exception as error:  # the other stream may still work
                self.failure = self.failure or error
