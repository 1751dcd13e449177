"""One exception per error code: raised in the dongle, and again under that name on the host."""

# Ends the message of a burn or a lock that failed with written=0.
NOTHING_WRITTEN = " Nothing was written."


class GammaprogError(Exception):
    """Base of every error that gammaprog raises on purpose."""


class DongleError(GammaprogError):
    """An `err` reply: its `code`, its `message` and its `key=value` `fields`."""

    code = "internal"

    def __init__(self, message: str, fields: "dict[str, str] | None" = None) -> None:
        super().__init__(message)
        self.message = message
        self.fields = fields or {}

    @property
    def written(self) -> "int | None":
        """After a failed burn or lock, how many words may have changed. 0 means none did."""
        return int(self.fields["written"]) if "written" in self.fields else None


class RequestSyntaxError(DongleError):
    """The request is malformed or incomplete."""

    code = "syntax"


class RangeError(DongleError):
    """A code, channel, bank or option is outside what the chip takes."""

    code = "range"


class ChecksumError(DongleError):
    """The request's checksum is missing or wrong."""

    code = "checksum"


class UnsupportedError(DongleError):
    """The board does not wire it, or the chip does not have it."""

    code = "unsupported"


class NoChipError(DongleError):
    """Nothing acknowledges the address."""

    code = "nochip"


class WrongChipError(DongleError):
    """What answers is not the chip or the EEPROM that was expected."""

    code = "wrongchip"


class BusError(DongleError):
    """A transfer failed, two reads disagreed, or a line is stuck."""

    code = "bus"


class SupplyError(DongleError):
    """A sensed rail is outside the range that storing needs."""

    code = "supply"


class ConfirmError(DongleError):
    """The confirmation token is missing, or belongs to another burn."""

    code = "confirm"


class LockedError(DongleError):
    """The memory is write-disabled."""

    code = "locked"


class ConflictError(DongleError):
    """What one-time memory holds rules the request out."""

    code = "conflict"


class WornError(DongleError):
    """A word has no writes left."""

    code = "worn"


class ProtectedError(DongleError):
    """Someone else's data is where the curve would go."""

    code = "protected"


class VerifyError(DongleError):
    """The panel does not hold, or did not do, what was asked."""

    code = "verify"


class SensorError(DongleError):
    """The light sensor is in the dark, or saturated."""

    code = "sensor"


class InternalError(DongleError):
    """A defect in the firmware."""

    code = "internal"
