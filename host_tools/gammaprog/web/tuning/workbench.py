"""What the page can do to the panel. The edits live here, so a reload keeps them."""

import operator
import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gammacore.errors import DongleError, GammaprogError, RequestSyntaxError

from ...dongle import Dongle
from ...dongle.notices import firmware_warnings, supply_warnings
from ...dongle.replies import Sense, Status
from ...errors import InputError, LinkError
from ...files import read_bytes
from ...formats.choices import Choices
from ...formats.names import chip_named
from ...formats.reader import read_source
from ...formats.source import as_code
from ...formats.values import parse_value
from ...recipes.program import reachable_banks, select, select_afresh
from ...recipes.recipe import Banks, Recipe
from ...recipes.resolve import code_of, resolve
from ...recipes.volts import STEPS, Rails, Scale, scale_of
from ...recipes.writer import render
from ...sim import simulator_of
from .editor import Editor

_PANEL_GONE = ("nochip", "wrongchip", "bus")


class Workbench:
    def __init__(
        self, dongle: Dongle, chip: str | None, options: Mapping[str, str], rails: Rails
    ) -> None:
        self.dongle, self.options, self.rails = dongle, dict(options), rails
        self.attached = False
        self.problem = ""
        self.editor: Editor | None = None
        self.bank: int | None = None
        self.stored: Banks = {}
        self.live: dict[str, int] = {}
        self.file: Recipe | None = None
        self.status = Status(None, None, None, None)
        self.sense: Sense | None = None
        self.showing = "edit"  # or, for A/B, "stored" or "file"
        self.centre: float | None = None
        self._wanted_chip = chip
        self._editors: dict[str, Editor] = {}  # by chip, in case another kind of panel is seated
        self._offer: tuple[str, str, Any] | None = None  # ticket, action, what was shown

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
            self.attached, self.problem, self.sense = False, f"The dongle is gone. {error}", None
        elif isinstance(error, DongleError) and error.code in _PANEL_GONE:
            self.attached, self.problem = False, f"The panel is gone. {error}"
        if not self.attached:
            self._offer = None

    # The panel

    def poll(self) -> None:
        """Only reads: an acquire would move the outputs."""
        self.sense = self.dongle.sense()
        if self.attached:
            live = self.dongle.readback(bank=self._register_bank())
            if live != self.live:  # so what is known of its memory may be another panel's
                self.attached, self.problem = False, "The panel was changed, or lost power."

    def attach(self) -> None:
        """Meet the panel, which may be another than before, and show the edited curve on it."""
        dongle = self.dongle
        chip = chip_named(select(dongle, self._wanted_chip, self.options).name)
        self.options = self.options | dongle.selected().options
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
        self._enter_bank()
        self.attached, self.problem = True, ""
        self._push()

    def configure(self, rails: Mapping[str, str], centre: str, options: Mapping[str, str]) -> None:
        """All as typed. Nothing changes unless all of it is right."""
        chip = self.edited.chip
        new_rails = Rails(
            **{rail: parse_value(text, "v").number for rail, text in rails.items() if text}
        )
        scale = scale_of(chip, new_rails)
        middle = parse_value(centre, "v").number if centre else None
        if scale and middle is not None:
            scale.code(middle)
        kept = {key: value for key, value in self.options.items() if key not in chip.OPTIONS}
        chosen = {key: value for key, value in options.items() if value}
        chip.check_options(chosen)
        self.rails, self.centre = new_rails, middle
        if kept | chosen != self.options:
            self.options, self._offer = kept | chosen, None
            self._select()

    def switch_bank(self, bank: int) -> None:
        if bank not in self.edited.banks:
            raise InputError(f"Bank {bank} cannot be reached on this chip and board.")
        self.bank, self.showing = bank, "edit"
        self._enter_bank()
        self._push()

    def compare(self, showing: str) -> None:
        if showing not in ("edit", "stored", "file") or (
            showing == "file" and not self.file_codes(self.bank)
        ):
            raise InputError("There is no such curve to show.")
        self.showing = showing
        self._push()

    def acquire(self) -> None:
        self.stored[self.bank] = self.dongle.acquire(bank=self.bank)
        self._change({self.bank: self.stored[self.bank]})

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
            code = code_of(as_code(parse_value(text, unit)), channel, editor.chip, scale)
        elif level is not None:
            code = scale.code(min(scale.high, max(scale.low, level))) if scale else round(level)
        else:
            code = self.codes[channel] + operator.index(step)
        changes = {channel: editor.clamp(channel, code)}
        if mirror and (partner := editor.partner(channel)):
            changes[partner] = editor.clamp(partner, round(2 * self.middle()) - changes[channel])
        self._change({self.bank: changes}, gesture)

    def adopt(self, codes: dict[str, int]) -> None:
        """Take what a calibration or a trim has found for an edit, which can be undone."""
        self._change({self.bank: codes})

    def restore(self) -> None:
        """Show the chosen curve again, if the panel is still there."""
        try:
            if self.attached:
                self._push()
        except GammaprogError as error:
            self.note_failure(error)

    def undo(self) -> None:
        self.edited.undo()
        self._change({})

    def redo(self) -> None:
        self.edited.redo()
        self._change({})

    # Files

    def open(
        self, path: Path, read: Callable[[Path], bytes] = read_bytes, choices: Choices | None = None
    ) -> None:
        editor, source = self.edited, read_source(path, read, choices)
        rails = None if source.rails or not self.scale else self.rails
        recipe = resolve(source, editor.chip.NAME, rails, self.options | source.options)
        if len(editor.banks) == 1 and set(recipe.banks) - {None} and editor.chip.BANKS > 1:
            raise InputError(f"{path} names its banks, and this board does not wire BKSEL.")
        self.file, self.rails = recipe, recipe.rails
        if recipe.options != self.options:
            self.options = recipe.options
            self._select()
        self._change(
            {
                bank: self.file_codes(bank)
                for bank in editor.banks
                if bank == self.bank or None not in recipe.banks
            }
        )

    def file_codes(self, bank: int | None) -> dict[str, int]:
        banks = self.file.banks if self.file else {}
        return banks.get(None) or banks.get(bank or 0) or {}

    def save(self, suffix: str) -> bytes:
        """A recipe holds the banks and the opened one's settings; a curve file, this bank."""
        chip = self.edited.chip.NAME
        recipe = replace(
            self.file or Recipe("tuned", chip, {}), options=self.options, rails=self.rails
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

    # Burning: an action is first shown, and then confirmed with the ticket for what was shown.

    def check(self) -> dict[str, Any]:
        codes = self.codes
        if self.file and self.file.trim:
            self.file.with_vcom(codes[self.file.trim.channel])  # which refuses one out of limits
        try:
            check = self.dongle.check(codes, bank=self.bank)
        except RequestSyntaxError:
            raise InputError(
                "Choose the EEPROM's type under Panel first: it is never guessed."
            ) from None
        stored = self.stored[self.bank] = self.dongle.stored(bank=self.bank)
        origins, read = (
            self.file.origins(self.bank or 0) if self.file else {},
            self.file_codes(self.bank),
        )
        rows = [
            {
                "channel": name,
                "stored": stored[name],
                "code": code,
                "origin": origins.get(name, "") if read.get(name) == code else "",
            }
            for name, code in codes.items()
        ]
        warnings = firmware_warnings(self.dongle) + supply_warnings(check.supply)
        if self.file and self.file.gamma and self.file_codes(self.bank).items() <= codes.items():
            warnings.append("This is the recipe's starting curve. It has not been calibrated.")
        ticket = self._make_offer("burn")
        return {**vars(check), "rows": rows, "warnings": warnings, "ticket": ticket}

    def burn(self, ticket: str, typed: str) -> dict[str, Any]:
        self._take_offer("burn", ticket, typed)
        codes, before, failure = self.codes, self.stored[self.bank], ""
        try:
            self.dongle.burn(codes, bank=self.bank)
        except DongleError as error:
            if error.code in _PANEL_GONE:
                raise
            failure = error.message
        self._enter_bank()
        self.showing = "edit"
        self._push()
        after = self.stored[self.bank]
        rows = [
            {
                "channel": name,
                "code": code,
                "stored": after[name],
                "result": "failed"
                if after[name] != code
                else "kept"
                if before[name] == code
                else "written",
            }
            for name, code in codes.items()
        ]
        return {"failure": failure, "rows": rows}

    def check_lock(self) -> dict[str, Any]:
        check = self.dongle.check_lock()
        stored = self.stored[self.bank] = self.dongle.stored()
        rows = [{"channel": name, "stored": code} for name, code in stored.items()]
        unburned = stored != self.codes
        return {
            **vars(check),
            "rows": rows,
            "unburned": unburned,
            "ticket": self._make_offer("lock"),
        }

    def lock(self, ticket: str, typed: str) -> None:
        self._take_offer("lock", ticket, typed)
        self.dongle.lock()
        self.status = self.dongle.status()
        self._push()

    def _make_offer(self, action: str) -> str:
        self._offer = (
            secrets.token_hex(8),
            action,
            (self.bank, self.codes, self.stored[self.bank]),
        )
        return self._offer[0]

    def _take_offer(self, action: str, ticket: str, typed: str) -> None:
        if typed.strip().lower() != action:
            raise InputError(f"Type {action} to confirm.")
        offer, self._offer = self._offer, None
        if not offer or offer != (
            ticket,
            action,
            (self.bank, self.codes, self.dongle.stored(bank=self.bank)),
        ):
            raise InputError("The curve or the panel has changed since the check. Check again.")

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

    def _change(self, changes: Banks, gesture: str | None = None) -> None:
        self.edited.change(changes, gesture)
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
        self.dongle.set(shown, bank=self._register_bank(), latch=True)
        self.live = self.dongle.readback(bank=self._register_bank())
