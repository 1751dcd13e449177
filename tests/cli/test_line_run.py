"""`gammaprog line run` as a process: pipes, terminals, kills and many fixtures."""

import json
import subprocess
import threading
from pathlib import Path

import pytest

from gammaprog.line import Records
from gammaprog.sim import Simulator
from support.floor import run_floor
from support.process import GAMMAPROG, Plug, Terminal, gammaprog, until

RECIPE = 'format = 1\n[chip]\nname = "buf08821a"\n[bank0]\nout1 = 900\n[bank1]\nout1 = 800\n'
TRIM = "[vcom]\ntrim = [400, 460]\n"


@pytest.fixture(autouse=True)
def _recipes(_own_folder):
    Path("r.toml").write_text(RECIPE)
    Path("trim.toml").write_text(RECIPE + TRIM)


def test_a_pipe_of_serials():
    done = gammaprog(
        "--port", "sim://buf08821a", "line", "run", "trim.toml", stdin="A1\r\n\nA2\nA1\n"
    )
    assert done.returncode == 1
    results = [
        line.split("  ")[:2] for line in done.stdout.splitlines() if line[:4] in ("PASS", "SCAN")
    ]
    assert results == [["PASS", "A1"], ["PASS", "A2"], ["SCAN AGAIN", "A1"]]
    assert "2 of 2 panels passed, yield 100.0%" in done.stdout and "SIMULATED" in done.stdout


def test_a_shift_at_a_terminal(tmp_path):
    simulator, link = Simulator("buf08821a"), tmp_path / "dongle"
    hardware = simulator.hardware
    with (
        Plug(simulator.feed, link) as plug,
        Terminal("--port", link, "line", "run", "trim.toml") as terminal,
    ):
        terminal.expect("Scan a serial")
        hardware.pressed = True  # too early to count
        terminal.type("A9\x7f1\r\n")
        terminal.expect("Seat A1")
        until(lambda: plug.heard.count(b"button") > 3)
        assert not simulator.panel.transfers
        hardware.pressed = True
        terminal.expect("vcom  430")
        terminal.type("A2\r\x1b[A")  # the next scan is not lost
        terminal.expect("vcom  431")
        terminal.type("\x1bOQ")  # F2
        terminal.expect("A1  (simulated)  VCOM 431")
        terminal.expect("Seat A2")
        assert b"led pass" in plug.heard
        assert simulator.panel.stored(1)["vcom"] == 431
        assert plug.heard.count(b" info ") == 1

        plug.unplug()
        simulator.restart()
        with Plug(simulator.feed, link):
            simulator.seat().vs = 0
            terminal.type("\r")
            terminal.expect("V_S is 0.00 V")
            terminal.expect("yield 50.0%")
            until(lambda: (hardware.levels["pass_led"], hardware.levels["fail_led"]) == (0, 1))
            terminal.type("\x03")
            assert terminal.status() == 1


