"""The tuning page's HTTP side."""

import threading
import time
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

import flask

from gammacore.errors import GammaprogError

from ...errors import InputError, with_notes
from ...files import MAX_BYTES, check_size
from ...formats.choices import Choices, DoubtError
from ..guard import guarded_app
from .burning import Burner
from .light import LightBench
from .view import view
from .workbench import Workbench

_ACTIONS = {"attach", "configure", "switch_bank", "compare", "acquire", "edit", "undo", "redo"}
_BURN_ACTIONS = {"check", "burn", "check_lock", "lock", "withdraw"}
_LIGHT_ACTIONS = {"measure", "calibrate", "trim", "stop"}


def make_app(
    bench: Workbench, token: str, port: int, light: LightBench | None = None
) -> flask.Flask:
    app = guarded_app(token, port, Path(__file__).with_name("static") / "index.html")
    app.config["MAX_CONTENT_LENGTH"] = 3 * MAX_BYTES
    one_at_a_time = threading.Lock()
    serial = 0
    owners: dict[str, object] = dict.fromkeys(_ACTIONS, bench)
    owners |= dict.fromkeys(_BURN_ACTIONS, Burner(bench)) | dict.fromkeys(_LIGHT_ACTIONS, light)

    def unless_busy(action: Callable[[], Any]) -> Any:
        if light and light.job:
            raise InputError(f"{light.job} is under way. Wait for it, or press Stop.")
        if light:
            light.edited_at = time.monotonic()
        return action()

    def poll() -> None:
        if not (light and light.job):
            bench.poll()
            if light and bench.attached:
                light.poll()

    def answer(action: Callable[[], Any]) -> tuple[flask.Response, int]:
        nonlocal serial
        with one_at_a_time:
            result = error = None
            try:
                result = action()
            except DoubtError as failure:
                offers = [
                    {"choices": each.choices.given(), "reads": each.reads}
                    for each in failure.offers
                ]
                result, error = {"question": failure.question, "offers": offers}, str(failure)
            except GammaprogError as failure:
                bench.note_failure(failure)
                error = with_notes(failure)
            except (TypeError, AttributeError, ValueError, OverflowError):
                error = "The request's arguments are not what this action takes."
            serial += 1  # replies can overtake each other, and the page keeps the newest
            lit = light and light.view()  # first: a job that has ended has left its curve
            state = view(bench) | {"light": lit}
            reply = flask.jsonify(serial=serial, state=state, result=result, error=error)
            return reply, 409 if error else 200

    @app.get(f"/{token}/api/state")
    def state() -> tuple[flask.Response, int]:
        return answer(poll)

    @app.post(f"/{token}/api/open")
    def open_files() -> tuple[flask.Response, int]:
        files = {
            _base(each.filename or ""): each.read() for each in flask.request.files.getlist("files")
        }
        choices = Choices(*map(flask.request.form.get, ("sheet", "column", "unit")))
        return answer(lambda: unless_busy(lambda: _open(bench, files, choices)))

    @app.get(f"/{token}/api/save/<kind>")
    def save(kind: str) -> flask.Response | tuple[flask.Response, int]:
        with one_at_a_time:
            try:
                return flask.Response(bench.save(f".{kind}"), mimetype="application/octet-stream")
            except GammaprogError as error:
                return flask.jsonify(error=str(error)), 409

    @app.post(f"/{token}/api/<action>")
    def act(action: str) -> tuple[flask.Response, int]:
        owner = owners.get(action)
        if owner is None:
            flask.abort(404)
        arguments = flask.request.get_json()
        if light and action == "stop":
            return answer(light.stop)
        return answer(lambda: unless_busy(lambda: getattr(owner, action)(**arguments)))

    return app


def _base(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name


def _open(bench: Workbench, files: dict[str, bytes], choices: Choices) -> None:
    """A recipe's files come from the same upload, never from this PC's disk."""

    def read(path: Path) -> bytes:
        name = _base(str(path))
        if name not in files:
            raise InputError(f"The recipe names {name}. Select both files together.")
        check_size(name, len(files[name]))
        return files[name]

    main = [name for name in files if len(files) == 1 or name.lower().endswith(".toml")]
    if len(main) != 1:
        raise InputError("Select one curve file, or one recipe with the files that it names.")
    bench.open(Path(main[0]), read, choices)
