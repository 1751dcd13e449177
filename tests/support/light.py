"""Simulated panels under a simulated meter, and the truth about their light."""

import contextlib

from gammacore.chips import BY_NAME
from gammaprog import Dongle
from gammaprog.curves import Optics, load
from gammaprog.sim import Panel, simulator_of
from gammaprog.sim.simulator import SimInstruments

WIDE_CODE_MV = 1237.8  # the ADC's code 1536
GREYS = {
    "buf20820": [0, 16, 32, 64, 96, 128, 192, 224, 255],
    "buf08821a": [0, 64, 160, 255],
    "buf08821b": [0, 64, 160, 255],
    "buf12840": [0, 32, 64, 128, 192, 255],
}


def recipe_text(chip="buf20820", cell="black", more="", top="", vcom="value = 430", greys=None):
    """For the nominal unit, by a scan of its cell. `more` goes under [gamma]."""
    light, greys = Panel(chip, cell=cell).light, greys or GREYS[chip]
    spans = range(54, 889)
    levels = {span: light.transmittance(span * 15 / 2048) for span in spans}
    black, white = sorted((levels[spans[0]], levels[spans[-1]]))
    aims = [black + (white - black) * (grey / 255) ** 2.2 for grey in greys]
    best = sorted(min(spans, key=lambda span: abs(levels[span] - aim)) for aim in aims)
    codes = [512 + (span + 1) // 2 for span in reversed(best)] + [512 - span // 2 for span in best]
    names = BY_NAME[chip].CHANNELS
    return "\n".join(
        [
            f'format = 1\nname = "lit"\n{top}\n[chip]\nname = "{chip}"',
            'eeprom = "24c04"\nlayout = "low"' * (chip == "buf12840"),
            "[rails]\nvs = 15.0" + "\nvrefh = 14.8\nvrefl = 0.2" * (chip == "buf20820"),
            "[curve]",
            *(f"{name} = {code}" for name, code in zip(names, codes, strict=False)),
            *(f'[vcom]\nchannel = "{name}"\n{vcom}' for name in names if name in ("vcom", "vcom1")),
            f"[gamma]\ngreys = {greys}\n{more}\n",
        ]
    )


def write_recipe(path="lit.toml", **options):
    with open(path, "w") as file:
        file.write(recipe_text(**options))
    return load(path)


@contextlib.contextmanager
def lit(recipe, query=""):
    """Yields a dongle, its simulator, and instruments on its panel."""
    with Dongle.open(f"sim://{recipe.chip}?{query}") as dongle:
        simulator = simulator_of(dongle)
        yield dongle, simulator, optics_on(simulator, recipe)


def optics_on(simulator, recipe):
    both = SimInstruments(simulator, recipe.gamma)
    return Optics(both, both, sleep=both.sleep)


def true_errors(panel, greys, power=2.2):
    """In percent, by grey, with no meter in between."""
    light = panel.light.luminance
    black, white = light(0), light(1)
    return {
        grey: 100 * (light(grey / 255) / (black + (white - black) * (grey / 255) ** power) - 1)
        for grey in greys
    }


def flicker_read(rig, flicker, hz, scene):
    panel = rig.seat("buf08821a", frame_rate=2 * hz, **scene)
    panel.true_flicker = lambda: flicker
    reply = rig.ok(f"light hz={hz}")
    assert not panel.transfers
    return int(reply["level"]), float(reply["flicker"])


def random_scene(chance):
    scene = {
        "lit": chance.choice([chance.uniform(500, 2000), WIDE_CODE_MV + chance.uniform(-6, 6)])
    }
    if chance.random() < 0.5:
        scene |= {
            "room": chance.uniform(0, 0.15),
            "room_hz": chance.choice([100, 120]) * chance.uniform(0.998, 1.002),
        }
    if chance.random() < 0.5:
        scene |= {"pwm_hz": 200 * 200 ** chance.random(), "duty": chance.uniform(0.3, 0.9)}
        scene["lit"] = min(scene["lit"], 2200 * scene["duty"])
    return 20 * chance.random() ** 3, chance.choice([10, 24, 25, 30, 30, 60, 72]), scene


def outputs_after_each_request(simulator):
    """A list that grows. It leaves out the moments in which memory is being read."""
    seen, feed = [], simulator.feed

    def watched(data):
        reply = feed(data)
        seen.append(simulator.panel.outputs)
        return reply

    simulator.feed = watched
    return seen