def run_until(simulator, request=None, sent=False, serial="A1"):
    """One panel. The station is killed at its `request`th request, before or after that runs."""
    count, started = 0, threading.Event()

    def answer(data):
        nonlocal count
        started.wait()
        count += data.count(b"*")
        reply = simulator.feed(data) if sent or count != request else b""
        if count == request:
            process.kill()
            process.wait()
        return reply

    with Plug(answer) as plug:
        command = [*GAMMAPROG, "--port", plug.port, "line", "run", "r.toml"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = subprocess.Popen(command, text=True, **pipes)
        started.set()
        said = "".join(process.communicate(f"{serial}\n", timeout=60))
    return said, [line.split()[1] for line in plug.heard.decode().splitlines() if "*" in line]


def test_kill_9_at_every_step_of_the_burn(monkeypatch):
    _, verbs = run_until(Simulator("buf08821a"))
    first = verbs.index("burn") + 1
    steps = [(n, True) for n in range(first - 5, len(verbs) + 1)] + [(first, False)]
    seen = set()
    for request, sent in steps:
        path = f"{request}-{sent}.sqlite"
        monkeypatch.setenv("GAMMAPROG_RECORDS", path)
        simulator = Simulator("buf08821a")
        said, _ = run_until(simulator, request, sent)
        with Records(path) as records:
            left = tuple(each.outcome for each in records.of_serial("A1"))
        seen.add(left)
        assert left or not simulator.panel.stores
        assert left == ("pass",) or "PASS" not in said

        said, _ = run_until(simulator)
        assert ("Interrupted: A1" in said) == (left == ("open",))
        assert ("PASS  A1" in said) == (left != ("pass",))
        assert simulator.panel.stores == [(0, "out1", 900), (1, "out1", 800)]
        with Records(path) as records:
            assert [each.outcome for each in records.of_serial("A1")].count("pass") == 1
            assert records.unfinished() == []
    assert seen == {(), ("open",), ("pass",)}


def test_a_panel_left_half_burned_by_a_kill_does_not_pass_under_the_next_serial(monkeypatch):
    _, verbs = run_until(Simulator("buf08821a"))
    monkeypatch.setenv("GAMMAPROG_RECORDS", "other.sqlite")
    simulator = Simulator("buf08821a")
    run_until(simulator, verbs.index("burn") + 1, sent=True)
    assert "This looks like A1" in run_until(simulator, serial="A2")[0]
    assert len(simulator.panel.stores) == 1


def test_a_live_stations_attempt_is_not_called_interrupted():
    simulator, seen = Simulator("buf08821a"), []
    record_store = simulator.panel.record

    def look(*store):
        with Records("records.sqlite") as records:
            seen.append((records.unfinished(), records.of_serial("A1")[0].outcome))
        return record_store(*store)

    simulator.panel.record = look
    assert "PASS" in run_until(simulator)[0]
    assert seen == [([], "open")] * 2


def test_a_fixture_that_hangs_holds_up_no_other():
    slow, released = Simulator("buf08821a", id="slow"), threading.Event()

    def answer(data):
        if b"burn" in data:
            assert released.wait(60)
        return slow.feed(data)

    def release_after_the_others():
        with Records("records.sqlite") as records:
            until(lambda: [each.outcome for each in records.of_serial("B3")] == ["pass"])
        released.set()

    threading.Thread(target=release_after_the_others, daemon=True).start()
    with Plug(answer) as plug:
        fixtures = [f"left={plug.port}", "right=sim://buf08821a", "dead=/dev/no-such-port"]
        done = gammaprog(
            *("--json", "--timeout", 60, "line", "run", "r.toml"),
            *(f"--fixture={each}" for each in fixtures),
            stdin="left A1\ndead C1\nright\nB1\nB0\nright B2\nRIGHT B3\n",
        )
    results = [(each["serial"], each["outcome"]) for each in json.loads(done.stdout)["records"]]
    assert json.loads(done.stdout)["not_started"] == ["B0"]
    assert results[-1] == ("A1", "pass")
    assert sorted(results[:-1]) == [
        ("B1", "pass"),
        ("B2", "pass"),
        ("B3", "pass"),
        ("C1", "refused"),
    ]


@pytest.mark.slow
def test_sixteen_fixtures_and_a_thousand_panels(records):
    panels = run_floor(records, fixtures=16, count=1000)
    outcomes = {}
    for serial, (panel, curve) in panels.items():
        history = records.of_serial(serial)
        last, memory = history[-1], panel.stored()
        outcomes[last.outcome] = outcomes.get(last.outcome, 0) + 1
        assert all(each.outcome != "pass" for each in history[:-1])
        assert (last.outcome == "pass") == (curve.items() <= memory.items() and not panel.dead)
        if last.codes_after:
            assert last.codes_after == {"shown": memory}
        else:
            assert last.outcome == "fail" and not panel.stores
        assert bool(panel.stores) <= any(each.may_have_written for each in history)
    assert len(panels) == 1000 and records.unfinished() == []
    assert set(outcomes) == {"pass", "fail"} and outcomes["fail"] > 30
    print(outcomes, records.summary())
