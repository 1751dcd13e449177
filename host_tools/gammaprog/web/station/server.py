"""The station page's HTTP side."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import flask

from ...line import Station
from ...line.shift import Shift
from ..charts import control_chart
from ..guard import guarded_app
from .operator_input import PageInput
from .tiles import station_view

_CHARTED = 80  # panels


class StationPage:
    """`ended` is set when the operator ends the shift. `changed_files` names the recipe's."""

    def __init__(
        self, station: Station, shift: Shift, changed_files: Callable[[], list[str]] = list
    ) -> None:
        self.operator_input, self.ended = PageInput(shift), threading.Event()
        self._station, self._shift, self._changed_files = station, shift, changed_files

    def make_app(self, token: str, port: int) -> flask.Flask:
        app = guarded_app(token, port, Path(__file__).with_name("static") / "station.html")
        operator_input, shift = self.operator_input, self._shift

        @app.get(f"/{token}/api/state/<window>")
        def state(window: str) -> dict[str, Any]:
            operator_input.idle()
            return station_view(self._station, shift, operator_input) | {
                "typed": operator_input.typed(window),
                "sounds": operator_input.speaker == window,
                "changed_files": self._changed_files(),
                "ended": self.ended.is_set(),
            }

        @app.get(f"/{token}/api/chart/<name>")
        def chart(name: str) -> flask.Response:
            trend = shift.trends().get(name) or flask.abort(404)
            picture = control_chart(trend.last(_CHARTED), (260, 125))
            return flask.Response(str(picture), mimetype="image/svg+xml")

        @app.post(f"/{token}/api/<action>")
        def act(action: str) -> dict[str, Any]:
            try:
                self._act(action, flask.request.get_json())
            except (TypeError, ValueError, KeyError):
                flask.abort(400)
            return {}

        return app

    def _act(self, action: str, given: dict[str, Any]) -> None:
        if action == "keys":
            keys = [(str(name), float(gap)) for name, gap in given["keys"]]
            self.operator_input.keys(str(given["window"]), int(given["first"]), keys)
        elif action == "steer":
            self.operator_input.steer(
                str(given["fixture"]), int(given["number"]), str(given["key"])
            )
        elif action == "start":
            self._shift.fixtures[str(given["fixture"]).casefold()].press(str(given["serial"]))
        elif action == "dismiss":
            self._shift.notices, self._shift.has_fresh_notice = [], False
        elif action == "end":
            self.ended.set()
        else:
            flask.abort(404)
