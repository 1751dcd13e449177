"""A recipe beside a panel: selecting its chip, verifying, and backing up. Nothing here stores."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from gammacore.errors import VerifyError, WrongChipError

from ..channels import chip_named
from ..dongle import Dongle
from ..dongle.replies import ChipInfo
from ..errors import InputError, OtherChipError
from .chip_options import ChipOptions
from .recipe import MID_SCALE, Banks, Recipe
from .volts import Rails


def select(dongle: Dongle, name: str | None, options: ChipOptions) -> ChipInfo:
    """Select a chip with `options`. With none, the dongle's own selection stands if it fits."""
    if options == ChipOptions():
        try:
            chip = dongle.selected()
            if name in (None, chip.name):
                return chip
        except WrongChipError as error:
            if name is None:
                raise OtherChipError(error.message, error.fields) from None
    return select_afresh(dongle, name, options)


def select_afresh(dongle: Dongle, name: str | None, options: ChipOptions) -> ChipInfo:
    """Select a chip with just `options`, whatever the dongle had selected."""
    return dongle.chip(name, **vars(options))


def shown_bank(dongle: Dongle) -> int | None:
    """Where a curve that names no bank goes. None: the only bank, or the one that is strapped."""
    return None if reachable_banks(dongle) == [None] else dongle.present_bank()


def finishing_recipe(recipe: Recipe, banks_at_first: Iterable[Mapping[str, int]]) -> Recipe:
    """`recipe`, for a panel whose burn was cut short.

    The dongle knows a chip that is blank at mid-scale only while all its words are 512.
    """
    codes_at_first = {code for codes in banks_at_first for code in codes.values()}
    if recipe.chip and "blank" in chip_named(recipe.chip).OPTIONS and codes_at_first == {MID_SCALE}:
        return replace(recipe, options=replace(recipe.chip_options, blank=MID_SCALE).as_text())
    return recipe


def verify_recipe(dongle: Dongle, recipe: Recipe) -> None:
    """Check that the panel on `dongle` holds `recipe`. It stores nothing.

    A trimmed VCOM and calibrated taps may have any code within the recipe's limits. It loads the
    outputs from memory.

    Raises `VerifyError` if a code is wrong, or if the recipe asks for a lock and the chip has none.
    """
    select(dongle, recipe.chip, recipe.chip_options)
    for bank in recipe.banks:
        if codes := recipe.fixed(bank):
            dongle.verify(codes, bank=bank)
        if recipe.gamma and (faults := recipe.taps.faults(dongle.stored(bank=bank))):
            raise VerifyError(
                "The panel does not hold a calibration of this recipe: "
                f"{'; '.join(faults.values())}.",
                {"channels": ",".join(faults)},
            )
        if recipe.trim:
            channel, low, high = recipe.trim
            code = dongle.stored(bank=bank)[channel]
            if not low <= code <= high:
                raise VerifyError(
                    f"{channel} holds {code}, outside the recipe's {low} to {high}.",
                    {"channels": channel},
                )
    if recipe.lock and not dongle.status().locked:
        raise VerifyError("The curve is right, but the chip is not locked as the recipe asks.")


def reachable_banks(dongle: Dongle) -> list[int | None]:
    """[None] if the chip has one bank, or the board can reach only the one that is strapped."""
    chip = chip_named(dongle.selected().name)
    both = chip.BANKS > 1 and (chip.BANK_STRIDE or "bksel" in dongle.info().wired)
    return [0, 1] if both else [None]


def backup(dongle: Dongle, rails: Rails | None = None, name: str = "backup") -> Recipe:
    """Read the memory of the panel on `dongle`, and return a recipe that restores it.

    It stores nothing. `rails` and `name` are copied into the recipe. Write it to a file with
    `save`. If the chip is locked, the recipe locks too.

    Raises `InputError` for a BUF12840 whose EEPROM was not named with `Dongle.chip`.
    """
    chip = dongle.selected()
    if "eeprom" in chip_named(chip.name).OPTIONS and "eeprom" not in chip.options:
        raise InputError(
            "A backup needs the EEPROM's type, so that it can be restored. Give --eeprom and "
            "--layout. In Python, give eeprom= and layout= to Dongle.chip."
        )
    banks: Banks = {bank: dongle.stored(bank=bank) for bank in reachable_banks(dongle)}
    options = ChipOptions.from_text(chip.options)
    if chip.addr != 0x74:
        options = replace(options, addr=chip.addr)
    return Recipe(
        name=name,
        chip=chip.name,
        banks=banks,
        rails=rails or Rails(),
        options=options.as_text(),
        lock=bool(dongle.status().locked),
    )
