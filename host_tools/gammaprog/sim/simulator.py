"""A simulated dongle on a simulated panel: bytes in, bytes out."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from gammacore.protocol import MAX_LINE
from gammacore.session import Session

from ..dongle.boards import load_board
from ..errors import InputError
from ..files import check_keys, read_bytes, write_file
from ..settings import Gamma
from . import state as state_file
from .hardware import SimHardware
from .i2c import DongleReset
from .panel import OPTIONS, Panel

if TYPE_CHECKING:
    from ..dongle import Dongle

_BETWEEN_REQUESTS_US = 1000


class Simulator:
    """A simulated dongle with a simulated panel. `Dongle.open("sim://CHIP")` makes one for you.

    - `chip`, `options`: as in `Panel`.
    - `board`, `id`: the dongle's board and serial number.
    - `state`: a file that keeps the panel and the dongle between programs.

    The attributes `hardware` and `session` are the dongle's simulated pins and its running
    firmware. A wrong argument raises `InputError`.
    """

    def __init__(
        self,
        chip: str,
        *,
        board: str = "pico_line",
        state: str | Path | None = None,
        id: str = "sim",
        **options: object,
    ) -> None:
        if not re.fullmatch(r"[\w.-]{1,32}", id, re.ASCII):
            raise InputError("The simulator's id must be 1 to 32 letters or digits.")
        self.state = Path(state) if state else None
        self._saved = b""
        with self._turn():
            saved = state_file.read_state(self.state, chip) if self.state else None
            self._options = {**saved["build"], **options} if saved else options
            self.hardware = SimHardware(Panel(chip, **self._options), load_board(board), id)
            self.restart()
            self._take_over(saved)
            self._save()

    @classmethod
    def from_url(cls, url: str) -> "Simulator":
        """Make a simulator from a `url` of the form `sim://CHIP?OPTION=VALUE&...`."""
        chip, _, query = url.partition("://")[2].partition("?")
        pairs = [part.partition("=") for part in query.split("&") if part]
        options = {key: unquote(value) for key, _, value in pairs}
        check_keys("The simulator", options, ["state", "board", "id", *OPTIONS])
        return cls(chip.rstrip("/").lower(), **options)

    @property
    def panel(self) -> Panel:
        """The panel that is seated now."""
        return self.hardware.panel

    def seat(self, panel: Panel | None = None) -> Panel:
        """Replace the seated panel with `panel`, and return the new one.

        The default is a blank panel with the same options. If the first panel had a `seed` other
        than 0, each new panel gets the next seed.
        """
        if seed := float(str(self._options.get("seed", 0))):
            self._options["seed"] = seed + 1
        self.hardware.seat(panel or Panel(self.panel.name, **self._options))
        return self.panel

    def restart(self) -> None:
        """Unplug the dongle and plug it in again."""
        self.hardware.boot()
        self.session = Session(self.hardware)
        self._line = b""

    def feed(self, data: bytes) -> bytes:
        """Send the bytes `data` to the dongle, and return the bytes that it sends back."""
        *lines, rest = re.split(rb"[\r\n]", self._line + data)
        self._line = rest[: MAX_LINE + 1]
        replies = b""
        with self._turn():
            if self.state and self.state.is_file() and read_bytes(self.state) != self._saved:
                self.session = Session(self.hardware)  # another program has used the panel
                self._take_over(state_file.read_state(self.state, self.panel.name))
            try:
                for line in filter(None, lines):
                    self.hardware.wait_us(_BETWEEN_REQUESTS_US)
                    replies += self.session.handle(line[: MAX_LINE + 1])
            except DongleReset:
                self.restart()
            self._save()
        return replies

    def save(self) -> None:
        """Write the `state` file, if there is one. `feed` also does this."""
        with self._turn():
            self._save()

    def _save(self) -> None:
        if self.state and (now := state_file.capture(self.panel, self.session)) != self._saved:
            write_file(self.state, now)
            self._saved = now

    def _take_over(self, saved: dict[str, Any] | None) -> None:
        if not (self.state and saved):
            return
        for key, value in self.panel.build.items():
            if saved["build"].get(key, value) != value:
                raise InputError(
                    f"{self.state} holds a panel with {key}={saved['build'][key]}. Leave out that "
                    "option, or give state= another file."
                )
        state_file.restore(self.panel, self.session, saved, self.state)
        self._saved = read_bytes(self.state)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Programs that share a state file take turns, a request at a time."""
        with ExitStack() as stack:
            if self.state and self.state.parent.is_dir():
                from filelock import FileLock

                path = self.state.resolve()
                with suppress(OSError):  # where no lock can be made, nothing can be saved either
                    stack.enter_context(FileLock(path.with_name(f".{path.name}.lock")))
            yield


def simulator_of(dongle: "Dongle") -> Simulator | None:
    """Return the `Simulator` behind `dongle`, or None if its port is not `sim://`."""
    return getattr(dongle._link.port, "simulator", None)


class SimInstruments:
    """A meter and a pattern source, both on whichever panel a simulator has seated.

    `gamma` says how the panel's source driver is wired, as it does of a real one.
    """

    name = "simulator"

    def __init__(self, simulator: Simulator, gamma: Gamma | None = None) -> None:
        self._simulator, self._gamma = simulator, gamma
        self.serial = simulator.hardware.serial

    def luminance(self) -> float:
        return self._simulator.panel.light.read()

    def flicker(self, hz: float) -> float:
        return self._simulator.panel.flicker()

    def show(self, grey: int, white: int, pattern: str) -> None:
        light, gamma = self._simulator.panel.light, self._gamma
        if gamma:
            light.wire(gamma.greys, gamma.white, gamma.channels)
        light.show(grey / white, pattern)

    def sleep(self, seconds: float) -> None:
        """On the simulator's clock."""
        self._simulator.hardware.wait_ms(1000 * seconds)
