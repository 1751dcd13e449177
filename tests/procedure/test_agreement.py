"""Whoever asks, a panel gets the same checks, the same warnings and the same way to finish."""

from dataclasses import replace
from pathlib import Path

import pytest

import lint_stores
from gammaprog import Dongle, InputError, LightError, PanelChangedError, SupplyError
from gammaprog.curves import (
    burn_calibrated,
    burn_recipe,
    calibrate,
    check_recipe,
    load,
    program_panel,
)
from gammaprog.sim import Panel, Simulator
from support import front_ends
from support.front_ends import FRONT_ENDS, Bench, RefusedError, TuningPage
from support.light import lit, recipe_text, write_recipe
from support.process import Plug

CURVE = 'format = 1\n[chip]\nname = "buf08821a"\n[rails]\nvs = 15\n[curve]\nout1 = 900\n'
TRIM = "[vcom]\ntrim = [400, 470]\n"
ON_A_LINE = (front_ends.line, front_ends.station_page)
every_front_end = pytest.mark.parametrize("front_end", FRONT_ENDS)


def bench_for(text, **panel):
    Path("r.toml").write_text(text)
    return Bench("r.toml", Panel(load("r.toml").chip, **panel))


@every_front_end
def test_nobody_burns_a_panel_on_another_supply_in_silence(front_end):
    bench = bench_for(CURVE + (TRIM if front_end is front_ends.trim_command else ""), vs=12)
    said = "V_S = 15 V, and the panel has 12.00 V"
    if front_end in ON_A_LINE:
        with pytest.raises(RefusedError, match=said):
            bench.run(front_end)
    else:
        assert said in bench.run(front_end)
    assert bool(bench.simulator.panel.stores) == (front_end not in ON_A_LINE)


def test_a_program_that_is_asked_nothing_stops_at_another_supply(open_sim):
    Path("r.toml").write_text(CURVE)
    dongle, simulator = open_sim("buf08821a?vs=12")
    with pytest.raises(SupplyError, match=r"12\.00 V") as raised:
        program_panel(dongle, load("r.toml"))
    assert (raised.value.written, simulator.panel.stores) == (0, [])
    assert "12.00 V" in check_recipe(dongle, load("r.toml"))[0].warnings[0]


def test_a_calibration_hands_back_its_warnings():
    recipe = write_recipe()
    with lit(recipe, "vs=14.2") as (dongle, _, optics):
        assert "14.20 V" in calibrate(dongle, recipe, optics).warnings[0]


@every_front_end
def test_a_burn_that_is_cut_short_can_be_finished_with_the_same_codes(front_end, cli):
    if front_end is front_ends.trim_command:
        text = (
            f'format = 1\nchip = "buf20820"\n[curve]\nout1 = 900\nout5 = 7\n{TRIM}channel = "vcom1"'
        )
    else:
        text = recipe_text()
    bench = bench_for(text, seed=5, blank=512)
    panel = bench.simulator.panel
    panel.dead.add("out5")
    with pytest.raises(RefusedError, match="out5") as raised:
        bench.run(front_end)
    saved = list(Path().glob("unfinished-*.toml"))
    if front_end in ON_A_LINE:  # whose record keeps the codes
        assert saved == []
        return
    assert f"gammaprog burn {saved[0]}" in str(raised.value)
    panel.dead.clear()
    Bench(str(saved[0]), panel).run(front_ends.terminal_with_yes)
    places = [store.place for store in panel.stores]
    assert len(places) == len(set(places)) + 1  # only out5 was tried twice
    assert load(saved[0]).banks[None].items() <= panel.stored().items()


def test_the_starting_curve_of_a_calibration_is_never_burned(cli):
    bench = bench_for(recipe_text())

    def on_the_page(bench):
        with Dongle.open(bench.port) as dongle:
            page = TuningPage(bench, dongle)
            page.act("edit", channel="vcom1", step=1)
            return page.burn()

    def from_python(bench):
        with Dongle.open(bench.port) as dongle:
            return burn_recipe(dongle, bench.recipe).warnings

    for front_end in (on_the_page, from_python):
        with pytest.raises(RefusedError, match="only the start of a calibration"):
            bench.run(front_end)
    assert bench.simulator.panel.stores == []


