"""`gammaprog line run` with the keys, scans and accidents of a real shift."""

import json
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest

from gammaprog import Dongle
from gammaprog.curves import load
from gammaprog.line import Fixture, Records, Station
from gammaprog.sim import Simulator
from support.process import GAMMAPROG, Plug, Terminal, command_line, gammaprog, posix_only, until
from support.rigs import ROOT

RECIPE = 'format = 1\n[chip]\nname = "buf20820"\n[curve]\nout1 = 900\n'
SIM = ["--port", "sim://buf20820"]
UP, END, F2, ESC = "\x1b[A", "\x1b[F", "\x1bOQ", "\x1b"


@pytest.fixture(autouse=True)
def _recipes(_own_folder):
    Path("r.toml").write_text(RECIPE)
    Path("trim.toml").write_text(
        f'lock = true\n{RECIPE}[vcom]\nchannel = "vcom1"\ntrim = [400, 460]'
    )


def ends():
    with Records("records.sqlite") as records:
        return [(each.serial, each.cause or each.outcome) for each in records.each()]


def piped(data, *options, port=SIM):
    command = [*GAMMAPROG, *port, "--json", "line", "run", "r.toml", *options]
    done = subprocess.run(command, input=data, capture_output=True, timeout=120)
    return done.returncode, json.loads(done.stdout)


@pytest.fixture
def trimming():
    """A terminal in mid-trim, and the panel."""
    simulator = Simulator("buf20820")
    with (
        Plug(simulator.feed) as plug,
        Terminal("--port", plug.port, "line", "run", "trim.toml") as terminal,
    ):
        terminal.expect("no serial_pattern")
        terminal.expect("Scan a serial")
        terminal.type("A1\r")
        terminal.expect("Seat A1")
        terminal.type("\r")
        terminal.expect("vcom1  430")
        yield terminal, simulator.panel


@pytest.mark.parametrize("slip", ["\r", "\r\r", "A2\n\r", "\t", " ", "x", "y\r", "A2" + F2 + "\r"])
def test_only_f2_accepts_a_trim(trimming, slip):
    terminal, panel = trimming
    terminal.type(slip + UP)
    terminal.expect("vcom1  431")
    assert panel.stores == []
    terminal.type(F2)
    terminal.expect("PASS  A1")
    with Records("records.sqlite") as records:
        (record,) = records.of_serial("A1")
        assert (record.vcom, record.vcom_method, panel.stored()["vcom1"]) == (431, "eye", 431)
    terminal.type("\x03")
    terminal.status()
    assert ("A2", "same_panel") not in ends()  # an Enter from during the trim starts nothing


def test_esc_gives_up_after_a_stray_letter_which_is_then_forgotten(trimming):
    terminal, panel = trimming
    terminal.type("x" + ESC)
    terminal.expect("given up")
    terminal.pause()
    terminal.type("A2\r")
    terminal.expect("Seat A2,")
    assert panel.stores == []


def test_no_key_but_ctrl_c_ends_a_shift_and_no_label_is_cut():
    with Terminal(*SIM, "line", "run", "r.toml", "--start", "scan") as terminal:
        terminal.expect("Scan a serial")
        for keys in (END, "\x04", "\x1bOP"):
            terminal.type(keys)
            terminal.pause()
        terminal.type("A1\x04\rA2\x03\rA" + END + "3\rA4\tA5\t\r\x1b[200~SN0042\r\x1b[201~")
        terminal.expect("PASS  SN0042")
        terminal.type("A7")
        terminal.pause()
        terminal.type("\x03")
        assert terminal.status() == 1 and "A7 was not started" in terminal.screen
    refused = [(r"A1\x04", "serial"), (r"A2\x03", "serial"), (r"A\x1b3", "serial")]
    assert ends() == [*refused, ("A4", "pass"), ("A5", "pass"), ("SN0042", "pass")]


def test_an_lf_cr_scanner_does_not_start_the_panel():
    with Terminal(*SIM, "line", "run", "r.toml") as terminal:
        terminal.expect("Scan a serial")
        terminal.type("A1\n\rA2\n\r")
        terminal.expect("Seat A2")
    assert ends() == []


