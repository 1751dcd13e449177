"""The tuning page's work with light: measuring, calibrating and trimming, one job at a time."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from gammacore.errors import GammaprogError, SensorError

from ...channels import vcom_channels
from ...dongle import Dongle
from ...errors import InputError, LightError
from ...optics.instruments.optics import Optics, Sample
from ...optics.ramp import Ramp, measure
from ...optics.vcom.trim import Vcom
from ...procedure.job import Found, Goal, Job
from ...procedure.steps import run
from ...recipes.recipe import Recipe, Trim
from ...settings import Flicker, Gamma
from .workbench import Workbench

_GAUGE_READINGS = 15  # as a rule; for the progress bar
_TRIM_CODES = 64  # either way, with no recipe to give limits
_QUIET_SECONDS = 0.3  # after an edit, so that a reading of the sensor never holds up a drag


class Instruments(Protocol):
    meter: str | None

    def by_eye(self) -> bool: ...
    def optics(self, dongle: Dongle, gamma: Gamma | None) -> Optics: ...
    def trim(self, dongle: Dongle, trim: Trim, limits: Flicker | None) -> Vcom: ...


class LightBench:
    """While `job` is set, the dongle is that job's alone."""

    def __init__(self, bench: Workbench, instruments: Instruments) -> None:
        self._bench, self._instruments = bench, instruments
        self.job = ""
        self.edited_at = 0.0
        self._thread: threading.Thread | None = None
        self._stopping = False
        self._samples: list[Sample] = []
        self._expected = 1
        self._ramps: dict[str, Ramp] = {}
        self._read_under: dict[str, int] = {}
        self._outcome, self._failed = "", False
        self._flicker: dict[str, Any] = {}

    def measure(self) -> None:
        gamma = self._bench.file.gamma if self._bench.file else None
        optics = self._optics(
            gamma, len({*range(0, 256, 16), 255, *(gamma.greys if gamma else ())})
        )

        def work() -> str:
            self._ramps = {"measured": (ramp := measure(optics, gamma))}
            return _verdict(ramp, optics)

        self._start("Measuring", work)

    def calibrate(self) -> None:
        bench, recipe = self._bench, self._recipe()
        assert recipe.gamma
        optics = self._optics(recipe.gamma, _GAUGE_READINGS + 2 * len(recipe.gamma.greys) + 1)

        def work() -> str:
            start = recipe
            if recipe.trim and self._instruments.by_eye():  # the VCOM that was set by eye stands
                start = recipe.with_vcom(bench.codes[recipe.trim.channel])
            taps = self._find(start, optics).taps
            assert taps
            self._ramps = {"before": taps.before, "after": taps.after}
            return f"Calibrated, and not stored. {_verdict(taps.after, optics)}"

        self._start("Calibrating", work)

    def trim(self) -> None:
        bench = self._bench
        if self._instruments.by_eye() or not (vcoms := vcom_channels(bench.edited.chip)):
            raise InputError("A trim needs a VCOM output, and a sensor or a flicker meter.")
        ends = (bench.codes[vcoms[0]] + step for step in (-_TRIM_CODES, _TRIM_CODES))
        limits = Trim(vcoms[0], *(bench.edited.clamp(vcoms[0], end) for end in ends))
        trim = (bench.file and bench.file.trim) or limits

        def work() -> str:
            flicker = bench.file.flicker if bench.file else None
            vcom = self._find(replace(bench.as_recipe({}), trim=trim, flicker=flicker), None).vcom
            assert vcom
            return f"Trimmed, and not stored: {trim.channel} is {vcom.code}."

        self._samples, self._expected = [], 0
        self._start("Trimming", work, keeps_ramps=True)

    def stop(self) -> None:
        self._stopping = True

    def close(self) -> None:
        """A job that is cut short puts the outputs back."""
        self.stop()
        if self._thread:
            self._thread.join(10)

    def poll(self) -> None:
        bench = self._bench
        if (
            "light" in bench.dongle.info().wired
            and time.monotonic() > self.edited_at + _QUIET_SECONDS
        ):
            frame_rate = ((bench.file and bench.file.flicker) or Flicker()).frame_rate
            try:
                self._flicker = vars(bench.dongle.light(round(frame_rate / 2)))
            except SensorError as error:
                self._flicker = {"problem": error.message}

    def view(self) -> dict[str, Any]:
        bench, ramps = self._bench, self._ramps
        has_vcom = bool(bench.editor and vcom_channels(bench.editor.chip))
        return {
            "can_trim": has_vcom and not self._instruments.by_eye(),
            "flicker": self._flicker if bench.attached else {},
            "job": self.job,
            "progress": min(0.95, len(self._samples) / self._expected) if self._expected else None,
            "samples": [sample._asdict() for sample in self._samples] if self.job else [],
            "outcome": self._outcome,
            "failed": self._failed,
            "stale": bool(ramps) and not (bench.attached and bench.live == self._read_under),
            "ramps": {label: ramp.facts() for label, ramp in ramps.items()},
            "target": [*ramps.values()][-1].target_line() if ramps else [],
        }

    def _recipe(self) -> Recipe:
        """The opened one, for the bank that is being edited."""
        bench = self._bench
        if not (bench.file and bench.file.gamma and (codes := bench.file_codes(bench.bank))):
            raise InputError("Open a recipe that has [gamma] first: it names each tap's grey.")
        return replace(bench.file, banks={bench.bank: codes}, options=bench.options.as_text())

    def _find(self, recipe: Recipe, optics: Optics | None) -> Found:
        """Run the procedure as far as its burn, and take what it has found for an edit."""
        job = Job(
            dongle=self._bench.dongle,
            recipe=recipe,
            goal=Goal.MEASURE,
            trimmer=partial(self._instruments.trim, limits=recipe.flicker),
            optics=optics,
            hold=self._bench.held(),
        )
        found = run(job)
        (codes,) = found.recipe.banks.values()
        measured = set(recipe.taps.channels) if recipe.gamma else set()
        if recipe.trim:
            measured.add(recipe.trim.channel)
        self._bench.adopt(codes, measured)
        return found

    def _optics(self, gamma: Gamma | None, expected: int) -> Optics:
        def progress(sample: Sample) -> None:
            if self._stopping:
                raise LightError("stopped", "Stopped at your request.")

        optics = self._instruments.optics(self._bench.dongle, gamma)
        optics.progress, self._samples, self._expected = progress, optics.samples, expected
        return optics

    def _start(self, job: str, work: Callable[[], str], *, keeps_ramps: bool = False) -> None:
        bench = self._bench

        def in_thread() -> None:
            try:
                self._outcome = work()
                if not keeps_ramps:
                    self._read_under = bench.live
            except Exception as error:
                self._outcome, self._failed = str(error) or repr(error), True
                if isinstance(error, GammaprogError):
                    bench.note_failure(error)
                bench.restore()
            finally:
                self.job = ""

        if not bench.attached:
            raise InputError("There is no panel.")
        self.job, self._stopping, self._outcome, self._failed = job, False, "", False
        self._ramps = self._ramps if keeps_ramps else {}
        self._thread = threading.Thread(target=in_thread, daemon=True)
        self._thread.start()


def _verdict(ramp: Ramp, optics: Optics) -> str:
    return " ".join([*ramp.summary(), *optics.warnings()])
