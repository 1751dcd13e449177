from pathlib import Path
from xml.etree import ElementTree

import pytest
from intelhex import IntelHex

from gammaprog import InputError, WornError
from gammaprog.curves import Rails, burn_recipe, load
from gammaprog.sim import Simulator
from support.process import Plug
from support.rigs import CHIPS, ROOT, curve_for

HEAD = 'format = 1\n[chip]\nname = "buf08821a"\n[rails]\nvs = 15\n'
EXAMPLE = ROOT / "docs/examples/panel.toml"


def recipe(text):
    Path("r.toml").write_text(text)
    return load("r.toml")


@pytest.mark.parametrize("chip", CHIPS)
def test_the_starter_burns_and_verifies(cli, chip):
    cli("init", chip)
    cli("init", chip, status=2)
    port = f"sim://{chip}?state=p.json"
    cli("--port", port, "verify", f"{chip}.toml", status=1)
    assert cli("--port", port, "--json", "burn", f"{chip}.toml", "--yes").json["warnings"] == []
    cli("--port", port, "verify", f"{chip}.toml")
    stored = Simulator(chip, state="p.json").panel.stored()
    assert load(f"{chip}.toml").banks[None].items() <= stored.items()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "[curv]\nout1 = 1", "Did you mean curve"),
        ("lokc = true\n" + HEAD, "Did you mean lock"),
        (HEAD + "vss = 1\n[curve]\nout1 = 1", "Did you mean vs"),
        (HEAD + "[curve]\nout1 = 1\nlock = true", "unknown key 'lock'"),
        (HEAD.replace("format = 1", ""), "no format number"),
        (HEAD.replace("= 1\n", "= 2\n"), "format 2"),
        (HEAD, "no curve"),
        (HEAD.replace("15", "25") + "[curve]\nout1 = 1", "9 V to 20 V"),
        (HEAD + '[curve]\nout1 = "14 V"\nout2 = 12', "is 12 volts or a code"),
        (HEAD + "[vcom]\nvalue = 6", "is 6 volts or a code"),
        (HEAD + "[curve]\nout1 = 7.25", "volts or a code"),
        (HEAD + "[curve]\nout1 = 1\n[bank1]\nout1 = 2", "some values name their bank"),
        (HEAD + '[curve]\nfile = "none.csv"', "none.csv"),
        (HEAD + '[curve]\nfile = "r.toml"', "file"),
        (HEAD + "[curve]\nvcom = 1\n[vcom]\nvalue = 200", "the curve's vcom is 1"),
        (HEAD + "[vcom]\nvalue = 2\ntrim = [1, 9]", "either value or trim"),
        (HEAD + "[vcom]\ntrim = [90, 30]", "lowest and then the highest"),
        ('lock = "no"\n' + HEAD, "true or false"),
        ("lock = true\n" + HEAD + "[curve]\nout1 = 1", "cannot be locked"),
        (HEAD + "[curve]\nout1 = 1\n[line]\nserial_pattern = '('", "regular expression"),
        (
            HEAD + "[curve]\nout1 = 1\n[line]\nreserve = 15",
            "reserve must be a whole number from 0 to 14",
        ),
        (HEAD + "[curve]\nout1 = 1\n[line]\nstop_after = -1", "from 0 up"),
        (HEAD + "[curve]\nout1 = 1\n[line]\nstop_aftr = 1", "Did you mean stop_after"),
        (HEAD.replace("[rails]", "blank = 512\n[rails]"), "no blank= option"),
        (HEAD.replace("08821a", "08821b") + "[vcom]\ntrim = [300, 500]", "384 to 511"),
        (HEAD.replace("08821a", "12840") + "[vcom]\nvalue = 400", "no VCOM"),
    ],
)
def test_a_bad_recipe_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        recipe(text)


def test_the_hash_follows_named_files_and_not_comments():
    def digest(code, comment=""):
        Path("g.csv").write_text(f"out1,{code}\n")
        return recipe(f'{HEAD}[curve]\nfile = "g.csv" {comment}').digest

    assert digest(900) == digest(900, "# checked") != digest(901)


