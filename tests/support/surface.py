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
import tempfile
from pathlib import Path

import click

from gammacore.request import VERBS
from gammaprog import Dongle, DongleError
from gammaprog.cli import gammaprog, run
from gammaprog.curves import Rails
from gammaprog.sim import Panel, Simulator
from gammaprog.sim.panel import BUILD, OPTIONS
from gammaprog.web.tuning.server import _ACTIONS, make_app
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


def surface():
    return dict(sorted({**python(), **commands(), **wire(), **answers(), **routes()}.items()))


def python():
    found = {}
    for module in ("gammaprog", "gammaprog.curves", "gammaprog.line", "gammaprog.sim"):
        names = found[module] = importlib.import_module(module).__all__
        for name in names:
            found |= described(f"{module}.{name}", getattr(importlib.import_module(module), name))
    plug = importlib.import_module("gammaprog.line.htf").GammaprogPlug
    for name in ("burn", "verify", "tearDown"):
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
        app = make_app(Workbench(dongle, None, {}, Rails()), "TOKEN", 80)
        client = app.test_client()
        reply = client.post("/TOKEN/api/attach", json={}, headers={"Host": "localhost:80"}).json
    rules = [f"{verb}:{rule}" for rule in app.url_map.iter_rules() for verb in sorted(rule.methods)]
    found = {"page routes": rules, "page state": [*reply, *reply["state"]]}
    return found | {f"page {name}()": arguments(getattr(Workbench, name)) for name in _ACTIONS}


if __name__ == "__main__":
    lines = [f"{json.dumps(topic)}: {json.dumps(words)}" for topic, words in surface().items()]
    Path("surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
