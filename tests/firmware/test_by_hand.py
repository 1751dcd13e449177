"""The firmware without `gammaprog flash`: installed with mpremote, or used by another program."""

import json
import re

import pytest

from gammacore import VERSION
from gammaprog.dongle.boards import load_board
from gammaprog.dongle.flash import build
from support.flashed import marked, pico_with
from support.rigs import ROOT, EmulatorRig, curve_for

FIRMWARE = ROOT / "firmware"
PACKAGE = json.loads((FIRMWARE / "package.json").read_text())
PAGE = (ROOT / "docs/firmware.md").read_text("utf-8")


def test_the_package_lists_every_file():
    modules = [path.relative_to(FIRMWARE).as_posix() for path in FIRMWARE.glob("gamma*/**/*.py")]
    assert sorted(PACKAGE["urls"]) == [[name, name] for name in sorted(modules)]
    assert PACKAGE["version"] == VERSION


@marked("by_hand")
@pytest.mark.slow
def test_the_packages_sources_and_main_py_make_a_dongle():
    """The files are put where `mip` puts them. Copying them with it takes the emulator far longer."""
    files = {f"lib/{there}": (FIRMWARE / here).read_bytes() for there, here in PACKAGE["urls"]}
    pico = pico_with(files | {"main.py": (FIRMWARE / "main.py").read_bytes()})
    assert b" board=pico " in pico.exchange(b"info\n", ms=30_000)[0]
    rig = EmulatorRig(pico)
    rig.burn(curve_for(pico.panel))
    assert pico.panel.stored() == curve_for(pico.panel)


def in_lib(main):
    """Compiled, since the emulator takes minutes to compile the sources itself."""
    files = build(load_board("pico"))
    del files["gammaboard/board.json"]
    ours = files.pop("main.py")
    return {f"lib/{name}": data for name, data in files.items()} | {"main.py": main or ours}


@marked("by_hand_compiled")
@pytest.mark.slow
def test_with_no_board_file_it_is_a_pico_and_a_broken_one_is_named():
    pico = pico_with(in_lib(None))
    assert b" board=pico " in pico.exchange(b"info\n")[0]
    assert EmulatorRig(pico).codes("readback out1") == {"out1": 0}
    good = {"name": "mine", "pins": {"sda": 4, "scl": 5}, "sense": {}}
    broken = ["", "{", "[]", '{"name": "mine"}']
    broken += [
        json.dumps(good | {"pins": pins}) for pins in ({"sda": 4, "scl": 6}, {"sda": 99, "scl": 5})
    ]
    for text in [*broken, json.dumps(good)]:
        said = pico.python(
            f"with open('/lib/gammaboard/board.json', 'w') as file: file.write({text!r})\n"
            "print(open_board().name)"
        )
        if text in broken:
            assert "/lib/gammaboard/board.json does not describe a board" in said, text
    assert said.strip() == "mine"


@marked("by_hand_compiled")
@pytest.mark.slow
def test_the_manuals_own_program_runs_and_leaves_ctrl_c_working():
    (program,) = re.findall(r"^```py\n(.*?)^```", PAGE, re.M | re.S)
    burning = "dongle.ask('burn out2=1 confirm=' + dongle.ask('check out2=1')[-8:])\n"
    forever = "print('done')\nwhile True: pass\n"
    pico = pico_with(in_lib((program + burning + forever).encode()))
    said = pico.exchange(b"", b"done\r\n")[0].decode()
    assert re.search(r"# (ok .*)", program)[1] in said
    assert pico.panel.stores == [(0, "out2", 1)]
    assert b"KeyboardInterrupt" in pico.exchange(b"\x03", b">>> ")[0]
