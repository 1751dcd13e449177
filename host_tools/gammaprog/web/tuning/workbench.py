"""What the page can do to the panel. The edits live here, so a reload keeps them."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

from gammacore.errors import DongleError, GammaprogError

from ...channels import chip_named
from ...dongle import Dongle
from ...dongle.replies import Sense, Status
from ...errors import InputError, LinkError, PanelChangedError
from ...files import read_bytes
from ...formats.choices import Choices
from ...formats.reader import read_source
from ...formats.source import as_code
from ...formats.values import parse_value
from ...procedure.identity.hold import Hold
from ...procedure.identity.stamps import Stamper, Stamps
from ...recipes.chip_options import ChipOptions
from ...recipes.on_panel import reachable_banks, select, select_afresh
from ...recipes.recipe import Banks, Recipe
from ...recipes.resolve import code_of, resolve
from ...recipes.volts import STEPS, Rails, Scale, scale_of
from ...recipes.writer import render
from ...sim import simulator_of
from .editor import Editor

Showing = Literal["edit", "stored", "file"]

PANEL_GONE = ("nochip", "wrongchip", "bus")
_CHANGED = "The panel was changed, or lost power."


class Workbench:
    """`version` changes whenever the outputs or the panel do, which voids an earlier check."""

    def __init__(
        self, dongle: Dongle, chip: str | None, options: ChipOptions, rails: Rails
    ) -> None:
        self.dongle, self.options, self.rails = dongle, options, rails
        self.attached = False
        self.problem = ""
        self.editor: Editor | None = None
        self.bank: int | None = None
        self.stored: Banks = {}
        self.live: dict[str, int] = {}
        self.file: Recipe | None = None
        self.status = Status(None, None, None, None)
        self.sense: Sense | None = None
        self.showing: Showing = "edit"
        self.centre: float | None = None
        self._wanted_chip = chip
        self._editors: dict[str, Editor] = {}  # by chip, in case another kind of panel is seated
        self.version = 0
        self.stamper = Stamper()
        self._hold: Hold | None = None  # during a job, and for as long as its findings stand

    @property
    def edited(self) -> Editor:
        if self.editor is None:
            raise InputError("No panel has been seen yet.")
        return self.editor

    @property
    def codes(self) -> dict[str, int]:
        return self.edited.banks[self.bank]

    @property
    def scale(self) -> Scale | None:
        try:
            return scale_of(self.edited.chip, self.rails)
        except InputError:  # rails that were given for another kind of chip
            return None

    def middle(self) -> float:
        """The code about which taps are mirrored."""
        scale = self.scale
        return (self.centre - scale.low) / scale.step if scale and self.centre else STEPS / 2

    def note_failure(self, error: GammaprogError) -> None:
        if isinstance(error, LinkError):
            self.sense = None
            self._detach(f"The dongle is gone. {error}")
        elif isinstance(error, DongleError) and error.code in PANEL_GONE:
            self._detach(f"The panel is gone. {error}")
        elif isinstance(error, PanelChangedError):
            self._detach(_CHANGED)

    # The panel

    def poll(self) -> None:
        """Only reads: an acquire would move the outputs."""
        self.sense = self.dongle.sense()
        if self.attached:
            live = self.dongle.read_once(self._register_bank())
            if live != self.live:  # so what is known of its memory may be another panel's
                self._detach(_CHANGED)

    def attach(self) -> None:
        """Meet the panel, which may be another than before, and show the edited curve on it."""
        dongle = self.dongle
        chip = chip_named(select(dongle, self._wanted_chip, self.options).name)
        self.options = self.options.updated(dongle.selected().options)
        banks = reachable_banks(dongle)
        if self.editor is None or self.editor.chip is not chip:
            wired = len(banks) > 1 and "bksel" in dongle.info().wired
            self.bank, self.file = dongle.bank() if wired else banks[0], None
        if chip.NAME not in self._editors:
            self._editors[chip.NAME] = Editor(
                chip, {bank: dongle.readback(bank=bank) for bank in banks}
            )
        self.editor = self._editors[chip.NAME]
        if (simulator := simulator_of(dongle)) and not self.rails.given():
            vs = simulator.panel.vs
            self.rails = Rails(vs, round(vs - 0.2, 3), 0.2) if chip.HAS_REFERENCES else Rails(vs)
        self._let_go()
        self._enter_bank()
        self.attached, self.problem = True, ""
        self._push()

    def configure(self, rails: Mapping[str, str], centre: str, options: Mapping[str, str]) -> None:
        """All as typed. Nothing changes unless all of it is right."""
        chip = self.edited.chip
        new_rails = Rails(
            **{rail: parse_value(text, "v").number for rail, text in rails.items() if text}
        )
        scale = scale_of(chip, new_rails, "names")
        middle = parse_value(centre, "v").number if centre else None
        if scale and middle is not None:
            scale.code(middle)
        kept = {k: v for k, v in self.options.as_text().items() if k not in chip.OPTIONS}
        chosen = {key: value for key, value in options.items() if value}
        chip.check_options(chosen)
        self.rails, self.centre = new_rails, middle
        self.version += 1
        if kept | chosen != self.options.as_text():
            self.options = ChipOptions.from_text(kept | chosen)
            self._select()

    def switch_bank(self, bank: int) -> None:
        if bank not in self.edited.banks:
            raise InputError(f"Bank {bank} cannot be reached on this chip and board.")
        self._let_go()
        self.bank = bank
        self.read_again()

    def compare(self, showing: Showing) -> None:
        if showing not in ("edit", "stored", "file") or (
            showing == "file" and not self.file_codes(self.bank)
        ):
            raise InputError("There is no such curve to show.")
        self.showing = showing
        self._push()

    def acquire(self) -> None:
        self._let_go()
        self.stored[self.bank] = self.dongle.acquire(bank=self.bank)
        self._replace({self.bank: self.stored[self.bank]})

    # Editing

    def edit(
        self,
        channel: str,
        step: int = 0,
        level: float | None = None,
        text: str | None = None,
        unit: str = "",
        mirror: bool = False,
        gesture: str | None = None,
    ) -> None:
        """By `step` codes, to a `level` on the plot's axis, or to what was typed."""
        editor, scale = self.edited, self.scale
        editor.chip.channel(channel)
        if text is not None:
            code = code_of(as_code(parse_value(text, unit)), channel, editor.chip, scale, "names")
        elif level is not None:
            code = scale.code(min(scale.high, max(scale.low, level))) if scale else round(level)
        else:
            code = self.codes[channel] + operator.index(step)
        changes = {channel: editor.clamp(channel, code)}
        if mirror and (partner := editor.partner(channel)):
            changes[partner] = editor.clamp(partner, round(2 * self.middle()) - changes[channel])
        # A step from a measured code is still that panel's. A code that is typed is nobody's.
        stamps = editor.stamps if text is None else editor.stamps_without({self.bank: changes})
        if self.file and self.file.trim and channel == self.file.trim.channel:  # a trim by eye
            stamps = stamps | self._stamped([channel])
        self._change({self.bank: changes}, stamps, gesture)

    def adopt(self, codes: dict[str, int], measured: Iterable[str]) -> None:
        """Take a calibration's or a trim's `codes` for an edit, which can be undone."""
        self._change({self.bank: codes}, self.edited.stamps | self._stamped(measured))

    def restore(self) -> None:
        """Show the chosen curve again, if the panel is still there."""
        try:
            if self.attached:
                self._push()
        except GammaprogError as error:
            self.note_failure(error)

    def undo(self) -> None:
        self.edited.undo()
        self.show_edit()

    def redo(self) -> None:
        self.edited.redo()
        self.show_edit()

    # Files

    def open(
        self, path: Path, read: Callable[[Path], bytes] = read_bytes, choices: Choices | None = None
    ) -> None:
        editor, source = self.edited, read_source(path, read, choices)
        rails = None if source.rails or not self.scale else self.rails
        recipe = resolve(source, editor.chip.NAME, rails, self.options.updated(source.options))
        if len(editor.banks) == 1 and set(recipe.banks) - {None} and editor.chip.BANKS > 1:
            raise InputError(f"{path} names its banks, and this board does not wire BKSEL.")
        self.file, self.rails = recipe, recipe.rails
        if recipe.chip_options != self.options:
            self.options = recipe.chip_options
            self._select()
        opened = {
            bank: self.file_codes(bank)
            for bank in editor.banks
            if bank == self.bank or None not in recipe.banks
        }
        self._replace(opened)

    def file_codes(self, bank: int | None) -> dict[str, int]:
        banks = self.file.banks if self.file else {}
        return banks.get(None) or banks.get(bank or 0) or {}

    def save(self, suffix: str) -> bytes:
        """A recipe holds the banks and the opened one's settings; a curve file, this bank."""
        recipe = replace(
            self.file or self.as_recipe({}), options=self.options.as_text(), rails=self.rails
        )
        if suffix != ".toml":
            return render(replace(recipe, banks={None: self.codes}), suffix)
        trimmed = recipe.trim and recipe.trim.channel
        # A bank that was neither opened nor edited is left out, so that no burn touches it.
        banks: Banks = {
            bank: {channel: code for channel, code in codes.items() if channel != trimmed}
            for bank, codes in self.edited.banks.items()
            if (bank == self.bank and (None in recipe.banks or not self.file))
            or bank in recipe.banks
            or codes != self.edited.first[bank]
        }
        return render(replace(recipe, banks=banks), suffix)

    # Work on the panel, which the procedure does

    def as_recipe(self, codes: dict[str, int]) -> Recipe:
        """`codes`, for the bank that is being edited."""
        return Recipe(
            name="tuned",
            chip=self.edited.chip.NAME,
            banks={self.bank: codes},
            rails=self.rails if self.scale else Rails(),
            options=self.options.as_text(),
        )

    def held(self) -> Hold:
        """The panel that any measured codes came from."""
        self._hold = self._hold or Hold(self.dongle, [self.bank], self.bank)
        return self._hold

    @contextmanager
    def lending_panel(self) -> Iterator[None]:
        """For a job, which moves the outputs, and lets go of the panel if it fails."""
        try:
            yield
        except GammaprogError as error:
            self.note_failure(error)
            self.restore()
            raise
        self.live = self.dongle.read_once(self._register_bank())

    def show_edit(self) -> None:
        self._replace({})

    def close(self) -> None:
        """Leave the outputs just as they were edited."""
        if self._hold:
            with suppress(GammaprogError):
                self._hold.remove_mark()

    def read_again(self) -> None:
        """After a burn, or on entering a bank."""
        self._hold = None
        self._enter_bank()
        self.show_edit()

    def _let_go(self) -> None:
        """Before the registers are loaded or switched. The next push takes hold again."""
        hold, self._hold = self._hold, None
        if hold and self.stamper.are_waiting(self.edited.stamps):
            hold.confirm()
        if hold:
            hold.remove_mark()

    def _detach(self, problem: str) -> None:
        self.attached, self.problem, self._hold = False, problem, None
        self.version += 1
        self.stamper.panel_is_gone()

    def _select(self) -> None:
        select_afresh(self.dongle, self.edited.chip.NAME, self.options)

    def _enter_bank(self) -> None:
        if self.bank is not None and "bksel" in self.dongle.info().wired:
            self.dongle.bank(self.bank)
        self.stored[self.bank] = self.dongle.stored(bank=self.bank)
        self.status = self.dongle.status()

    def _register_bank(self) -> int | None:
        """Naming the bank that BKSEL shows would make a BUF08821 flash the other."""
        return None if "bksel" in self.dongle.info().wired else self.bank

    def _stamped(self, channels: Iterable[str]) -> Stamps:
        return {(self.bank, channel): self.stamper.stamp(self.bank) for channel in channels}

    def _replace(self, changes: Banks) -> None:
        self._change(changes, self.edited.stamps_without(changes))

    def _change(self, changes: Banks, stamps: Stamps, gesture: str | None = None) -> None:
        self.edited.change(changes, stamps, gesture)
        self.showing = "edit"
        if self.attached:
            self._push()

    def _push(self) -> None:
        other = {
            "edit": {},
            "stored": self.stored.get(self.bank, {}),
            "file": self.file_codes(self.bank),
        }
        shown = self.codes | other[self.showing]
        self.version += 1
        if self.stamper.are_waiting(self.edited.stamps):  # a plain `set` would hide a swap
            self.held().show(shown)
        else:
            self._hold = None
            self.dongle.set(shown, bank=self._register_bank(), latch=True)
        self.live = self.dongle.read_once(self._register_bank())
