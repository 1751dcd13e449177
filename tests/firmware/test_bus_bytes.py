"""The exact transfers of each datasheet procedure. P is a STOP; a transfer without one restarts."""

import pytest

from support.rigs import SimRig

R2, R16, R24, R40 = (f"74 r{' ..' * count} P" for count in (2, 16, 24, 40))
IS_20820 = ["74 w 3d nack P", "74 w 0c P", "74 w 0e P", "74 w 14 P", "74 w 1b nack P"]
IS_12840 = ["74 w 3d nack P", "74 w 0c nack P", "74 w 1b P"]
IS_08821 = ["74 w 3d P", *["74 w 3d", R2] * 2]
READ_08821 = ["74 w 00", R16, "74 w 12", R2]
READ_20820 = ["74 w 00", R40]


def read(pointer):
    return [f"74 w {pointer}", R2]


def mark(pointer, word):
    return [f"74 w {pointer} {word} P", *read(pointer)]


# On a blank chip: the first and last words are marked, and then seen to be replaced.
ACQUIRE_20820 = [*mark("00", "80 03"), *mark("13", "80 03"), "74 w 80 P", *READ_20820]


def transfers(chip, *lines, **options):
    """Those of the last line."""
    rig = SimRig("pico")
    panel = rig.ready(chip, **options)
    for line in ("chip keep", *lines):
        panel.transfers.clear()
        rig.ok(line if isinstance(line, str) else rig.burn_line(line))
    assert panel.violations == []
    return list(panel.transfers)


@pytest.mark.parametrize(
    ("chip", "lines", "expected"),
    [
        ("buf20820", ["chip"], [*IS_20820, "75 w nack P"]),
        ("buf12840", ["chip"], [*IS_12840, "75 w nack P"]),
        ("buf08821b", ["chip"], [*IS_08821, "75 w nack P", *["74 w 3c", R2] * 2]),
        ("buf20820", ["set out3=0x155 latch"], ["74 w 02 81 55 P"]),
        (
            "buf20820",
            ["set out18=1 vcom1=1023 out1=2 latch"],
            ["74 w 00 00 02 P", "74 w 11 00 01 83 ff P"],
        ),
        ("buf20820", ["set out1=900", "latch"], ["74 w 00 83 84 P"]),
        ("buf20820", ["readback"], ["74 w 00", R40]),
        (
            "buf20820",
            ["acquire"],
            [*IS_20820, *READ_20820, *read("00"), *read("13"), *ACQUIRE_20820, *READ_20820],
        ),
        (
            "buf20820",
            ["acquire vcom2"],
            [
                *IS_20820,
                *["74 w 00", R40],
                *[*read("13"), *mark("13", "80 03"), "74 w 53 P", *read("13") * 2],
                f"74 w 00{' 00 00' * 19} 80 00 P",
            ],
        ),
        ("buf20820", ["reset"], ["00 w 06 P"]),
        ("buf08821a", ["set out8=1 vcom=2 latch"], ["74 w 07 00 01 P", "74 w 12 80 02 P"]),
        ("buf08821a", ["readback"], READ_08821),
        (
            "buf08821a",
            ["acquire vcom"],
            [
                *IS_08821,
                *READ_08821,
                *[*read("12"), *mark("12", "82 03"), "74 w 52 P", *read("12") * 2],
                *[f"74 w 00{' 02 00' * 8} P", "74 w 12 82 00 P"],
            ],
        ),
        ("buf12840", ["set out11=1023 bank=1 latch"], ["74 w 1b 83 ff P"]),
        ("buf12840", ["readback bank=1"], ["74 w 10", R24]),
        (
            "buf12840",
            ["acquire"],
            [
                *IS_12840,
                *["74 w 00", R24, "74 w 10", R24],
                *["74 w 0b", R2] * 2,
                "74 w 0b 83 fe P",
                *["74 w 0b", R2] * 2,
                "74 w 1c 00 01 P",
                *["74 w 00", R24] * 2,
            ],
        ),
    ],
)
def test_procedure(chip, lines, expected):
    assert transfers(chip, *lines) == expected


def test_buf20820_burn():
    assert transfers("buf20820", {"out2": 900}) == [
        *IS_20820,
        *["74 w 00", R40],  # the outputs, in case of a refusal
        *[*read("00"), *read("13"), *ACQUIRE_20820, *READ_20820],
        *[*mark("00", "80 03"), "74 w 40 P", *read("00")],  # a single acquire works
        *["74 w 54 P", *read("14") * 2],  # not locked
        *["74 w 01 43 84 P", "74 w 41 P", "74 w 01", R2],
        *ACQUIRE_20820,
        *IS_20820,
    ]


def test_buf20820_lock():
    rig = SimRig("pico")
    panel = rig.seat("buf20820")
    panel.chip.otp[0] = 1
    rig.ok(rig.lock_line())
    lock = ["74 w 14 40 01 P", "74 w 14 00 00 P", "74 w 54 P", *read("14") * 2]
    assert list(panel.transfers)[-12:] == [*lock, *IS_20820]


def test_buf08821_burn():
    max_bank = ["74 w 3f", R2] * 2
    acquire = ["74 w 80 P", *READ_08821]
    assert transfers("buf08821a", {"vcom": 400}) == [
        *IS_08821,
        *READ_08821,
        *[*read("00"), *read("12"), *mark("00", "82 03"), *mark("12", "82 03"), *acquire],
        *READ_08821,
        *max_bank,
        *[*mark("00", "82 03"), "74 w 40 P", *read("00")],  # a single acquire works
        *["74 w 12 41 90 P", "74 w 52 P", "74 w 12", R2],
        *[*mark("00", "82 03"), *mark("12", "81 93"), *acquire],
        *max_bank,
        *IS_08821,
    ]


@pytest.mark.parametrize(
    ("eeprom", "layout", "writes"),
    [
        ("24c02", "low", ["50 w 06 01 02 P", "50 w 16 03 04 P"]),
        (
            "24c04",
            "high",
            ["51 w 6f 01 P", "51 w 70 02 P", "51 w 7f 03 P", "51 w 80 04 P"],
        ),
        ("24c64", "high", ["50 w 01 6f 01 02" + " ff" * 14 + " 03 P", "50 w 01 80 04 P"]),
    ],
)
def test_eeprom_page_writes(eeprom, layout, writes):
    seen = transfers(
        "buf12840", {"out0": 7}, {"out3": 0x102, "out11": 0x304}, eeprom=eeprom, layout=layout
    )
    assert [each for each in seen if each[:4] in ("50 w", "51 w") and each.endswith("P")] == writes
