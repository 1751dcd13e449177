import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gammaprog.cli import gammaprog as command_line
from gammaprog.sim import Simulator
from support.process import Plug, Terminal, gammaprog, posix_only, serving
from support.released import old_dongle
from support.rigs import CHIPS, curve_for

PANEL = "sim://buf08821a?state=panel.json"


@posix_only
@pytest.mark.parametrize("chip", CHIPS)
def test_five_verbs_over_a_pseudo_terminal(chip):
    with serving("sim", chip, "--state", "panel.json") as port:

        def run(*arguments):
            done = gammaprog("--port", port, "--json", *arguments)
            assert done.returncode == 0, done
            assert json.loads(done.stdout)["simulated"]
            return json.loads(done.stdout)

        blank = run("readback")["codes"]
        run("set", "out1=900")
        run("latch")
        assert run("readback", "-o", "copy.csv")["codes"] == blank | {"out1": 900}
        run("burn", "copy.csv", "--yes", *["--eeprom", "24c04"] * (chip == "buf12840"))
        run("set", "out1=1", "--latch")
        assert run("acquire")["codes"] == blank | {"out1": 900}
    assert Path("copy.csv").read_text().startswith("channel,code\nout")
    assert Simulator(chip, state="panel.json").panel.stored()["out1"] == 900


def test_burn_needs_consent(cli):
    assert "--yes" in cli("--port", PANEL, "burn", "out1=900", status=2).err
    dry = cli("--port", PANEL, "burn", "out1=900", "out2=512", "--dry-run", "--json").json
    assert (dry["write"], dry["keep"], dry["left"]) == (1, 1, 15)
    assert cli("--port", PANEL, "stored", "--json").json["codes"]["out1"] == 512


@pytest.mark.parametrize(("answer", "status", "code"), [("y", 0, 900), ("n", 1, 512), ("", 1, 512)])
def test_burn_shows_the_change_and_asks(answer, status, code):
    with Terminal("--port", PANEL, "burn", "out1=900") as terminal:
        for text in ("SIMULATED", "512", "900", "write", "cannot be undone"):
            terminal.expect(text)
        terminal.type(answer + "\n")
        assert terminal.status() == status
    assert Simulator("buf08821a", state="panel.json").panel.stored()["out1"] == code


def test_lock(cli, monkeypatch):
    monkeypatch.setenv("GAMMAPROG_PORT", "sim://buf20820?state=p.json")
    assert "blank" in cli("lock", "--yes", status=1).err
    cli("burn", "out1=900", "--yes")
    cli("lock", status=2)
    cli("lock", "--dry-run")
    cli("check", "lock")
    assert cli("status", "--json").json["locked"] is False
    cli("lock", "--yes")
    failed = cli("--json", "burn", "out2=1", "--yes", status=1).json
    assert (failed["ok"], failed["error"], failed["channels"]) == (False, "locked", ["out2"])


@pytest.mark.parametrize(
    ("arguments", "status", "naming"),
    [
        ("verify out1=900", 1, "loads 512"),
        ("chip buf20820", 1, "buf08821a"),
        ("set out1=1024", 2, "0 to 1023"),
        ("set out1=7.25", 2, "volts or a code"),
        ("set out1=7.25V", 2, "--vs"),
        ("set out1=16V --vs 15", 2, "outside the DAC's range"),
        ("set out1=7V --vs nan", 2, "V_S"),
        ("set out9=1", 2, "no out9"),
        ("set out1=1 out1=2", 2, "twice"),
        ("set 1 2 3", 2, "3 values"),
        ("burn missing.csv --yes", 2, "missing.csv"),
        ("readback bogus", 2, "bogus"),
        ("readback -o no/such/folder.csv", 2, "Cannot write"),
        ("lock --yes", 2, "no write disable"),
        ("frobnicate", 2, "No such command"),
        ("info --port sim://buf9", 2, "buf9"),
        ("info --port sim://buf20820?blnak=1", 2, "Did you mean blank"),
        ("info --port /dev/no-such-port", 3, "no port"),
        ("info --port bogus://x", 3, "bogus"),
    ],
)
def test_failures_have_a_status_and_a_cause(cli, arguments, status, naming):
    assert naming in cli("--port", PANEL, *arguments.split(), status=status).err
    failed = cli("--json", "--port", PANEL, *arguments.split(), status=status).json
    assert failed["ok"] is False and naming in failed["message"]


