"""Program TI's LCD gamma buffers through an RP2040 dongle. Start with `Dongle.open()`."""

import serial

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
    SensorError,
    SupplyError,
    UnsupportedError,
    VerifyError,
    WornError,
    WrongChipError,
)

from .dongle import Dongle
from .dongle.replies import Burned, Check, ChipInfo, Info, Light, Played, Sense, Status
from .errors import InputError, LightError, LinkError, PanelChangedError, RecordError, TrimError

__version__ = VERSION

serial.protocol_handler_packages.append("gammaprog.sim")  # loaded when sim:// is first opened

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
    "Light",
    "LightError",
    "LinkError",
    "LockedError",
    "NoChipError",
    "PanelChangedError",
    "Played",
    "ProtectedError",
    "RangeError",
    "RecordError",
    "RequestSyntaxError",
    "Sense",
    "SensorError",
    "Status",
    "SupplyError",
    "TrimError",
    "UnsupportedError",
    "VerifyError",
    "WornError",
    "WrongChipError",
]
