"""Joins a line to a factory's HTTP service, and stands in for one.

python factory.py serve 8000 &
gammaprog line run panel.toml --gate "python factory.py gate" --events events.jsonl
python factory.py forward events.jsonl      # from a scheduler: the service ignores repeats
"""

import json
import os
import sys
import urllib.request
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any

URL = os.environ.get("FACTORY_URL", "http://127.0.0.1:8000")
RECORDS: dict[str, dict[str, Any]] = {}  # the stand-in's, by uid


def post(path: str, body: dict[str, Any]) -> Any:
    request = urllib.request.Request(URL + path, json.dumps(body).encode())
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        request, timeout=3
    ) as reply:
        return json.load(reply)


def gate() -> None:
    asked = {key: os.environ[f"GAMMAPROG_{key.upper()}"] for key in ("serial", "recipe", "station")}
    try:
        sys.exit(post("/gate", asked)["refusal"])  # None is status 0
    except OSError as error:
        print(f"the factory system does not answer ({error})")
        sys.exit(75)  # which means down, and not refused


def forward(events: str) -> None:
    *whole_lines, _ = Path(events).read_text().split("\n")
    for line in whole_lines:
        post("/records", json.loads(line))


class Service(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        refusal = None
        if self.path == "/records":
            RECORDS[body["uid"]] = body
        elif not body["serial"].startswith("SN"):
            refusal = f"no work order has {body['serial']}"
        elif any((r["serial"], r["outcome"]) == (body["serial"], "pass") for r in RECORDS.values()):
            refusal = "it has passed already"
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"refusal": refusal}).encode())


def serve(port: str) -> None:
    with HTTPServer(("127.0.0.1", int(port)), Service) as server:
        print(f"Serving on http://127.0.0.1:{server.server_port}", flush=True)
        server.serve_forever()


if __name__ == "__main__":
    jobs: dict[str, Any] = {"gate": gate, "forward": forward, "serve": serve}
    jobs[sys.argv[1]](*sys.argv[2:])
