"""The commented recipe that `gammaprog init` writes."""

from gammacore.chips import Chip

from ..channels import gamma_channels, vcom_channels

_OPTIONS = {
    "blank": "# blank = 512    # only if unprogrammed words of your chips read 512, not 0",
    "eeprom": 'eeprom = "24c04" # the part on the panel, 24c01 to 24c512: check it',
    "layout": 'layout = "low"   # "low" with EA1 = 0, "high" with EA1 = 1',
    "store_khz": "# store_khz = 10 # only if your chips need a slower clock to store: 2 to 400",
}
# Volts across a typical normally black cell for gamma 2.2, by grey.
_DRIVES = {0: 0.4, 16: 1.27, 32: 1.63, 64: 2.07, 96: 2.42, 128: 2.76, 160: 3.16, 192: 3.68}
_DRIVES |= {224: 4.49, 255: 6.5}
# The greys of common source drivers, by their number of taps.
_COMMON_GREYS = {
    8: [0, 64, 160, 255],
    12: [0, 32, 64, 128, 192, 255],
    18: [0, 16, 32, 64, 96, 128, 192, 224, 255],
}


def typical_greys(taps: int) -> list[int]:
    """One grey for each pair of taps: a common driver's greys, or else evenly spaced ones."""
    if taps in _COMMON_GREYS:
        return list(_COMMON_GREYS[taps])
    pairs = taps // 2
    steps = max(1, pairs - 1)
    return [round(255 * n / steps) for n in range(pairs)]


def _drive(grey: int) -> float:
    """On a straight line between the two nearest greys of `_DRIVES`."""
    if grey in _DRIVES:
        return _DRIVES[grey]
    below = max(known for known in _DRIVES if known < grey)
    above = min(known for known in _DRIVES if known > grey)
    part = (grey - below) / (above - below)
    return _DRIVES[below] + part * (_DRIVES[above] - _DRIVES[below])


def starter(chip: type[Chip], calibrated: bool = False) -> str:
    """Its [gamma] is commented out, unless it is to be `calibrated`."""
    taps = gamma_channels(chip)
    greys = typical_greys(len(taps))
    drives = [_drive(grey) for grey in reversed(greys)] + [-_drive(grey) for grey in greys]
    unpaired = None
    if len(taps) % 2 == 1:  # the middle tap has no partner, and rests at half the supply
        unpaired = taps[len(greys)]
        drives.insert(len(greys), 0.0)
    lines = [
        f"# Recipe for a panel with a {chip.NAME.upper()}. The values are placeholders:",
        "# put in your panel's before you burn.",
        "format = 1",
        'name = "my-panel"',
    ]
    if chip.LOCKABLE:
        lines.append("lock = false # true disables all later writes, for good")
    lines += [
        "",
        "[chip]",
        f'name = "{chip.NAME}"',
        "# addr = 0x75    # found by itself if left out",
    ]
    lines += [_OPTIONS[option] for option in chip.OPTIONS if option in _OPTIONS]
    lines += ["", "[rails] # volts", "vs = 15.0"]
    if chip.HAS_REFERENCES:
        lines += ["vrefh = 14.8", "vrefl = 0.2"]
    lines += ["", '# A number is a code, 0 to 1023. A voltage has its unit: "7.25 V".']
    if chip.BANKS > 1:
        lines.append("# For two curves, write [bank0] and [bank1] in place of [curve].")
    lines += ["[curve]", '# file = "gamma.xlsx" # in place of the lines below']
    lines += [f'{tap} = "{7.5 + drive:.2f} V"' for tap, drive in zip(taps, drives, strict=True)]
    if vcoms := vcom_channels(chip):
        lines += [f'# {other} = "6.30 V" # if your panel uses it too' for other in vcoms[1:]]
        lines += ["", "[vcom]", f'channel = "{vcoms[0]}"', 'value = "6.30 V"']
        lines.append(
            '# trim = ["5.8 V", "7.2 V"] # in place of value: trim each panel within these'
        )
        lines.append("# frame_rate = 60 # with a trim: for the dongle's light sensor")
        lines.append("# max_flicker = 2.0 # with a trim: percent, at the best VCOM")
    gamma = [
        "[gamma] # calibrate each panel against a light meter, starting from the curve",
        'target = "2.2"',
        f"greys = {greys} # of the source driver's taps",
        "tolerance = 2.0 # percent of each tap's target luminance",
        "reach = 60 # the most codes that a tap may move",
        "luminance = [250, 450] # the least and the most for white, in cd/m2",
        "contrast = [600, 1600] # white over black",
        "# between = 10 # percent, at the greys midway between taps",
        "lut = false # true if the timing controller maps greys, as for white balance",
    ]
    if unpaired:
        paired = ", ".join(f'"{tap}"' for tap in taps if tap != unpaired)
        gamma.append(f"channels = [{paired}] # two for each grey")
    lines += ["", *(line if calibrated else f"# {line}" for line in gamma)]
    lines += ["", "[line]", "# serial_pattern = 'SN\\d{8}' # the whole serial must match"]
    if chip.COUNTS_WRITES:
        lines.append("# reserve = 2 # writes that a panel must still have after its burn")
    lines.append("# stop_after = 3 # halt a fixture after so many failures in a row")
    lines.append("# preprogrammed = true # panels may arrive already holding this curve")
    return "\n".join(lines) + "\n"