def test_one_label_is_one_serial():
    data = "A1\n]C1A1\n\uff21\uff11\nÉ2\né2\nA3\t\nA4\t\n".encode() + "面板1\n".encode("gbk")
    assert piped(data)[0] == 1
    assert [end for _, end in ends()] == [
        *("pass", "duplicate", "duplicate", "pass", "duplicate", "pass", "pass", "serial")
    ]


def test_a_pipe_from_powershell():
    assert piped("A1\r\n面板2\r\n".encode("utf-16"))[0] == 0
    assert ends() == [("A1", "pass"), ("面板2", "pass")]


@pytest.mark.parametrize("names", [["left"], ["left", "right"]])
def test_a_mistyped_fixture_is_no_serial(names):
    fixtures = [f"--fixture={name}=sim://buf20820?id={name}" for name in names]
    _, said = piped(b"left\nlfet\nleft\nlfet A1\n]C1left\nA2\n", *fixtures, port=[])
    assert (said["not_started"], ends()) == (["lfet", "lfet A1"], [("A2", "pass")])
    assert said["records"][0]["fixture"] == "left"


@posix_only
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_finishes_the_panel_and_lists_the_scans_that_wait(how):
    simulator = Simulator("buf20820")

    def answer(data):
        if b" burn " in data:
            process.send_signal(how)
            threading.Event().wait(0.3)
        return simulator.feed(data)

    with Plug(answer) as plug:
        command = [*GAMMAPROG, "--port", plug.port, "--json", "line", "run", "r.toml"]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        said = json.loads(process.communicate(b"A1\nA2\nA3\n", timeout=60)[0])
    assert (process.returncode, said["not_started"], ends()) == (1, ["A2", "A3"], [("A1", "pass")])


def station(*options, port=SIM):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [*GAMMAPROG, *port, "line", "run", "r.toml", *options]
    return subprocess.Popen(command, bufsize=0, **pipes)


def test_a_station_whose_screen_is_gone_stops_loudly():
    process = station()
    process.stdout.readline()
    process.stdout.close()
    process.stdin.write(b"A1\n")
    assert process.wait(60) == 1  # with its input still open
    assert b"STATION HAS STOPPED" in process.stderr.read()
    assert len(ends()) <= 1


def test_a_screen_that_nobody_reads_holds_up_no_burn():
    process = station("--trace")  # which fills the pipe many times over
    process.stdin.write(b"".join(b"A%d\n" % n for n in range(40)))
    until(lambda: Path("records.sqlite").exists() and ends().count(("A39", "pass")), 120)
    process.communicate()
    assert process.returncode == 0


@posix_only
def test_a_records_file_that_is_moved_away_stops_the_line():
    process = station()
    process.stdin.write(b"A1\n")
    until(lambda: b"PASS" in process.stdout.readline())
    Path("records.sqlite").rename("moved.sqlite")
    assert process.wait(60) == 2 and b"has been moved" in process.stderr.read()


def test_no_input_at_all_is_no_hang():
    quiet = {"stdin": subprocess.DEVNULL, "capture_output": True, "timeout": 60}
    assert subprocess.run([*GAMMAPROG, *SIM, "line", "run", "r.toml"], **quiet).returncode == 0
    assert subprocess.run([*GAMMAPROG, *SIM, "burn", "trim.toml", "-y"], **quiet).returncode == 0
    assert subprocess.run([*GAMMAPROG, *SIM, "burn", "r.toml"], **quiet).returncode == 2


class Broken:
    def __init__(self):
        self.lost = []

    def tell(self, fixture, text):
        raise OSError

    def result(self, fixture, record):
        raise OSError

    def dropped(self, fixture, serial, why):
        self.lost.append(serial)


def test_a_display_that_raises_gives_one_outcome_and_swallows_no_scan(records):
    rules, display = Station(load("r.toml"), records, station="", operator=""), Broken()
    fixture = Fixture("", lambda: Dongle.open(SIM[1]), rules, display, start_on_scan=True)
    fixture.scan("A1"), fixture.scan("A2")
    fixture.finish()
    assert (ends(), display.lost) == ([("A1", "pass")], ["A2"])