@pytest.mark.parametrize("text", [CURVE, CURVE + TRIM, recipe_text("buf08821a")])
def test_a_refusal_leaves_the_outputs_as_they_were(text):
    Path("r.toml").write_text(text)
    recipe = load("r.toml")
    with lit(recipe) as (dongle, simulator, optics):
        panel = simulator.panel
        for before in (panel.outputs, panel.outputs | {"out3": 77, "vcom": 444}):
            dongle.set(before, latch=True)
            with pytest.raises(InputError, match="not confirmed"):
                program_panel(
                    dongle, recipe, flicker=panel.flicker, optics=optics, confirm=lambda _: False
                )
            assert (panel.outputs, panel.stores) == (before, [])


def test_a_reading_sees_the_recipes_curve_and_no_mark():
    recipe, seen = write_recipe(vcom="trim = [400, 470]"), []
    with lit(recipe, "seed=5") as (dongle, simulator, optics):
        panel = simulator.panel
        optics.progress = lambda sample: seen.append(panel.outputs)
        flicker = lambda: seen.append(panel.outputs) or panel.flicker()  # noqa: E731
        done = program_panel(dongle, recipe, flicker=flicker, optics=optics)
    unmoved = recipe.fixed(None) | {"vcom2": 0}
    assert len(seen) > 30 and all(unmoved.items() <= outputs.items() for outputs in seen)
    assert done.light.within and done.vcom == panel.stored()["vcom1"] == 430


def test_a_trim_by_itself_leaves_no_mark(cli):
    port = ["--port", "sim://buf08821a?state=p.json"]
    cli(*port, "trim", "--min", 400, "--max", 470)
    assert list(cli(*port, "readback", "--json").json["codes"].values()) == [*[512] * 8, 430]


@pytest.mark.parametrize("text", [CURVE + TRIM, 'format = 1\nchip = "buf08821a"\n' + TRIM])
@pytest.mark.parametrize("habit", ["acquire", "set out1=512 out2=9 latch", "set 1 2 3 4 5 6 7 8 9"])
def test_a_programs_own_trimmer_may_move_other_outputs(open_sim, text, habit):
    Path("r.toml").write_text(text)
    dongle, simulator = open_sim("buf08821a")

    def trimmer(dongle, limits):
        dongle.request(habit)
        return 444

    program_panel(dongle, load("r.toml"), trimmer=trimmer)
    assert simulator.panel.stored()["vcom"] == 444
    assert simulator.panel.outputs == simulator.panel.stored()


def test_a_locked_chip_that_ignores_all_writes_still_verifies(open_sim):
    Path("r.toml").write_text('format = 1\nlock = true\nchip = "buf20820"\n[curve]\nout1 = 900\n')
    dongle, _ = open_sim("buf20820?locks=all")
    assert [burn_recipe(dongle, load("r.toml")).written for _ in range(2)] == [1, 0]


def test_a_panel_that_is_swapped_at_the_question_is_not_locked(cli):
    bench = bench_for('format = 1\nchip = "buf20820"\n[curve]\nout1 = 900\n')
    bench.run(front_ends.python)
    panel = bench.simulator.panel
    bench.ask = lambda *_, **__: panel.power_cycle() or True

    def on_the_page(bench):
        with Dongle.open(bench.port) as dongle:
            page = TuningPage(bench, dongle)
            ticket = page.act("check_lock")["ticket"]
            bench.ask()
            return page.act("lock", ticket=ticket, typed="lock")

    for front_end in (lambda bench: front_ends.command(bench, "lock"), on_the_page):
        with pytest.raises(RefusedError, match="changed"):
            bench.run(front_end)
    assert not panel.chip.locked


def test_a_swap_in_the_last_moment_is_reported_if_it_can_be_seen(open_sim):
    Path("r.toml").write_text(CURVE + "out2 = 800\n")
    other = Panel("buf08821a")
    other.chip.cells[0][0] = 900

    def swap(line):
        if " burn " in line:
            simulator.seat(other)

    dongle, simulator = open_sim("buf08821a", trace=swap)
    with pytest.raises(LightError, match="during its burn"):
        burn_recipe(dongle, load("r.toml"))


