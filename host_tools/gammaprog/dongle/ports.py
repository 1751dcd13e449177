"""Finding and opening serial ports."""

import errno
import os
import sys
from dataclasses import dataclass

import serial

from ..errors import InputError, LinkError

_PICO = (0x2E8A, 0x0005)  # any Pico or XIAO with MicroPython, so only `info` tells ours
OTHER_BOARDS = (
    "Boards from Adafruit, SparkFun, Pimoroni and Waveshare have other USB IDs, and need --port "
    "with their device, such as COM3 or /dev/ttyACM0."
)
_NOT_FUNCTIONING = 31  # Windows' ERROR_GEN_FAILURE
POLL_SECONDS = 0.02

if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    PORT_ERRORS = (OSError, termios.error)


@dataclass(frozen=True)
class UsbPort:
    device: str
    serial_number: str  # lower case, though Windows reports it in upper


def usb_ports() -> list[UsbPort]:
    """The boards that run MicroPython under a Pico's USB ID."""
    for tries_left in reversed(range(3)):
        try:
            from serial.tools.list_ports import comports

            found = [port for port in comports() if (port.vid, port.pid) == _PICO]
            break
        except Exception as error:  # on Windows, when any device leaves during the listing
            if not tries_left:
                raise LinkError(f"Cannot list the serial ports: {error}.") from error
    return [UsbPort(port.device, (port.serial_number or "").lower()) for port in sorted(found)]


def locate(port: str) -> UsbPort:
    """Where a device name, a URL or a USB serial number is now."""
    if "://" in port:
        return UsbPort(port, "")
    for each in usb_ports():
        if port.lower() == each.serial_number or _same_device(port, each.device):
            return each
    if os.path.exists(port) or port.upper().startswith(("COM", "\\\\.\\")):
        return UsbPort(port, "")
    raise LinkError(
        f"There is no port or dongle {port!r}. Check its cable; gammaprog list shows what is here."
    )


def open_port(device: str, timeout: float) -> serial.Serial:
    try:
        return serial.serial_for_url(
            device, 115200, timeout=POLL_SECONDS, write_timeout=timeout, exclusive=True
        )
    except InputError:
        raise
    except (ValueError, *PORT_ERRORS) as error:
        raise LinkError(_why_not(device, error)) from error


def _same_device(one: str, other: str) -> bool:
    if sys.platform == "win32":  # where resolving a port's name would open it
        return one.upper().removeprefix("\\\\.\\") == other.upper()
    return os.path.realpath(one) == os.path.realpath(other)


def _why_not(device: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    # Windows calls both a busy port and a broken one a matter of permission. There pyserial keeps
    # the error only as text, in the user's language, with Windows' own number at the end.
    if str(error).endswith(f", {_NOT_FUNCTIONING})"):
        return f"Windows says that {device} is not functioning. Replug it, or try another cable."
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError(13" in str(error):
        return f"{device} is busy. Close the program that has it open."
    if number == errno.EACCES:
        return (
            f"No permission to open {device}. Join the dialout group and log in again, "
            "or install the udev rule in boards/."
        )
    return f"Cannot open {device}: {error}"
