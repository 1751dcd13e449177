"""What the host believes of each verb, against what the firmware does."""

import pytest

from gammacore.request import VERBS
from gammaprog.dongle.api import CHIPLESS_VERBS, LOADING_VERBS
from support.rigs import SimRig, curve_for, pairs, token

WHOLE = " ".join(["7"] * 20)
ARGUMENTS = {  # those with which each verb does the most
    "bank": "0",
    "burn": f"out1=903 confirm={token('buf20820', 'bank=0 out1=903')}",
    "cache": f"{WHOLE} slot=1",
    "check": "out1=903",
    "led": "off",
    "lock": f"confirm={token('buf20820', 'lock')}",
    "play": "0",
    "probe": "registers",
    "queue": WHOLE,
    "sense": "rise",
    "set": "out1=5 latch",
    "show": "0",
    "verify": "out1=900",
}
ALL = [verb.decode() for verb in VERBS]


def ask(rig, verb):
    rig.ask(f"{verb} {ARGUMENTS.get(verb, '')}")
    rig.wait(50)


@pytest.mark.parametrize("verb", sorted({*ALL} - {"chip"}))
def test_the_verbs_that_need_no_chip(verb):
    rig = SimRig("pico_light")
    ask(rig, verb)
    assert (rig.simulator.session.selected is None) == (verb in CHIPLESS_VERBS)


@pytest.mark.parametrize("verb", ALL)
def test_the_verbs_that_load_channels_which_they_do_not_name(verb):
    rig = SimRig("pico_light")
    rig.burn({"out1": 900})
    rig.ok(f"cache {WHOLE} slot=0")
    rig.ok(f"set {pairs(curve_for(rig.panel))} latch")
    ask(rig, verb)
    assert (rig.panel.outputs["out2"] != curve_for(rig.panel)["out2"]) == (verb in LOADING_VERBS)


def test_both_lists_name_only_verbs():
    assert {*CHIPLESS_VERBS, *LOADING_VERBS} <= {*ALL}
