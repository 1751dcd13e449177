"""Serving a page that can burn chips: it answers only this PC, and only with this run's token."""

import logging
import secrets
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import flask
from werkzeug.serving import make_server

from ..errors import LinkError

SHARED_FILES = Path(__file__).with_name("static")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_TYPES = {".js": "text/javascript", ".css": "text/css"}  # Windows' registry can have them wrong


def guarded_app(token: str, port: int, front: Path) -> flask.Flask:
    """It serves `front` as the first page, the files beside it, and those that all pages share."""
    app = flask.Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = 100_000
    app.json.sort_keys = False  # type: ignore[attr-defined]
    hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}
    own_files = {path.name for path in front.parent.iterdir()}

    @app.before_request
    def admit() -> None:
        request = flask.request
        host, given = request.headers.get("Host"), request.path.split("/")[1]
        own_page = request.headers.get("Origin", f"http://{host}") == f"http://{host}"
        if not (
            host in hosts and own_page and secrets.compare_digest(given.encode(), token.encode())
        ):
            flask.abort(403, "Open the address that gammaprog printed.")

    @app.after_request
    def harden(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    @app.get(f"/{token}/", defaults={"name": front.name})
    @app.get(f"/{token}/<name>")
    def page(name: str) -> flask.Response:
        folder = front.parent if name in own_files else SHARED_FILES
        return flask.send_from_directory(folder, name, mimetype=_TYPES.get(Path(name).suffix))

    return app


@contextmanager
def serving(make_app: Callable[[str, int], flask.Flask], port: int = 0) -> Iterator[str]:
    """Serve in the background, and yield the address. `make_app` takes the token and the port."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # its log would show the token
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise LinkError(f"Cannot listen on port {port}: {error.strerror}.") from error
    with listener:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        app = make_app(token, port)
        server = make_server("127.0.0.1", port, app, threaded=True, fd=listener.fileno())
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{port}/{token}/"
        finally:
            server.shutdown()