def test_a_port_listing_that_fails_once(monkeypatch, cli):
    answers = iter([OSError("a device left"), [], OSError(), OSError(), OSError("again")])

    def comports():
        if isinstance(answer := next(answers), OSError):
            raise answer
        return answer

    monkeypatch.setattr("serial.tools.list_ports.comports", comports)
    cli("list")
    assert "Cannot list" in cli("list", status=3).err


def test_a_fixture_halts_after_failures_in_a_row():
    Path("r.toml").write_text(RECIPE + "[line]\nstop_after = 2")
    fixtures = ["--fixture=bad=sim://buf20820?vs=0&id=1", "--fixture=good=sim://buf20820?id=2"]
    status, said = piped(b"bad A1\nbad A2\nbad A3\ngood B1\n", *fixtures, port=[])
    assert (status, said["not_started"]) == (1, ["A3"])
    assert sorted(ends()) == [("A1", "supply"), ("A2", "supply"), ("B1", "pass")]
    status, said = piped(b"C1\nC2\nC3\n", port=["--port", "sim://buf20820?vs=0"])
    assert (status, said["error"], said["not_started"]) == (1, "halted", ["C3"])


def test_scan_again_and_a_simulated_pass_have_looks_of_their_own():
    with Terminal(*SIM, "line", "run", "r.toml", "--start", "scan") as terminal:
        terminal.expect("Scan a serial")
        terminal.type("A1\rA1\r")
        terminal.expect("SCAN AGAIN  A1")
        assert "FAIL" not in terminal.screen
        assert "\x1b[45m" in terminal.screen and "\x1b[42m" not in terminal.screen  # not green


GATE = """\
import os, sys, time
serial = os.environ["GAMMAPROG_SERIAL"]
time.sleep(30 * (serial == "slow"))
print("looking", serial, os.environ["GAMMAPROG_RECIPE"], os.environ["GAMMAPROG_STATION"], sep="\\n")
sys.exit(serial != "A1")
"""


def test_a_gate_and_events():
    Path("gate.py").write_text(GATE)
    options = ["--gate", "gate.py", "--events", "e.jsonl", "--station", "s 7", "--timeout", "3"]
    _, said = piped(b"A1\n$(touch x) & A2\nslow\n", *options)
    assert [end for _, end in ends()] == ["pass", "gate", "gate"] and not Path("x").exists()
    reasons = [record["reason"] for record in said["records"]]
    assert reasons[1].endswith(": s 7") and "in 3 s" in reasons[2]
    assert [record["subcause"] for record in said["records"]] == [None, None, "gate_down"]
    assert "refused" in reasons[1] and "is down" in reasons[2]
    assert list(map(json.loads, Path("e.jsonl").read_text().splitlines())) == said["records"]
    for slip in (["--gate", "no-such"], ["--events", "r.toml"], ["--rework", " "]):
        assert piped(b"A5\n", *slip)[0] == 2
    assert (Path("r.toml").read_text(), len(ends())) == (RECIPE, 3)


def test_rework_lets_a_pass_through_once(cli):
    port = ["--port", "sim://buf20820?state=p.json"]
    piped(b"A1\n", port=port)
    Path("r.toml").write_text(RECIPE + "out2 = 800\n")
    piped(b"A1\nA2\n", port=port)
    piped(b"A1\nA1\n", "--rework", "ECN 7", port=port)
    assert [end for _, end in ends()] == ["pass", "duplicate", "same_panel", "pass", "duplicate"]
    assert "Rework: ECN 7" in cli("records", "show", "A1").out
    assert cli("records", "summary", "--json").json["summary"][0]["yield"] == 1


