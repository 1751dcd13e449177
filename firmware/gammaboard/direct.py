"""The line protocol for a MicroPython program of your own, with no PC."""

from gammacore.session import Session

from .hardware import open_board


class Direct:
    """Takes the board's pins. Make only one."""

    def __init__(self) -> None:
        self._hardware = open_board()
        self._session = Session(self._hardware)

    def ask(self, request: str) -> str:
        """The reply, which begins with `ok` or `err`. Neither text has a line end."""
        try:
            return self._session.handle(request.encode()).decode().rstrip()
        finally:
            # A burn holds Ctrl-C off. Left like that, it would lock mpremote out.
            self._hardware.release_interrupt()
