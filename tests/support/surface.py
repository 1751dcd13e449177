"""What programs can rest on, as lists of words by topic. As a script, it writes surface.json.

A later release may add words and topics, and must keep each that is here.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

import click

from gammacore.request import VERBS
from gammaprog import Dongle, DongleError
from gammaprog.cli import gammaprog, run
from gammaprog.curves import Optics, Rails, burn_calibrated, calibrate, load, measure
from gammaprog.recipes.chip_options import ChipOptions
from gammaprog.sim import Panel, Simulator, simulator_of
from gammaprog.sim.panel import BUILD, OPTIONS
from gammaprog.sim.simulator import SimInstruments
from gammaprog.web.tuning.burning import Burner
from gammaprog.web.tuning.server import _ACTIONS, _BURN_ACTIONS, make_app
from gammaprog.web.tuning.workbench import Workbench

WHOLE = "1 2 3 4 5 6 7 8 430"
REQUESTS = {
    "buf08821a": f"""info; help; help set; chip; set out1=9; latch; readback; acquire; stored;
        check out1=9; burn out1=9 confirm=TOKEN; verify out1=9; verify out1=8; bank; status; reset;
        sense; pins; speed; button; led off; cache {WHOLE} slot=0; show 0; play 0; stop;
        queue {WHOLE}; burn out1=1 confirm=0; set out1=2000; lock confirm=0; nonsense; @a info""",
    "buf20820": """chip buf20820 blank=512; pins; status; check out1=9; burn out1=9 confirm=TOKEN;
        check out1=6; check lock; lock confirm=TOKEN; check out2=1; chip buf12840; chip addr=0x75""",
    "buf12840": "chip buf12840 eeprom=24c04 layout=low; pins",
}
COMMANDS = """info; list; help; speed; doctor; chip; status; bank; reset; latch; readback; acquire;
    stored; button; led off; set out1=7V --vs 15; check out1=9; burn out1=9 -y; verify out1=9;
    verify out1=8; burn out1=9; backup b.toml; init buf08821a r.toml; curve show r.toml;
    curve diff r.toml b.toml; curve convert r.toml r.csv; curve show r.csv; curve show no.csv;
    trim --min 384 --max 511 --meter sim; play r.csv --seconds 0; demo; nonsense;
    info --port /no/such/port; lock -y"""
LIT_RECIPE = """format = 1
name = "lit"
chip = { name = "buf08821a" }
rails = { vs = 15.0 }
curve = { out1 = 956, out2 = 728, out3 = 653, out4 = 539, out5 = 485, out6 = 371, out7 = 296, out8 = 68 }
vcom = { trim = [400, 470] }
gamma = { greys = [0, 64, 160, 255] }
"""
LIT_PORT = "sim://buf08821a?seed=5"
LIT_COMMANDS = """measure lit.toml; calibrate lit.toml --meter sim;
    calibrate lit.toml --meter sim --burn -y --port sim://buf08821a?seed=5&state=lit.json;
    measure lit.toml --port sim://buf08821a?seed=5&state=lit.json;
    trim lit.toml --meter sim; survey -o survey.json;
    line run lit.toml --meter sim --station s --operator o --records r.db;
    records show SN1 --records r.db; records show SN9 --records r.db; records summary --records r.db;
    records export r.csv --records r.db; records backup copy.db --records r.db;
    records report r.html --records r.db"""
STATION_ACTIONS = {
    "keys": {"window": "w", "first": 0, "keys": []},
    "steer": {"fixture": "", "number": 0, "key": "up"},
    "start": {"fixture": "", "serial": "SN1"},
    "dismiss": {},
    "end": {},
}
SECONDS = 60


def surface():
    found = {**python(), **commands(), **wire(), **answers(), **routes()}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("lit.toml").write_text(LIT_RECIPE)
        found |= results() | lit_answers() | light_actions() | pattern_routes() | station_routes()
    return dict(sorted(found.items()))


def python():
    found = {}
    for module in ("gammaprog", "gammaprog.curves", "gammaprog.line", "gammaprog.sim"):
        names = found[module] = importlib.import_module(module).__all__
        for name in names:
            found |= described(f"{module}.{name}", getattr(importlib.import_module(module), name))
    plug = importlib.import_module("gammaprog.line.htf").GammaprogPlug
    for name in ("burn", "calibrate", "verify", "tearDown"):
        found |= described(f"GammaprogPlug.{name}", getattr(plug, name))
    found["a Panel"] = public(vars(Panel("buf12840")), dir(Panel))
    found["a Simulator"] = public(vars(Simulator("buf12840")), dir(Simulator))
    found["sim:// options"] = [*OPTIONS, *(f"{k}={v}" for k, can in BUILD.items() for v in can)]
    return found


def public(*groups):
    return sorted({name for names in groups for name in names if not name.startswith("_")})


def described(path, thing):
    if not inspect.isclass(thing):
        return {f"{path}()": arguments(thing)}
    if issubclass(thing, Exception):
        return {path: [base.__name__ for base in thing.__mro__] + [getattr(thing, "code", "")]}
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else []
    found = {
        path: public(dir(thing), [each.name for each in fields]),
        f"{path}()": arguments(thing),
    }
    for name in public(dir(thing)):
        if inspect.isroutine(getattr(thing, name)):
            found[f"{path}.{name}()"] = arguments(getattr(thing, name))
    return found


def arguments(function):
    """Each by its name and its place, and all that must be given as one word."""
    given = inspect.signature(function).parameters.values()
    words = [f"{n}:{p.name}" if p.kind < p.VAR_POSITIONAL else p.name for n, p in enumerate(given)]
    loose = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    needed = [p.name for p in given if p.default is p.empty and p.kind not in loose]
    return [*words, "needs:" + ",".join(needed)]


def commands(command=gammaprog, path="gammaprog"):
    options = [each for each in command.params if isinstance(each, click.Option)]
    bare = [each for each in command.params if isinstance(each, click.Argument)]
    words = [flag for each in options for flag in each.opts]
    words += [f"{each.opts[0]}={c}" for each in options for c in getattr(each.type, "choices", ())]
    words += [f"argument:{n}" for n in range(len(bare))]
    words.append(f"needs:{sum(each.required for each in command.params)}")
    found = {f"$ {path}": words}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= commands(command.get_command(context, name), f"{path} {name}")
    return found


def wire():
    found = {
        f"verb {name.decode()}": [word.decode() for word in verb.flags + verb.keys]
        for name, verb in VERBS.items()
    }
    found["error codes"] = [kind.code for kind in DongleError.__subclasses__()]
    for chip, requests in REQUESTS.items():
        simulator, token = Simulator(chip), ""
        for request in map(str.strip, requests.split(";")):
            reply = simulator.feed(request.replace("TOKEN", token).encode() + b"\n").decode()
            reply = reply.partition('"')[0]
            token = "".join(re.findall(r"confirm=(\w+)", reply))
            found[f"> {chip}: {request}"] = re.findall(r"\bok\b|err \w+|\w+=", reply)
    return found


def answers():
    """Exit statuses, and the keys of --json."""
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for command in map(str.strip, COMMANDS.split(";")):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                status = run(["--json", "--port", "sim://buf08821a?state=p.json", *command.split()])
            found[f"--json {command}"] = [f"status:{status}", *json.loads(printed.getvalue())]
    return found


def routes():
    with Dongle.open("sim://buf08821a") as dongle:
        app = make_app(Workbench(dongle, None, ChipOptions(), Rails()), "TOKEN", 80)
        client = app.test_client()
        reply = client.post("/TOKEN/api/attach", json={}, headers={"Host": "localhost:80"}).json
    rules = [f"{verb}:{rule}" for rule in app.url_map.iter_rules() for verb in sorted(rule.methods)]
    found = {"page routes": rules, "page state": [*reply, *reply["state"]]}
    for owner, names in ((Workbench, _ACTIONS), (Burner, _BURN_ACTIONS)):
        found |= {f"page {name}()": arguments(getattr(owner, name)) for name in names}
    return found


def results():
    """What public functions return, where its class has no public name."""
    recipe = load("lit.toml").with_vcom(430)
    with Dongle.open(LIT_PORT) as dongle:
        both = SimInstruments(simulator_of(dongle), recipe.gamma)
        optics = Optics(both, both, sleep=both.sleep)
        calibration = calibrate(dongle, recipe, optics)
        burned, ramp = burn_calibrated(dongle, calibration, optics)
        returned = {
            "calibrate() returns": calibration,
            "burn_calibrated() returns first": burned,
            "burn_calibrated() returns second": ramp,
            "measure() returns": measure(optics, recipe.gamma),
            "a Ramp's grey": ramp.greys[0],
            "a Ramp's settings": ramp.settings,
            "an Optics' sample": optics.samples[0],
        }
    return {
        topic: sorted({*public(dir(thing))} - {*dir(tuple)}) for topic, thing in returned.items()
    }


def keys_of(value, path=""):
    """The keys of JSON at every depth, as `after.greys.error`. A number as a key is only data."""
    if isinstance(value, list):
        return sorted({key for each in value for key in keys_of(each, path)})
    if not isinstance(value, dict):
        return []
    found = []
    for key, inner in value.items():
        if not key.isdigit():
            found += [path + key, *keys_of(inner, f"{path}{key}.")]
    return sorted(found)


def lit_answers():
    """Exit statuses and keys of --json, for the commands that read light or keep records."""
    found = {}
    for command in map(str.strip, LIT_COMMANDS.split(";")):
        done = subprocess.run(
            command_line(f"--json {command}"), input="SN1\n", capture_output=True, text=True
        )
        found[f"--json {command}"] = [
            f"status:{done.returncode}",
            *keys_of(json.loads(done.stdout)),
        ]
    return found


def command_line(command):
    return [sys.executable, "-m", "gammaprog", "--port", LIT_PORT, *command.split()]


@contextlib.contextmanager
def page_of(command):
    """Runs a command that serves a page on loopback, and yields the page's address."""
    process = subprocess.Popen(
        command_line(f"{command} --no-browser"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    try:
        address = next(line for line in process.stdout if "http://" in line)
        yield re.search(r"http://\S+", address)[0].rstrip("/")
    finally:
        process.kill()
        process.communicate()


def ask(page, route, body=None):
    """A GET, or a POST of `body`. Returns the status, and the reply if it is JSON."""
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(f"{page}/{route}", data, {"Content-Type": "application/json"})
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        reply = without_proxy.open(request, timeout=SECONDS)
    except urllib.error.HTTPError as refusal:
        reply = refusal
    with reply:
        is_json = reply.headers.get_content_type() == "application/json"
        return reply.status, json.load(reply) if is_json else {}


def answer_to(page, route, body=None):
    status, reply = ask(page, route, body)
    return [f"status:{status}", *reply]


def wait_for(condition):
    deadline = time.monotonic() + SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the page never got there"
        time.sleep(0.05)


def light_actions():
    found = {}
    with page_of("tune lit.toml") as page:

        def light():
            return ask(page, "api/state")[1]["state"]["light"]

        for action in ("trim", "calibrate", "measure", "stop"):
            found[f"page POST api/{action}"] = answer_to(page, f"api/{action}", {})
            wait_for(lambda: not light()["job"])
            assert not light()["failed"], light()["outcome"]
        found["page state of light"] = keys_of(light())
    return found


def pattern_routes():
    """The pattern page is served alone, or as a part of the tuning page."""

    def answers_of(name, page):
        return {
            f"{name} GET api/patch/0": answer_to(page, "api/patch/0"),
            f"{name} POST api/painted/1": answer_to(page, "api/painted/1", {}),
        }

    with page_of("measure lit.toml --patterns page") as page:
        found = answers_of("patterns", page)
    with page_of("tune lit.toml --patterns page") as page:
        ask(page, "api/measure", {})
        return found | answers_of("page", page)


def station_routes():
    command = "line run lit.toml --meter sim --page --start scan --records station.db"
    with page_of(command) as page:
        scan = [[key, 1] for key in ("S", "N", "1", "c-m")]
        ask(page, "api/keys", {"window": "scanner", "first": 0, "keys": scan})
        wait_for(lambda: ask(page, "api/chart/vcom")[0] == 200)
        routes = ("", "api/state/w", "api/chart/vcom", "api/chart/gamma_error")
        found = {f"station GET /{route}": answer_to(page, route) for route in routes}
        for action, body in STATION_ACTIONS.items():
            found[f"station POST /api/{action}"] = answer_to(page, f"api/{action}", body)
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(topic)}: {json.dumps(words)}" for topic, words in surface().items()]
    Path("surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
