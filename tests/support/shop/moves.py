"""What operators, engineers and bad luck do to a line. Hypothesis picks the moves."""

from datetime import timedelta

from hypothesis import currently_in_test_context, note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from . import promises
from .recipes import KINDS, edited, recipe_of
from .world import LABELS, Accident, World

MODELS = [(chip, kind) for chip, kinds in KINDS.items() for kind in kinds]
MISHAPS = ["kill", "replug", "pull", "meter error", "swap", "power cycle"]
MOST_TRIES = 6

places = st.integers(0, 1)
units = st.integers(0, len(LABELS) - 1)
# Lists, since Hypothesis picks from them evenly. A short count is the likelier to be reached.
accidents = st.sampled_from(
    [None] * 30
    + [Accident(what, "store", count) for what in MISHAPS[:3] for count in (0, 1, 1, 2, 2, 3, 4)]
    + [Accident(what, "reading", count) for what in MISHAPS for count in (0, 3, 14, 35)]
    + [Accident(MISHAPS[count % 6], "request", count // 3) for count in range(0, 75, 5)]
)
turns = st.sampled_from(["next panel", "next panel", "same panel", "seated again", "its twin"])
changes = st.sampled_from([None, None, None, "revision", "edit", "rework"])


class Line(RuleBasedStateMachine):
    steps = 0  # of all runs together

    def __init__(self, chip, kind):
        super().__init__()
        self.chip, self.kind, self.world = chip, kind, None

    @initialize(fixtures=st.integers(1, 2))
    def set_up(self, fixtures):
        self.world = World(recipe_of(self.chip, self.kind, "A"), fixtures)
        self.last_unit = self.world.units[0]
        for place in self.world.places:
            place.earner = place.last_attempt = None
            place.verdict_stands = place.was_seen_empty = False

    def teardown(self):
        if self.world:
            self.world.close()

    # A whole turn of the operator's

    @rule(
        place=places, script=st.lists(st.tuples(changes, turns, accidents), min_size=2, max_size=5)
    )
    def work(self, place, script):
        """Some turns at one fixture. Before each, an engineer may change something."""
        place, units = self._place(place), self.world.units
        for change, turn, accident in script:
            if change == "revision":
                self.run_another_recipe("B" if self.world.recipe.name.endswith("A") else "A", None)
            elif change == "edit":
                self.edit_the_recipe()
            elif change == "rework":
                self.begin_or_end_a_rework()
            last = self.last_unit
            if turn == "next panel":
                self._seat(place, units[(units.index(last) + 1) % len(units)])
            elif turn == "its twin":
                twins = [each for each in units if each.label == last.label and each is not last]
                self._seat(place, twins[0] if twins else last)
            elif turn == "seated again" or not place.unit:
                self._seat(place, last)
            self._scan_and_press(place, accident)
            promises.judge_green(self.world, place)

    @rule(place=places, accident=accidents)
    def scan_and_press(self, place, accident):
        self._scan_and_press(self._place(place), accident)

    @rule(unit=st.none() | units)
    def do_what_the_screen_says(self, unit):
        """Promise 3. Without a `unit`, it is the one that was handled last."""
        world, place = self.world, self.world.places[0]
        unit = self.last_unit if unit is None else world.units[unit]
        if unit.panel.dead or not promises.is_under_own_label(world, unit, unit.label):
            return
        if any(each.label == unit.label for each in world.units if each is not unit):
            return  # a label that two panels have is nobody's own
        world.rework = None
        self.restart()
        said = []
        self._seat(place, unit)
        for _ in range(MOST_TRIES):
            record = self._scan_and_press(place, None)
            said.append(record.reason)
            if record.outcome == "pass" or (record.cause == "duplicate" and not unit.begun):
                return
            self._follow(place, record)
        promises.require(not said, 3, "never passes", *said)

    # Single moves

    @rule(place=places, unit=units)
    def seat(self, place, unit):
        """Also a swap, if another is there."""
        self._seat(self._place(place), self.world.units[unit])

    @rule(place=places)
    def pull(self, place):
        place = self._place(place)
        place.seat(None)
        self._look()

    @rule(place=places)
    def power_cycle(self, place):
        if (place := self._place(place)).unit:
            self._seat(place, place.unit)

    @rule(place=places, unit=units, times=st.integers(1, 2))
    def scan(self, place, unit, times):
        """Any panel's label, and so perhaps not the seated one's."""
        for _ in range(times):
            self._scan(self._place(place), LABELS[unit])

    @rule(place=places)
    def scan_only_the_fixture(self, place):
        self.world.shift.scan(self._place(place).name)
        self._place(place).verdict_stands = False  # the page asks for the serial meanwhile

    @rule(place=places, accident=accidents)
    def press(self, place, accident):
        """After a missed scan, there is nothing to start."""
        self._press(self._place(place), accident)

    @rule(place=places)
    def replug(self, place):
        place = self._place(place)
        place.accident, place.verdict_stands = Accident("replug", "request", 0), False
        self._look()
        place.accident = None

    @rule(unit=units, word=st.sampled_from(["out1", "out3", "vcom", "vcom2", 3, 5, None]))
    def kill_or_revive_a_cell(self, unit, word):
        self.world.units[unit].panel.dead = {word} - {None}

    @rule()
    def restart(self):
        self.world.start()
        for place in self.world.places:
            place.verdict_stands = False
        promises.judge_events(self.world)

    @rule(revision=st.sampled_from("AB"), kind=st.none() | st.integers(0, 7))
    def run_another_recipe(self, revision, kind):
        kinds = [each for each in KINDS[self.chip] if each != "preprogrammed"]
        keeps_kind = kind is None or self.kind == "preprogrammed"
        chosen = self.kind if keeps_kind else kinds[kind % len(kinds)]
        self.world.recipe = recipe_of(self.chip, chosen, revision)
        self.restart()

    @rule()
    def edit_the_recipe(self):
        self.world.recipe = edited(self.world.recipe)
        self.restart()

    @rule()
    def begin_or_end_a_rework(self):
        self.world.rework = None if self.world.rework else "a reason"
        self.restart()

    @rule(hours=st.sampled_from([-5, 5]))
    def step_the_clock(self, hours):
        self.world.clock_step += timedelta(hours=hours)

    @rule()
    def make_the_events_unwritable(self):
        self.world.break_events()

    @invariant()
    def green_is_earned(self):
        Line.steps += 1
        for place in self.world.places:
            promises.judge_green(self.world, place)

    def _place(self, number):
        return self.world.places[number % len(self.world.places)]

    def _seat(self, place, unit):
        place.seat(unit)
        place.verdict_stands, self.last_unit = False, unit
        self._look()

    def _look(self):
        self.world.settle()
        for place in self.world.places:
            place.was_seen_empty |= place.unit is None

    def _scan(self, place, label):
        def scan():
            self.world.shift.scan(f"{place.name} {label}")
            self.world.settle()

        place.verdict_stands = False
        return self._attempt(place, scan)

    def _press(self, place, accident):
        def press():
            place.accident = accident
            self.world.shift.fixtures[place.name].press()
            self.world._wait()
            place.accident = None
            self.world.settle()

        place.verdict_stands = False
        return self._attempt(place, press)

    def _scan_and_press(self, place, accident):
        if place.unit:
            return self._scan(place, place.unit.label) or self._press(place, accident)

    def _attempt(self, place, act):
        """Returns the record, if `act` ended in one."""
        world, unit, seatings = self.world, place.unit, place.seatings
        replugs = place.replugs
        memories = {each: each.memory() for each in world.units}
        serials = {each: set(each.burned_as) for each in world.units}
        last_id = world.records.last_id()
        place.touched = [unit] if unit else []
        act()
        if place.unit and not place.unit.panel.powered:
            place.seat(None)  # it was pulled in the middle of a store
        record = next(iter(world.records._records("WHERE id > ?", last_id)), None)
        if record and currently_in_test_context():  # to be shown with a counterexample
            who = world.units.index(unit) if unit else None
            facts = (record.serial, record.recipe, record.rework, record.outcome, record.reason)
            note(f"# panel {who} in {place.name}: {facts}")
        if record:
            attempt = (seatings, record.serial)
            is_rescan = attempt == place.last_attempt and place.seatings == seatings
            before = promises.Before(unit, memories, serials, is_rescan)
            promises.judge_attempt(world, place, before, record)
            if record.codes_before:
                place.last_attempt = attempt if record.cause != "same_panel" else None
        if record and record.outcome == "pass":
            place.earned_outputs, place.was_seen_empty = place.simulator.panel.outputs, False
            place.verdict_stands = place.seatings == seatings and place.replugs == replugs
        if world.killed or world.shift.trouble():
            self.restart()
        return record

    def _follow(self, place, record):
        """Do what its reason says, and nothing else."""
        world = self.world
        named = [r for digest, r in world.recipes.items() if f"({digest[:12]})" in record.reason]
        if "Take it out" in record.reason:
            self._seat(place, place.unit)
        if named or record.cause == "rework":
            world.recipe = named[0] if named else world.recipe
            world.rework = "as the screen said" if record.cause == "rework" else world.rework
            self.restart()
