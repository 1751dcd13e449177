"""A refusal says all that is wrong at once, and names what corrects it."""

import subprocess
from pathlib import Path

import pytest

from gammaprog import Dongle, InputError
from gammaprog.curves import Rails, load, trim_vcom
from gammaprog.sim import Simulator
from support.process import GAMMAPROG

PORT = ["--port", "sim://buf20820?state=p.json"]
NEEDS = "A BUF20820 needs --vs, --vrefh and --vrefl."
COMMANDS = [["curve", "show", "--chip", "buf20820"], [*PORT, "set"], [*PORT, "burn", "-y"]]


def write(name, text):
    Path(name).write_text(text)
    return name


def recipe(text, chip="buf20820"):
    return write("r.toml", f'format = 1\n[chip]\nname = "{chip}"\n{text}\n')


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("rails", "text"),
    [
        ([], NEEDS),
        (["--vs=15"], f"{NEEDS} --vrefh and --vrefl are missing."),
        (["--vs=15", "--vrefh=14"], f"{NEEDS} --vrefl is missing."),
    ],
)
def test_one_refusal_names_every_missing_rail(cli, command, rails, text):
    curve = write("c.csv", "channel,volts\nout1,7.5\n")
    assert cli(*command, curve, *rails, status=2).err.endswith(f"{text}\n")


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("rails", "missing"), [("", ""), ("[rails]\nvs = 15", " vrefh and vrefl are missing.")]
)
def test_a_recipe_is_told_its_keys(cli, command, rails, missing):
    err = cli(*command, recipe(f'{rails}\n[curve]\nout1 = "7.5 V"'), status=2).err
    assert err.endswith(f"A BUF20820 needs vs, vrefh and vrefl under [rails].{missing}\n")


def test_too_many_rails(cli):
    file = recipe("[rails]\nvs = 15\n[curve]\nout1 = 900", "buf08821a")
    err = cli("curve", "show", file, "--vrefh=14", status=2).err
    assert "A BUF08821A needs only --vs. Leave out --vrefh." in err
    file = recipe("[rails]\nvs = 15\nvrefh = 14\nvrefl = 1\n[curve]\nout1 = 900", "buf08821a")
    err = cli("curve", "show", file, status=2).err
    assert "needs only vs under [rails]. Leave out vrefh and vrefl." in err


def test_each_place_is_told_how_to_choose_a_vcom(cli):
    table = write("c.csv", "channel,code\nout1,900\nVCOM,400\n")
    for arguments, text in [
        (["set", table], "Rename the VCOM row to VCOM1 or VCOM2."),
        (["set", "vcom=400"], "Write vcom1 or vcom2 in place of vcom."),
        (["set", recipe("[vcom]\nvalue = 400")], 'channel = "vcom2" under [vcom].'),
        (["trim", "--min=400", "--max=480"], "Give --channel vcom1 or --channel vcom2."),
    ]:
        assert text in cli(*PORT, *arguments, status=2).err
    with (
        Dongle.open("sim://buf20820") as dongle,
        pytest.raises(InputError, match='channel="vcom1"'),
    ):
        trim_vcom(dongle, lambda: 1.0, 400, 480)


def test_load_names_its_own_arguments():
    curve = write("c.csv", "channel,volts\nout1,7.5\n")
    with pytest.raises(InputError, match=r"In Python, load takes chip=\.\.\., rails=Rails\(vs="):
        load(curve)
    with pytest.raises(InputError, match=r"load takes rails=Rails\(vs=.*vrefh=.*vrefl="):
        load(curve, "buf20820", Rails(15))
    with pytest.raises(InputError, match="load takes column="):
        load(write("two.csv", "channel,Code,Rev B\nout1,900,901\nout2,800,801\n"))


def test_a_buf12840_is_told_its_options_and_its_pins(cli):
    port = ["--port", "sim://buf12840"]
    err = cli(*port, "burn", "out0=900", "-y", status=2).err
    assert "under [chip]" in err
    assert "--eeprom 24c04 --layout low" in err
    curve = write("c.csv", "channel,code\nGMA1,900\n")
    err = cli(*port, "set", curve, status=2).err
    assert "OUT0 to OUT11" in err
    assert 'GMA1 = "out0"' in err
    wired = recipe(f'[curve]\nfile = "{curve}"\n[wiring]\nGMA1 = "out0"', "buf12840")
    assert load(wired).banks == {None: {"out0": 900}}


def test_conflict_and_locked_say_what_to_do(cli):
    assert "gammaprog stored" not in cli(*PORT, "lock", "-y", status=1).err  # it is only blank
    cli(*PORT, "burn", "out1=3", "-y")
    assert "needs a blank chip" in cli(*PORT, "burn", "out1=1", "-y", status=1).err
    cli(*PORT, "lock", "-y")
    assert "use another chip" in cli(*PORT, "burn", "out1=7", "-y", status=1).err


def test_worn_says_what_to_do(cli):
    port = "sim://buf08821a?state=p.json"
    with Dongle.open(port) as dongle:
        for code in range(16):
            dongle.burn({"out1": code})
    assert "--bank" in cli("--port", port, "burn", "out1=900", "-y", status=1).err


@pytest.mark.parametrize(("port", "status"), [(PORT[1], 1), ("sim://buf20820", 0)])
def test_a_line_warns_that_a_state_file_keeps_one_panel(port, status):
    command = [*GAMMAPROG, "--port", port, "line", "run", recipe("[curve]\nout1 = 900")]
    done = subprocess.run(command, input="A1\nA2\n", capture_output=True, text=True, timeout=120)
    assert done.returncode == status, done
    assert ("leave state= out of the port" in done.stderr) == bool(status)
    if status:
        assert Simulator("buf20820", state="p.json").panel.stored()["out1"] == 900
