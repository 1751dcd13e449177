"""Program TI's LCD gamma buffers through an RP2040 dongle. Start with `Dongle.open()`."""

from gammacore import VERSION
from gammacore.errors import (
    BusError,
    ChecksumError,
    ConfirmError,
    ConflictError,
    DongleError,
    GammaprogError,
    InternalError,
    LockedError,
    NoChipError,
    ProtectedError,
    RangeError,
    RequestSyntaxError,
    SupplyError,
    UnsupportedError,
    VerifyError,
    WornError,
    WrongChipError,
)

from .dongle import Dongle
from .errors import InputError, LinkError, RecordError, TrimError
from .replies import Burned, Check, ChipInfo, Info, Played, Sense, Status

__version__ = VERSION

__all__ = [
    "Burned",
    "BusError",
    "Check",
    "ChecksumError",
    "ChipInfo",
    "ConfirmError",
    "ConflictError",
    "Dongle",
    "DongleError",
    "GammaprogError",
    "Info",
    "InputError",
    "InternalError",
    "LinkError",
    "LockedError",
    "NoChipError",
    "Played",
    "ProtectedError",
    "RangeError",
    "RecordError",
    "RequestSyntaxError",
    "Sense",
    "Status",
    "SupplyError",
    "TrimError",
    "UnsupportedError",
    "VerifyError",
    "WornError",
    "WrongChipError",
]