@pytest.mark.parametrize(
    "arguments",
    [
        "info",
        "help set",
        "chip",
        "status",
        "bank 1",
        "reset",
        "speed 100",
        "button",
        "led pass",
        "acquire vcom",
        "check out1=1",
        "doctor",
        "set 1 2 3 4 5 6 7 8 9 --speed 3400",
    ],
)
def test_every_command_has_both_outputs(cli, arguments):
    assert "SIMULATED" in cli("--port", PANEL, *arguments.split()).out
    assert cli("--port", PANEL, "--json", *arguments.split()).json["simulated"] is True


def test_volts_in_and_out(cli):
    shown = cli("--port", PANEL, "set", "Out 1=7.25V", "--vs", 15, "--latch", "--json").json
    assert (shown["codes"], shown["error_mv"]) == ({"out1": 495}, {"out1": 1.0})
    assert "7.251" in cli("--port", PANEL, "readback").out
    assert "volts" not in cli("--port", "sim://buf08821a?board=pico", "readback", "--json").json


def test_trace(cli):
    lines = cli("--port", PANEL, "--trace", "latch").err.splitlines()
    assert [line.split()[0::2][:2] for line in lines[-2:]] == [[">", "latch"], ["<", "ok"]]


@pytest.mark.parametrize(
    ("panel", "short", "check", "wire"),
    [
        ("buf08821a?bksel=0", None, "BKSEL", "BKSEL wire"),
        ("buf08821a?vs=3", None, "V_S", "V_S supply"),
        ("buf20820?ld=0", None, "LD", "LD wire"),
        ("buf20820?ld=1", None, "LD", "LD wire"),
        ("buf12840?en=0", None, "EN", "EN wire"),
        ("buf12840?eeprom=none", None, "EEPROM", "0x50"),
        ("buf12840?vsd=1", None, "V_SD", "V_SD supply"),
        ("buf20820?pullups=panel&vsd=0", None, "power", "unpowered"),
        ("buf20820", "sda", "SDA", "SDA wire"),
        ("buf20820", "scl", "SCL", "SCL wire"),
    ],
)
def test_doctor_names_the_wire(cli, panel, short, check, wire):
    simulator = Simulator.from_url(f"sim://{panel}")
    simulator.hardware.wires.shorted = {short}
    before = simulator.panel.outputs
    with Plug(simulator.feed) as plug:
        findings = cli("--port", plug.port, "doctor", "--json", status=1).json["findings"]
    first = next(each for each in findings if each["verdict"] == "fail")
    assert first["check"] == check and wire in first["detail"]
    assert (simulator.panel.stores, simulator.panel.outputs) == ([], before)


@pytest.mark.parametrize("timing", [["--seconds", 0], ["--frames", 2]])
def test_play_alternates_and_puts_the_outputs_back(cli, timing):
    simulator = Simulator("buf08821a")
    for name, code in (("a", 100), ("b", 200)):
        Path(f"{name}.csv").write_text(f"channel,code\nout1,{code}\n")
    with Plug(simulator.feed) as plug:
        simulator.panel.shown.clear()
        assert (
            cli(
                "--port", plug.port, "--json", "play", "a.csv", "b.csv", "--cycles", 2, *timing
            ).json["shown"]
            == 4
        )
    assert [codes[0] for _, codes in simulator.panel.shown] == [100, 200, 100, 200, 512]


def test_play_steps_with_the_keys():
    simulator = Simulator("buf08821a")
    for name, code in (("a", 100), ("b", 200)):
        Path(f"{name}.csv").write_text(f"channel,code\nout1,{code}\n")
    with (
        Plug(simulator.feed) as plug,
        Terminal("--port", plug.port, "play", "a.csv", "b.csv") as terminal,
    ):
        terminal.expect("1/2")
        terminal.type("\x1b[C")
        terminal.expect("2/2")
        assert simulator.panel.outputs["out1"] == 200
        terminal.type("\r")
        assert terminal.status() == 0


def test_demo(cli):
    assert cli("demo", "--json").json["held"] == dict.fromkeys(CHIPS, True)