def test_holding_a_panel_costs_four_requests():
    bench = bench_for(CURVE)
    bench.run(front_ends.terminal_with_yes)
    to_check_and_burn = ["chip", "stored", "sense", "check", "burn"]
    to_hold = ["readback", "set", "stored", "readback"]
    assert sorted(bench.events) == sorted(to_check_and_burn + to_hold)


def test_the_page_keeps_one_panels_trim_from_the_next():
    bench = bench_for(CURVE + TRIM)

    def work(bench):
        with Dongle.open(bench.port) as dongle:
            page = TuningPage(bench, dongle)
            page.act("trim")
            for action, body in (("switch_bank", {"bank": 1}), ("switch_bank", {"bank": 0})):
                page.act(action, **body)
            page.burn()
            assert bench.simulator.panel.outputs == bench.simulator.panel.stored()
            second = bench.simulator.seat(Panel("buf08821a", best_vcom=450))
            page.poll()
            with pytest.raises(RefusedError, match="Trim or calibrate this panel"):
                page.burn()
            assert second.stores == []
            page.act("trim")
            return page.burn()

    bench.run(work)
    assert bench.simulator.panel.stored()["vcom"] == 450


def test_an_earlier_burn_is_counted_in_a_later_refusal(open_sim):
    Path("r.toml").write_text(CURVE)
    recipe = replace(load("r.toml"), banks={0: {"out1": 900}, 1: {"out1": 800}})

    def cut_supply(line):
        if "written=1" in line:
            simulator.panel.vs = 0

    dongle, simulator = open_sim("buf08821a", trace=cut_supply)
    with pytest.raises(SupplyError, match="1 words had been burned") as raised:
        burn_recipe(dongle, recipe)
    assert raised.value.written == 1 and "Nothing was written" not in str(raised.value)


@pytest.mark.parametrize(
    "code", ["d.burn(c)", "d.lock()", "f(self.dongle.lock)", "f(Dongle.burn)", "d.request(f'burn {c}')"]
)  # fmt: skip
def test_lint_finds_a_store_outside_the_procedure(code):
    for folder in ("web", "procedure"):
        Path("p", folder).mkdir(parents=True)
        Path("p", folder, "a.py").write_text(f"if recipe.lock:\n    {code}\n")
    assert [fault.partition(": ")[0] for fault in lint_stores.faults("p")] == [
        f"{Path('p/web/a.py')}:2"
    ]


def work_the_page(text, work, **panel):
    bench = bench_for(text, **panel)

    def front_end(bench):
        with Dongle.open(bench.port) as dongle:
            work(TuningPage(bench, dongle), bench.simulator)
        return []

    bench.run(front_end)


@pytest.mark.parametrize(
    "steps", ["trim swap", "trim up swap", "trim burn swap trim undo", "trim burn up swap", "eye swap"]
)  # fmt: skip
def test_no_edit_makes_one_panels_vcom_anothers(steps):
    def work(page, simulator):
        for step in steps.split():
            if step == "swap":
                simulator.seat(Panel("buf08821a", best_vcom=450))
                page.poll()
            elif step == "burn":
                page.burn()
            elif step in ("up", "eye"):
                page.act("edit", channel="vcom", step=1 if step == "up" else -70)
            else:
                page.act(step)
        with pytest.raises(RefusedError, match="after vcom had been measured"):
            page.burn()
        assert simulator.panel.stores == []
        page.act("edit", channel="vcom", text="431")
        page.burn()
        assert simulator.panel.stored()["vcom"] == 431

    work_the_page(CURVE + TRIM, work)


def test_the_page_finishes_a_calibrated_burn_after_a_loss_of_power():
    def work(page, simulator):
        panel = simulator.panel
        page.act("calibrate")
        tuned = panel.outputs
        panel.dead.add("out5")
        with pytest.raises(RefusedError, match="out5"):
            page.burn()
        panel.dead.clear()
        panel.power_cycle()
        page.poll()
        page.burn()
        assert panel.stored() == panel.outputs == tuned

    work_the_page(recipe_text(), work, seed=5)


def test_the_page_leaves_no_mark_when_it_ends():
    def work(page, simulator):
        page.act("trim")
        page.burn()
        page.act("trim")
        assert simulator.panel.outputs != simulator.panel.stored()
        page.workbench.close()
        assert simulator.panel.outputs == simulator.panel.stored()

    work_the_page(CURVE + TRIM, work)


