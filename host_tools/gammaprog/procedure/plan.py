"""What a burn would do to a panel, and what its user should be warned of. Nothing here stores."""

from collections.abc import Callable
from dataclasses import dataclass, field

from gammacore.errors import ConflictError, RequestSyntaxError

from ..channels import chip_named
from ..dongle import Dongle
from ..dongle.notices import supply_warnings
from ..dongle.replies import Check, Supply, worst_supply
from ..errors import EepromNotNamedError, MaybeBlankError, UncalibratedError
from ..recipes.recipe import MID_SCALE, Recipe
from ..recipes.volts import Rails, rails_mismatch

Stored = Callable[[int | None], dict[str, int]]
"""Gives what a bank has stored."""


@dataclass(frozen=True)
class BankCheck:
    """What a burn would do to one bank.

    - `bank`: 0, 1, or None if the recipe names no bank.
    - `codes`: the recipe's codes, by channel.
    - `stored`: the codes that the panel's memory holds now.
    - `check`: the dongle's answer.
    - `warnings`: sentences for the user, about the whole recipe.
    """

    bank: int | None
    codes: dict[str, int]
    stored: dict[str, int]
    check: Check
    warnings: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Plan:
    """What a burn of a recipe would do. `program_panel` gives it to `confirm`.

    - `recipe`: the recipe, with this panel's own codes.
    - `banks`: a `BankCheck` for each bank.
    - `lock`: True if the chip will be locked.
    - `lock_check`: the dongle's check of the lock, or None if it made none.
    - `supply`: as in `Check`. It is the worst of all banks.
    - `warnings`: sentences for the user.
    """

    recipe: Recipe
    banks: list[BankCheck]
    lock: bool
    lock_check: Check | None
    supply: Supply
    warnings: tuple[str, ...]

    @property
    def write(self) -> int:
        """How many channels will be written, in all banks."""
        return sum(each.check.write for each in self.banks)

    @property
    def keep(self) -> int:
        """How many channels already hold their code, in all banks."""
        return sum(each.check.keep for each in self.banks)

    @property
    def left(self) -> int | None:
        """The fewest writes that a bank has left, if the chip counts them."""
        counts = [each.check.left for each in self.banks if each.check.left is not None]
        return min(counts, default=None)

    @property
    def stores_anything(self) -> bool:
        """True if a channel will be written, or the chip will be locked."""
        return self.write > 0 or self.lock


def refuse_uncalibrated(recipe: Recipe) -> None:
    if recipe.gamma:
        raise UncalibratedError(
            f"{recipe.name} has [gamma], so its curve is only the start of a calibration. Burn it "
            "with gammaprog calibrate --burn, or give optics= to program_panel in Python."
        )


def check_edit(file: Recipe, codes: dict[str, int], measured: set[str]) -> list[str]:
    """Refuse `codes` that were edited from the recipe `file`, unless it allows them.

    `measured` are the channels that a trim or a calibration has set. Returns the warnings.
    """
    warnings = []
    if file.trim:
        file.with_vcom(codes[file.trim.channel])  # which refuses one out of limits
    if file.gamma and not file.taps.channels <= measured:
        (start,) = file.banks.values()
        if all(codes[tap] == start[tap] for tap in file.taps.channels):
            refuse_uncalibrated(file)
        warnings.append("These taps were set by hand. They are not a calibration.")
    return warnings


def wrong_supply(dongle: Dongle, recipe: Recipe) -> str | None:
    """A sentence, if the panel's V_S is not the one that the recipe or its table was made for."""
    in_table = [volts for rail, volts, _ in recipe.reading.rails if rail == "vs"]
    meant = recipe.rails.vs or next(iter(in_table), None)
    if not (meant and "vs" in dongle.info().wired):
        return None
    return rails_mismatch(Rails(meant), dongle.sense().vs)


def make_plan(dongle: Dongle, recipe: Recipe, memory: Stored, warnings: list[str]) -> Plan:
    """Have the dongle make every check of every bank. `warnings` are those known so far."""
    checks = {
        bank: _check_bank(dongle, bank, codes, memory)
        for bank, codes in recipe.banks.items()
        if codes
    }
    replies, lock_check = list(checks.values()), None
    if not recipe.lock:
        lock = False
    elif any(check.write for check in replies):
        lock = True  # a locked chip would have been refused
    elif recipe.trim:
        lock = not dongle.status().locked  # it may be blank until it has its VCOM
    else:
        lock_check = dongle.check_lock()
        lock = lock_check.write > 0
        replies.append(lock_check)
    supply = worst_supply(replies)
    told = tuple(dict.fromkeys(warnings + supply_warnings(supply)))
    banks = [
        BankCheck(bank, recipe.banks[bank], memory(bank), check, told)
        for bank, check in checks.items()
    ]
    return Plan(recipe, banks, lock, lock_check, supply, told)


def _check_bank(dongle: Dongle, bank: int | None, codes: dict[str, int], memory: Stored) -> Check:
    """A refusal that one chip option would mend gets a class of its own."""
    chip = dongle.selected()
    try:
        return dongle.check(codes, bank=bank)
    except RequestSyntaxError as error:
        if "eeprom" in chip_named(chip.name).OPTIONS and "eeprom" not in chip.options:
            raise EepromNotNamedError(
                "A BUF12840 keeps its curves in an EEPROM, and the EEPROM's type is never guessed. "
                "In a recipe, put eeprom and layout under [chip].",
                error.fields,
            ) from None
        raise
    except ConflictError as error:
        stored = memory(bank)
        if any(stored.get(name) == MID_SCALE for name in error.fields["channels"].split(",")):
            raise MaybeBlankError(error.message, error.fields) from None
        raise