def test_both_banks_are_checked_before_either_is_written(open_sim):
    dongle, simulator = open_sim("buf08821a")
    simulator.panel.chip.writes[1][0] = 16
    with pytest.raises(WornError) as caught:
        burn_recipe(dongle, recipe(HEAD + "[bank0]\nout1 = 1\n[bank1]\nout1 = 2"))
    assert (simulator.panel.stores, caught.value.written) == ([], 0)


def test_a_failure_in_the_second_bank_counts_the_first(cli):
    recipe(HEAD + "[bank0]\nout1 = 1\n[bank1]\nout2 = 2")
    simulator = Simulator("buf08821a")
    simulator.panel.dead.add("out2")
    with Plug(simulator.feed) as plug:
        assert (
            cli("--port", plug.port, "--json", "burn", "r.toml", "-y", status=1).json["written"]
            == 2
        )


def test_a_recipe_is_refused_on_another_chip(cli):
    assert "buf08821b" in cli("--port", "sim://buf08821b", "burn", EXAMPLE, "--yes", status=1).err


def test_a_trimmed_recipe(cli, monkeypatch):
    monkeypatch.setenv("GAMMAPROG_PORT", "sim://buf08821a?state=p.json&best_vcom=444")
    cli("burn", EXAMPLE, "--yes", "--vcom", 600, status=2)
    cli("burn", EXAMPLE, "--yes")
    cli("verify", EXAMPLE)
    panel = Simulator("buf08821a", state="p.json").panel
    assert panel.stored(0)["vcom"] == panel.stored(1)["vcom"] == pytest.approx(444, abs=1)
    cli("burn", "vcom=600", "--bank", 1, "--yes")
    assert "outside the recipe's" in cli("verify", EXAMPLE, status=1).err


@pytest.mark.parametrize("chip", CHIPS)
def test_a_backup_restores_the_panel(cli, chip):
    one, two = (f"sim://{chip}?state={name}.json&layout=high" for name in ("one", "two"))
    panel = Simulator(chip).panel
    options = ["--eeprom", "24c04", "--layout", "high"] * bool(panel.eeprom)
    for bank in range(panel.chip.BANKS):
        cli(
            "--port",
            one,
            "burn",
            *curve_for(panel, bank).values(),
            "--bank",
            bank,
            "--yes",
            *options,
        )
    if chip == "buf20820":
        cli("--port", one, "lock", "--yes")
    cli("--port", one, "set", "out1=1", "--latch")
    cli("--port", one, "backup", "saved.toml")
    cli("--port", one, "backup", "saved.toml", status=2)
    cli("--port", two, "burn", "saved.toml", "--yes")
    copy = Simulator(chip, state="two.json").panel
    assert all(copy.stored(bank) == curve_for(panel, bank) for bank in range(panel.chip.BANKS))
    assert getattr(copy.chip, "locked", True)


@pytest.mark.parametrize(
    ("chip", "rails", "volts", "code"),
    [
        ("buf08821a", Rails(18), 9, 512),  # the datasheet's reset value
        ("buf08821b", Rails(18), 6.75, 384),
        ("buf12840", Rails(18), 18, 1023),
        ("buf20820", Rails(18, 17, 1), 1, 0),
        ("buf20820", Rails(18, 17, 1), 9.007, 512),
        ("buf20820", Rails(18, 17, 1), 9.008, 513),
    ],
)
def test_transfer_equations(chip, rails, volts, code):
    Path("c.csv").write_text(f"channel,volts\nout1,{volts}\n")
    assert load("c.csv", chip, rails).banks[None] == {"out1": code}


@pytest.mark.parametrize(
    "rails", [Rails(19, 17, 1), Rails(15, 16, 1), Rails(15, 3, 1), Rails(15, 14, 12), Rails(15)]
)
def test_rails_outside_the_datasheet(rails):
    Path("c.csv").write_text("out1,500\n")
    with pytest.raises(InputError):
        load("c.csv", "buf20820", rails)


