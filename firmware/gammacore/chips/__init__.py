"""The chips. A new one is a file here and an entry in `CHIPS`."""

from .base import Chip
from .buf08821 import Buf08821A, Buf08821B
from .buf12840 import Buf12840
from .buf20820 import Buf20820

__all__ = ["BY_NAME", "CHANNEL_NAMES", "CHIPS", "CURVE_LENGTHS", "Chip"]

CHIPS: "tuple[type[Chip], ...]" = (Buf20820, Buf08821A, Buf08821B, Buf12840)

BY_NAME = {chip.NAME: chip for chip in CHIPS}
CHANNEL_NAMES = {name.encode(): name for chip in CHIPS for name in chip.CHANNELS}
CURVE_LENGTHS = [len(chip.CHANNELS) for chip in CHIPS]