def test_readback_loads_nothing_heavy_and_nothing_posix():
    script = """if True:
        import sys
        from gammaprog.cli import run
        run(["--port", "sim://buf08821a", "readback"])
        print(*sorted({"openpyxl", "matplotlib", "flask", "sqlite3", "prompt_toolkit", "pty", "tty"} & set(sys.modules)), end="|")
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("\n|")


def test_copying_a_panel_is_two_commands(cli):
    source = Simulator("buf20820", state="one.json")
    source.panel.chip.otp = list(curve_for(source.panel).values())
    source.panel.power_cycle()
    source.save()
    cli("--port", "sim://buf20820?state=one.json", "readback", "-o", "copy.csv")
    cli("--port", "sim://buf20820?state=two.json", "burn", "copy.csv", "--yes")
    assert Simulator("buf20820", state="two.json").panel.stored() == curve_for(source.panel)


def test_blank_512_holds_for_one_command(cli, monkeypatch):
    monkeypatch.setenv("GAMMAPROG_PORT", "sim://buf20820?state=p.json")
    cli("burn", "out1=512", "out2=3", "--blank", 512, "--yes")
    assert cli("burn", "out1=300", "--yes", "--json", status=1).json["error"] == "conflict"


def test_a_burn_says_which_bank_it_goes_to(cli):
    cli("--port", PANEL, "bank", 1)
    assert "buf08821a at 0x74, bank 1" in cli("--port", PANEL, "check", "out1=900").out
    assert cli("--port", PANEL, "burn", "out1=900", "-y", "--json").json["banks"] == [1]


def test_ctrl_c_during_a_burn_does_not_pass_for_a_no():
    simulator = Simulator("buf08821a")

    def answer(data):
        reply = simulator.feed(data)
        return terminal.process.send_signal(signal.SIGINT) if b"written=" in reply else reply

    with Plug(answer) as plug, Terminal("--port", plug.port, "burn", "out1=900", "-y") as terminal:
        terminal.expect("The burn may have run")
        assert terminal.status() == 1
    assert simulator.panel.stored()["out1"] == 900


@pytest.mark.parametrize("answer", [[], ["--yes"]])
def test_with_nothing_to_write_no_burn_is_sent(answer):
    simulator = Simulator("buf08821a")
    with (
        Plug(simulator.feed) as plug,
        Terminal("--port", plug.port, "burn", "out1=512", *answer) as terminal,
    ):
        terminal.expect("Verified: 0 written, 1 already right")
        assert terminal.status() == 0
    assert b" verify " in plug.heard and b" burn " not in plug.heard


def test_a_marginal_supply_is_shown(cli):
    port = "sim://buf20820?vsd=5.6"
    assert "marginal" in cli("--port", port, "burn", "out1=1", "-y").err
    burned = cli("--port", port, "burn", "out1=1", "-y", "--json").json
    assert burned["supply"] == "marginal" and "marginal" in burned["warnings"][0]
    assert "5.60 V is marginal" in cli("--port", port, "doctor").out


@pytest.mark.parametrize("arguments", ["speed 3400", "--speed 3400 readback"])
def test_high_speed_beside_an_eeprom_is_warned_of(cli, arguments):
    assert "EEPROM" in cli("--port", "sim://buf12840", *arguments.split()).err
    assert cli("--port", "sim://buf12840", "--json", *arguments.split()).json["warnings"]
    assert not cli("--port", "sim://buf08821a", *arguments.split()).err


def test_a_dongle_of_the_last_release_works_and_asks_to_be_flashed(cli, tmp_path):
    with old_dongle(tmp_path / "old", "buf12840") as port:
        burned = cli("--port", port, "burn", "out0=5", "--eeprom", "24c04", "--yes")
        assert "1 written" in burned.out and "gammaprog flash --board pico_line" in burned.err
        assert "0.1.0" in cli("--port", port, "--json", "verify", "out0=5").json["warnings"][0]
        assert "EEPROM" in cli("--port", port, "speed", 3400).err
        assert "cannot probe" in cli("--port", port, "survey", status=2).err


def test_help_lists_every_command_once_and_a_newcomers_first(cli):
    listed = re.findall(r"^  ([a-z]+)  ", cli("--help").out, re.M)
    assert listed[:5] == ["demo", "flash", "doctor", "set", "burn"]
    assert sorted(listed) == command_line.list_commands(None)


@pytest.mark.parametrize(
    ("typed", "meant"), [("brun", "burn"), ("curve shwo", "show"), ("SET", "set")]
)
def test_a_mistyped_command(cli, typed, meant):
    assert f"Did you mean {meant}" in cli(*typed.split(), status=2).err
