"""`gammaprog survey` finds each way in which a simulated part was built, and stores nothing."""

import json
from pathlib import Path

import pytest

from gammaprog.sim import Simulator
from gammaprog.sim.eeprom import PARTS
from gammaprog.sim.panel import BUILD
from support.process import Plug, gammaprog
from support.rigs import CHIPS, curve_for, pairs

BUILDS = [
    *(
        f"{chip}?{each}"
        for chip in CHIPS
        for each in ("addr=0x75", "pointers=any", "last_nack=lost")
    ),
    *(f"{chip}?acquire=ignored" for chip in CHIPS[:3]),
    *(f"buf20820?{each}" for each in ("blank=0", "blank=512", "ld=0", "ld=1")),
    *(f"buf20820?sibling={each}" for each in ("buf16820", "buf20800")),
    *(f"buf08821a?sibling={each}" for each in ("buf16821", "buf22821", "buf08832")),
    *(
        f"buf08821b?sequence={a}&vcom_read={b}"
        for a in ("jump", "dummy")
        for b in ("fixed", "zero")
    ),
    *(f"buf12840?{each}" for each in ("loads=both", "loads=shown", "en=0", "eeprom=none")),
    "buf12840?eeprom=24c08&blocks=decoded",
]


@pytest.fixture
def survey(cli):
    def run(simulator, *more, status=0):
        panel = simulator.panel
        before = (panel.outputs, [panel.stored(bank) for bank in range(panel.chip.BANKS)])
        panel.stores.clear()
        with Plug(simulator.feed) as plug:
            found = cli("--port", plug.port, "survey", "--json", *more, status=status).json
        assert (panel.outputs, [panel.stored(bank) for bank in range(panel.chip.BANKS)]) == before
        assert panel.stores == panel.violations == []
        return found

    return run


@pytest.mark.parametrize("build", BUILDS)
def test_each_option_is_found(survey, build):
    chip, _, query = build.partition("?")
    simulator = Simulator.from_url(f"sim://{build}")
    simulator.panel.chip.registers[0][2] = 77
    simulator.panel.chip.move_outputs()
    found = survey(simulator, "--chip", chip, "--force")
    given = dict(option.split("=") for option in query.split("&"))
    assert given.items() <= found["options"].items()
    twin = Simulator.from_url(found["simulator"])
    assert twin.panel.build == simulator.panel.build


@pytest.mark.parametrize("blocks", ["decoded", "ignored"])
@pytest.mark.parametrize("part", PARTS)
def test_an_eeprom_with_a_curve_in_it_is_found_out(survey, part, blocks):
    for layout, order, start in (("low", "little", 0), ("high", "big", 361)):
        if start < PARTS[part][0] - 24:
            build = {"eeprom": part, "blocks": blocks, "layout": layout, "order": order}
            simulator = Simulator("buf12840", **build)
            codes = curve_for(simulator.panel).values()
            words = b"".join(code.to_bytes(2, order) for code in codes)
            simulator.panel.eeprom.memory[start : start + 24] = words
            simulator.panel.power_cycle()
            if part == "24c16":  # which has no block bit to spare
                del build["blocks"]
            assert build.items() <= survey(simulator)["options"].items()


@pytest.mark.parametrize("speed", [100, 400])
@pytest.mark.parametrize("landing", ["together", "in_turn"])
@pytest.mark.parametrize("us", [650, 830, 6500, 20_000])
def test_the_time_of_a_buf20820s_acquire_is_found(survey, us, landing, speed):
    found = survey(Simulator("buf20820", acquire_us=us, landing=landing), "--speed", speed)
    # With `in_turn`, the last channel lands a word before the end.
    assert int(found["options"]["acquire_us"]) == pytest.approx(us, rel=0.06, abs=60)


def test_the_report_has_the_rise_times(survey):
    report = json.loads(Path(survey(Simulator("buf20820", rise_ns=480))["file"]).read_text())
    assert (report["sense"]["scl_rise"], report["sense"]["sda_rise"]) == (480, 480)


def test_a_blank_eeprom_is_not_guessed(survey):
    simulator = Simulator("buf12840", eeprom="24c02", blocks="ignored", layout="low")
    assert not {"eeprom", "blocks", "layout", "order"} & {*survey(simulator)["options"]}
    assert survey(simulator, "--eeprom", "24c02")["options"]["blocks"] == "ignored"


@pytest.mark.parametrize("locks", BUILD["locks"])
def test_what_a_lock_stops(survey, locks):
    simulator = Simulator("buf20820", locks=locks)
    simulator.panel.chip.locked = True
    assert survey(simulator)["options"]["locks"] == locks


@pytest.mark.parametrize("board", ["pico", "pico_line"])
@pytest.mark.parametrize("chip", CHIPS)
def test_a_chip_like_the_model_differs_nowhere_and_keeps_what_is_staged(survey, chip, board):
    simulator = Simulator(chip, board=board)
    curve = curve_for(simulator.panel)
    simulator.feed(f"set {pairs(curve)} latch\nset out1=11\n".encode())
    found = survey(simulator, "-o", "report.json")
    assert all(row["chip"] == row["model"] for row in found["answers"])
    report = json.loads(Path("report.json").read_text())
    assert (report["format"], report["answers"]) == (1, found["answers"])
    assert any("ok addr=0x74 pointers=" in line for line in report["wire"])
    simulator.feed(b"latch\n")
    assert simulator.panel.outputs == curve | {"out1": 11}


def test_an_unknown_chip_gets_what_can_be_said_and_the_way_on(survey, cli):
    found = survey(Simulator("buf20820", pointers="any"), status=1)
    assert found["answers"][1]["chip"] == "0x00-0x1f" and Path(found["file"]).exists()
    port = "sim://buf20820?pointers=any"
    assert "--chip NAME --force" in cli("--port", port, "survey", status=1).out
    assert "needs --chip" in cli("--port", port, "survey", "--force", status=2).err
    assert "differs" in cli("--port", port, "survey", "--force", "--chip", "buf20820").out


def test_on_the_emulator(emulated):
    panel, emulated.dirty = emulated.seat("buf08821b", sequence="dummy"), True
    with emulated.pico.on_a_pty() as port:
        done = gammaprog("--port", port, "--timeout", 120, "--json", "survey")
    wanted = {"sequence": "dummy", "last_nack": "seen", "acquire": "loads"}
    assert wanted.items() <= json.loads(done.stdout)["options"].items(), done
    assert panel.stores == panel.violations == []
