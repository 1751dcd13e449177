"""What a reading of V_S or V_SD says about the true voltage."""

from .native import const

VSD_MV = (2000, 5500)

# What a reply's supply= can say.
OK = b"ok"
MARGINAL = b"marginal"  # the rail may be in range or not: the ADC cannot tell
UNCHECKED = b"unchecked"  # the board does not sense the rail

# 1% resistors move a reading by up to 1.9%, and the ADC's low reference adds 0.9%.
_GAIN_PERCENT = const(3)
# The ADC also reads up to 20 codes at ground. This is that much, before the usual divider.
_OFFSET_MV = {"vs": 200, "vsd": 40}


def judge(rail: str, reading_mv: int, limits: "tuple[int, int]") -> "bytes | None":
    """`OK` or `MARGINAL`, or None if the rail is surely outside `limits`."""
    least, most = limits
    if not _lowest_reading(least) <= reading_mv <= _highest_reading(rail, most):
        return None
    if _highest_reading(rail, least) <= reading_mv <= most:
        return OK
    return MARGINAL


def _lowest_reading(true_mv: int) -> int:
    return true_mv * (100 - _GAIN_PERCENT) // 100


def _highest_reading(rail: str, true_mv: int) -> int:
    return true_mv * (100 + _GAIN_PERCENT) // 100 + _OFFSET_MV[rail]


def volts(millivolts: int) -> str:
    return "%d.%02d" % divmod((millivolts + 5) // 10, 100)