def test_a_calibration_can_be_burned_again_and_only_its_own_light_counts():
    recipe = write_recipe()
    with lit(recipe, "seed=5") as (dongle, simulator, optics):
        found = calibrate(dongle, recipe, optics)
        assert [burn_calibrated(dongle, found, optics)[0].kept for _ in range(2)] == [0, 19]
        optics.progress = lambda sample: simulator.seat()
        with pytest.raises(LightError, match="the panel was then changed"):
            burn_calibrated(dongle, found, optics)


def test_a_calibration_is_not_burned_into_another_panel_that_was_set_to_look_like_it():
    recipe = write_recipe(chip="buf08821a")
    with lit(recipe, "seed=5") as (dongle, simulator, optics):
        found = calibrate(dongle, recipe, optics)
        outputs, other = simulator.panel.outputs, simulator.seat()
        other.chip.cells[0][3] = 500
        dongle.set(outputs, latch=True)
        with pytest.raises(PanelChangedError):
            burn_calibrated(dongle, found, optics)
    assert other.stores == []


@pytest.mark.parametrize(
    ("text", "options", "status"),
    [
        (CURVE, [], 0),
        (recipe_text("buf08821a"), [], 2),
        (CURVE + TRIM, ["--vcom", 430], 0),
        (CURVE + TRIM, ["--vcom", 300], 2),
        (CURVE + TRIM, [], 2),  # with no meter, and nobody at a terminal
    ],
)
def test_a_dry_run_ends_as_its_burn_does(cli, text, options, status):
    Path("r.toml").write_text(text)
    simulator = Simulator("buf08821a")
    with Plug(simulator.feed) as plug:
        burn = ["--port", plug.port, "--json", "burn", "r.toml", *options]
        dry = cli(*burn, "--dry-run", status=status).json
        assert simulator.panel.stores == []
        assert cli(*burn, "--yes", status=status).json.get("message") == dry.get("message")


@pytest.mark.parametrize("chip", ["buf20820", "buf08821a"])
@pytest.mark.parametrize("command", [["check"], ["burn", "--dry-run"]])
def test_a_dry_run_leaves_staged_codes_waiting(cli, chip, command):
    simulator = Simulator(chip)
    before = simulator.panel.outputs
    with Plug(simulator.feed) as plug:
        cli("--port", plug.port, "set", "out2=77")
        cli("--port", plug.port, *command, "out1=900")
        assert simulator.panel.outputs == before
        cli("--port", plug.port, "latch")
    assert simulator.panel.outputs == before | {"out2": 77}


def test_a_check_takes_a_recipe_whose_measuring_comes_later(cli, open_sim):
    recipe = write_recipe(chip="buf08821a", vcom="trim = [400, 470]")
    assert "will be calibrated" in cli("--port", "sim://buf08821a", "check", "lit.toml").out
    assert check_recipe(open_sim("buf08821a")[0], recipe)[0].check.write == 8


@pytest.mark.parametrize(
    "move",
    [
        lambda dongle: dongle.set({"VCOM": 444}, latch=True),
        lambda dongle: dongle.request("set vcom=444 latch"),
        lambda dongle: dongle.request("sense"),
    ],
)
def test_a_swap_is_seen_across_a_trimmer_that_moves_only_vcom(open_sim, move):
    Path("r.toml").write_text(CURVE + TRIM)
    dongle, simulator = open_sim("buf08821a")

    def trimmer(dongle, limits):
        simulator.seat()
        move(dongle)
        return 444

    with pytest.raises(PanelChangedError):
        program_panel(dongle, load("r.toml"), trimmer=trimmer)
    assert simulator.panel.stores == []


@pytest.mark.parametrize(
    ("port", "error"),
    [("buf20820?vs=3&acquire=ignored", "supply"), ("buf12840?eeprom=none", "syntax")],
)
def test_a_check_names_the_dongles_own_first_objection(cli, port, error):
    status = 2 if error == "syntax" else 1
    ran = cli("--port", f"sim://{port}", "--json", "check", "out1=900", status=status)
    assert ran.json["error"] == error