def test_headroom_differs_by_output_and_only_warns():
    Path("c.csv").write_text("channel,volts\nout1,14.5\nout2,0.4\nout10,14.5\nout18,0.4\n")
    warnings = load("c.csv", "buf20820", Rails(15, 14.8, 0.2)).warnings()
    assert [warning.split()[0] for warning in warnings] == ["out2", "out10", "The"]
    assert "not monotonic: it turns back at out10" in warnings[-1]


def test_diff(cli):
    Path("a.csv").write_text("out1,512\nout2,100\n")
    Path("b.json").write_text('{"out1": 512, "out2": 110, "out3": 90}')
    cli("curve", "diff", "a.csv", "a.csv")
    found = cli("curve", "diff", "a.csv", "b.json", "--json", status=1).json["differences"]
    assert [(each["channel"], each["codes"]) for each in found] == [("out2", 10), ("out3", None)]
    found = cli("--port", "sim://buf08821a", "curve", "diff", "a.csv", "--json", status=1).json
    assert [(each["channel"], each["b"]) for each in found["differences"]] == [("out2", 512)]


def test_diff_tells_banks_and_settings_apart(cli):
    for one, other in (
        ("[bank0]\nout1 = 900", "[bank1]\nout1 = 900"),
        ("[vcom]\ntrim = [400, 450]", "[vcom]\ntrim = [400, 460]"),
    ):
        Path("a.toml").write_text(HEAD + one)
        Path("b.toml").write_text(HEAD + other)
        cli("curve", "diff", "a.toml", "b.toml", status=1)


def test_plot(cli):
    recipe(
        EXAMPLE.read_text()
        .replace("example-panel", "$\\\\bad{$ <b>")
        .replace("gamma.csv", (EXAMPLE.parent / "gamma.csv").as_posix())
    )
    cli("curve", "plot", "r.toml", "-o", "p.png")
    cli("curve", "plot", "r.toml", "p.svg")
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse("p.svg").getroot().tag.endswith("svg")
    assert all(label in Path("p.svg").read_text() for label in ("bank 1", "headroom", "VCOM trim"))


@pytest.mark.parametrize("suffix", [".hex", ".bin"])
@pytest.mark.parametrize(("part", "layout"), [("24c02", "low"), ("24c64", "high")])
def test_an_image_is_what_the_chip_loads(cli, suffix, part, layout):
    panel = Simulator("buf12840", eeprom=part, layout=layout).panel
    banks = {bank: curve_for(panel, bank) for bank in (0, 1)}
    rows = [f"{bank},{name},{code}\n" for bank in banks for name, code in banks[bank].items()]
    Path("c.csv").write_text("bank,channel,code\n" + "".join(rows))
    cli("curve", "image", "c.csv", f"e{suffix}", status=2)
    cli("curve", "image", "c.csv", f"e{suffix}", "--eeprom", part, "--layout", layout)
    size = len(panel.eeprom.memory)
    image = (
        Path("e.bin").read_bytes() if suffix == ".bin" else IntelHex("e.hex").tobinstr(0, size - 1)
    )
    assert len(image) == size
    panel.eeprom.memory[:] = image
    assert {bank: panel.stored(bank) for bank in banks} == banks == load(f"e{suffix}").banks


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("e.hex", b":0100000001FF\n:00000001FF\n", "checksum"),
        ("e.hex", b":0100000001FE\n", "cut short"),
        ("e.hex", b":0100000001FE\n:00000001FF\n", "only part"),
        ("e.bin", b"\xff" * 512, "erased"),
        ("e.bin", bytes(512), "both layouts"),
        ("e.bin", b"\x84\x03" * 24, "high byte first"),
    ],
)
def test_a_bad_image_is_refused(name, data, cause):
    Path(name).write_bytes(data)
    with pytest.raises(InputError, match=cause):
        load(name)
