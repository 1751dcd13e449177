"""The BUF12840's EEPROM contents as Intel HEX or binary, for parts programmed before assembly."""

import io
import re
from collections.abc import Mapping

from gammacore.chips.buf12840 import BANK_BYTES, LAYOUTS, Buf12840, decode
from gammacore.chips.eeprom import SIZES

from ..errors import InputError

HEX_SUFFIXES = (".hex", ".ihex", ".ihx")
SUFFIXES = (*HEX_SUFFIXES, ".bin")
CHIP = Buf12840


def is_intel_hex(data: bytes) -> bool:
    return bool(re.search(rb"^:00000001FF\s*$", data[-4000:], re.M | re.I))


def read_image(name: str, data: bytes, is_hex: bool) -> dict[int, int]:
    if not is_hex:
        return dict(enumerate(data[: max(SIZES.values())]))
    from intelhex import IntelHex, IntelHexError

    from ..files import decode as decode_text

    lines = re.sub(r"(;|#|//).*", "", decode_text(name, data).replace("\r", "\n")).split()
    if len(lines) > 20_000:
        raise InputError(f"{name} is larger than any EEPROM of a BUF12840.")
    if not lines or lines[-1].upper() != ":00000001FF":
        raise InputError(f"{name} has no end record: it is cut short, or not Intel HEX.")
    try:
        image = IntelHex(io.StringIO("\n".join(lines)))
    except (IntelHexError, ValueError) as error:
        raise InputError(f"{name} is not valid Intel HEX: {error}.") from error
    return {at: image[at] for at in image.addresses()}


def banks_in(name: str, image: Mapping[int, int], layout: str | None) -> dict[int, tuple[int, ...]]:
    """The banks that are not erased. With no `layout`, only one of the two may hold any."""
    found = {}
    for each in [layout] if layout else LAYOUTS:
        banks = {}
        for bank, start in enumerate(LAYOUTS[each]):
            held = [image[at] for at in range(start, start + BANK_BYTES) if at in image]
            if set(held) - {0xFF}:
                if len(held) < BANK_BYTES:
                    raise InputError(f"{name} holds only part of bank {bank} (layout {each}).")
                banks[bank] = decode(bytes(held))
                if any(
                    high > 3
                    for high, low in zip(held[::2], held[1::2], strict=True)
                    if high & low != 0xFF
                ):
                    raise InputError(
                        f"{name}: the bytes from {start} on are not 10-bit codes, high byte "
                        "first. If the curve is elsewhere, give --layout."
                    )
        if banks:
            found[each] = banks
    if len(found) != 1:
        cause = (
            "data in both layouts. Give --layout" if found else "no curve: those bytes are erased"
        )
        raise InputError(f"{name} holds {cause}.")
    return found.popitem()[1]


def make_image(
    banks: Mapping[int | None, Mapping[str, int]], options: Mapping[str, str], is_hex: bool
) -> bytes:
    """HEX holds only the banks' bytes; binary is the whole part, erased elsewhere."""
    if "eeprom" not in options:
        raise InputError(
            "An image needs the EEPROM's type, which is never guessed. Give --eeprom, such as "
            "--eeprom 24c04. In a recipe, put eeprom under [chip]."
        )
    image: dict[int, int] = {}
    for bank, codes in banks.items():
        if missing := [channel for channel in CHIP.CHANNELS if channel not in codes]:
            raise InputError(
                f"An image needs whole banks, and {', '.join(missing)} are missing. Add them to "
                "the curve."
            )
        words = b"".join(codes[channel].to_bytes(2) for channel in CHIP.CHANNELS)
        image |= enumerate(words, LAYOUTS[options.get("layout", "low")][bank or 0])
    if not is_hex:
        return bytes(image.get(at, 0xFF) for at in range(SIZES[options["eeprom"]]))
    from intelhex import IntelHex

    text = io.StringIO()
    IntelHex(image).write_hex_file(text)
    return text.getvalue().encode()