def test_the_example_joins_gate_and_events_to_an_http_service(monkeypatch):
    example = [sys.executable, str(ROOT / "docs/examples/factory.py")]
    with subprocess.Popen([*example, "serve", "0"], stdout=subprocess.PIPE, text=True) as service:
        try:
            monkeypatch.setenv("FACTORY_URL", service.stdout.readline().split()[-1])
            options = ["--gate", command_line(*example, "gate"), "--events", "e.jsonl"]
            _, said = piped(b"SN0001\nXX0002\n", *options)
            for _ in range(2):
                subprocess.run([*example, "forward", "e.jsonl"], check=True)
            Path("records.sqlite").unlink()  # as another station's would be
            _, again = piped(b"SN0001\n", *options)
        finally:
            service.kill()
    assert [each["outcome"] for each in said["records"]] == ["pass", "refused"]
    assert "no work order" in said["records"][1]["reason"]
    assert "passed already" in again["records"][0]["reason"]
    service.wait()
    assert piped(b"SN0003\n", *options)[1]["records"][0]["subcause"] == "gate_down"


def test_programs_that_share_a_simulated_panel_lose_no_store():
    def burner(channels):
        with Dongle.open("sim://buf20820?state=p.json") as dongle:
            for n in channels:
                dongle.burn({f"out{n}": 900 + n})

    with Dongle.open("sim://buf20820?state=p.json") as first:
        threads = [threading.Thread(target=burner, args=[range(n, 17, 2)]) for n in (1, 2)]
        for thread in threads:
            thread.start()
        assert (
            gammaprog("--port", "sim://buf20820?state=p.json", "burn", "out17=917", "-y").returncode
            == 0
        )
        for thread in threads:
            thread.join()
        first.burn({"out18": 918})
    assert list(Simulator("buf20820", state="p.json").panel.stored().values())[:18] == [
        *range(901, 919)
    ]


def test_a_second_f2_does_not_accept_the_next_fixtures_trim():
    fixtures = [f"--fixture={name}=sim://buf20820?id={name}" for name in ("left", "right")]
    with Terminal("line", "run", "trim.toml", "--start=scan", *fixtures) as terminal:
        terminal.expect("then a serial")
        terminal.type("left A1\r")
        terminal.expect("vcom1  430")
        terminal.type("right A2\r")
        terminal.pause()
        terminal.type(F2)
        terminal.expect("Trim the panel in right")
        terminal.expect("vcom1  430")
        terminal.type(F2 + UP)
        terminal.expect("vcom1  431")
        terminal.type(F2)
        terminal.expect("A2  (simulated)  VCOM 431")


def test_a_pass_is_wiped_from_the_terminal_when_the_next_panel_is_seated():
    simulator = Simulator("buf20820")
    with (
        Plug(simulator.feed) as plug,
        Terminal("--port", plug.port, "line", "run", "r.toml", "--start=scan") as terminal,
    ):
        terminal.expect("Scan a serial")
        terminal.type("A1\t")
        terminal.expect("PASS  A1")
        until(lambda: simulator.hardware.levels["pass_led"] > simulator.hardware.levels["fail_led"])
        simulator.seat()
        terminal.expect("\x1b[2J")
        terminal.expect("Ready.")
        assert "PASS" not in terminal.screen.rpartition("\x1b[2J")[2]
        until(lambda: not simulator.hardware.levels["pass_led"])


def test_a_name_keeps_its_ideographic_space():
    scans = "OP:李\u3000四\nA2\n".encode()
    runs = [piped(b"A1\n", "--operator", "王\u3000五"), piped(scans, "--badge", "OP:(.*)")]
    assert [said["records"][0]["operator"] for _, said in runs] == ["王\u3000五", "李\u3000四"]


@posix_only
def test_read_only_records_stop_the_station_at_its_start(request):
    folder = Path(tempfile.mkdtemp())
    request.addfinalizer(lambda: shutil.rmtree(folder))
    Records(folder / "r.sqlite").close()
    shutil.copy("r.toml", folder)
    (folder / "r.sqlite").chmod(0o444)
    folder.chmod(0o777)
    script = """if True:
        import os, sys
        from gammaprog.cli import run
        line = ["--port", "sim://buf20820", "line", "run", "r.toml", "--records"]
        run([*line, "first.sqlite"])  # which loads all that is needed
        os.getuid() or os.setuid(65534)  # root may write anywhere
        sys.exit(run([*line, "r.sqlite"]))
    """
    quiet = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, **quiet)
    assert done.returncode == 2 and "readonly" in done.stderr
