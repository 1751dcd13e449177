"""Putting the firmware on a board: mpy-cross, then mpremote, then a reset and `info`."""

import json
import re
import subprocess
import sys
import tempfile
import time
from base64 import b64encode
from binascii import crc32
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import gammacore

from ..errors import InputError, LinkError
from .api import Dongle
from .boards import SOURCES, Board
from .ports import OTHER_BOARDS, UsbPort, locate, open_port, usb_ports
from .replies import Info

OLDEST_MICROPYTHON = (1, 23)
_MPY_FORMAT = (6, 3)
_MPREMOTE_SECONDS = 600
_RETURN_SECONDS = 15
_NO_RP2350 = "The RP2350, which a Pico 2 has, is not supported."

_SURVEY = """\
import os, sys
python = sys.implementation
print("found", sys.platform, python.version[0], python.version[1], getattr(python, "_mpy", 0))
print("machine", getattr(python, "_machine", ""))
def survey(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            survey(path + "/" + name)
        print("has folder", path)
    else:
        from binascii import crc32
        crc = 0
        with open(path, "rb") as file:
            for _ in range(os.stat(path)[6] // 4096 + 1):
                crc = crc32(file.read(4096), crc)
        print("has", crc, path)
for name in os.listdir("/"):
    if name.split(".")[0] in ("gammacore", "gammaboard"):
        survey("/" + name)
"""
# main.py goes first and comes back last, so a flash cut short never runs half a firmware.
_BEGIN = """\
import os
from binascii import a2b_base64, crc32
names = os.listdir("/")
if "main.py" in names:
    with open("/main.py", "rb") as file:
        ours = b"gammaboard" in file.read(4096)
    kept = "main.py.old"
    while kept in names:
        kept += "er"
    if ours:
        os.remove("/main.py")
    else:
        os.rename("/main.py", "/" + kept)
        print("kept", kept)
def put(path, text, crc):
    with open(path, "wb") as file:
        file.write(a2b_base64(text))
    with open(path, "rb") as file:
        if crc32(file.read()) != crc:
            raise OSError(path + " arrived damaged")
"""
_NEW_MAIN = "/gammaboard/main.new"


def build(board: Board) -> dict[str, bytes]:
    """The files that a dongle needs, by their path on it."""
    import mpy_cross

    firmware = SOURCES / "firmware"
    files = {
        "main.py": (firmware / "main.py").read_bytes(),
        "gammaboard/board.json": json.dumps(asdict(board)).encode(),
    }
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "module.mpy")
        for package in (Path(gammacore.__file__).parent, firmware / "gammaboard"):
            for source in sorted(package.rglob("*.py")):
                name = source.relative_to(package.parent)
                command = ["-march=armv6m", "-s", name.as_posix(), "-o", str(output), str(source)]
                if mpy_cross.run(*command).wait():
                    raise InputError(f"mpy-cross could not compile {source}.")
                files[name.with_suffix(".mpy").as_posix()] = output.read_bytes()
    return files


def flash(port: str | None, board: Board, timeout: float, say: Callable[[str], None]) -> Info:
    """Install the firmware, and return what the restarted dongle says of itself."""
    place = _choose(port)
    open_port(place.device, timeout).close()  # for a clear error, if it is busy or not allowed
    files = build(board)
    survey = _mpremote(place.device, [_SURVEY])
    _check_micropython(survey)
    say(f"Copying the firmware to {place.device} ...")
    said = _mpremote(place.device, _install(files, survey), "reset")
    kept = re.search(r"^kept (\S+)", said, re.M)
    if kept:
        say(f"The board had another main.py, which is now {kept[1]}.")
    deadline = time.monotonic() + _RETURN_SECONDS
    while True:
        time.sleep(0.5)  # the port goes away, and may return under another name
        try:
            with Dongle.open(place.serial_number or place.device, timeout=timeout) as dongle:
                info = dongle.info()
            if (info.firmware, info.board) != (gammacore.VERSION, board.name):
                raise LinkError(f"It runs firmware {info.firmware} for board {info.board}.")
            return info
        except LinkError as error:
            if time.monotonic() > deadline:
                raise LinkError(f"The firmware was copied but did not start. {error}") from error


def _choose(port: str | None) -> UsbPort:
    if port and port.startswith("sim://"):
        raise InputError("A simulated dongle needs no flashing.")
    if port:
        return locate(port)
    ports = usb_ports()
    if len(ports) == 1:
        return ports[0]
    if ports:
        found = ", ".join(f"{each.serial_number} on {each.device}" for each in ports)
        raise LinkError(f"Choose a board with --port: {found}.")
    raise LinkError(
        "No board with MicroPython found. Hold BOOTSEL, plug the board in, and copy its .uf2 from "
        "micropython.org to the drive that appears: RPI_PICO for a Pico, RPI_PICO_W for a Pico W, "
        f"or SEEED_XIAO_RP2040 for a XIAO. {_NO_RP2350} {OTHER_BOARDS}"
    )


def _check_micropython(answer: str) -> None:
    found = re.search(r"^found (\S+) (\d+) (\d+) (\d+)", answer, re.M)
    if re.search(r"^machine .*RP2350", answer, re.M):
        raise LinkError(f"This board is not an RP2040. {_NO_RP2350} Nothing was changed.")
    if not found or found[1] != "rp2":
        raise LinkError("This board is not an RP2040 with MicroPython. Nothing was changed.")
    version, mpy = (int(found[2]), int(found[3])), int(found[4])
    has = f"This board has MicroPython {version[0]}.{version[1]}"
    if version < OLDEST_MICROPYTHON:
        raise LinkError(f"{has}, which is too old: install 1.23 or later. Nothing was changed.")
    if (mpy & 0xFF, mpy >> 8 & 3) != _MPY_FORMAT:
        raise LinkError(f"{has}, whose .mpy format is newer than gammaprog's. Nothing was changed.")


def _install(files: dict[str, bytes], survey: str) -> list[str]:
    """Scripts that make the board's files ours. Base64 is faster than `mpremote cp`'s escapes."""
    wanted = {_NEW_MAIN if name == "main.py" else f"/{name}": data for name, data in files.items()}
    folders = {path.rpartition("/")[0] for path in wanted}
    present = {path: crc for crc, path in re.findall(r"^has (\w+) (.+)", survey, re.M)}
    tidy = ""
    for path, crc in present.items():  # a stale .py would shadow its .mpy
        if path not in (folders if crc == "folder" else wanted):
            tidy += f"os.{'rmdir' if crc == 'folder' else 'remove'}({path!r})\n"
    for folder in sorted(folders):
        if present.get(folder) != "folder":
            tidy += f"os.mkdir({folder!r})\n"
    copies = [
        f"put({path!r}, {b64encode(data)!r}, {crc32(data)})"
        for path, data in wanted.items()
        if present.get(path) != str(crc32(data))
    ]
    return [_BEGIN + tidy, *copies, f"os.rename({_NEW_MAIN!r}, '/main.py')"]


def _mpremote(device: str, scripts: list[str], *then: str) -> str:
    # A named port, since mpremote's own choice is the first USB port of any make.
    command = [sys.executable, "-m", "mpremote", "connect", f"port:{device}", "soft-reset"]
    with tempfile.TemporaryDirectory() as folder:
        for number, script in enumerate(scripts):
            Path(folder, f"{number}.py").write_text(script, "utf-8")
            command += ["+", "run", str(Path(folder, f"{number}.py"))]
        try:
            done = subprocess.run(
                [*command, *(word for step in then for word in ("+", step))],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_MPREMOTE_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise LinkError("mpremote hung. Replug the board and flash it again.") from None
    if done.returncode:
        cause = (done.stderr.strip() or done.stdout.strip() or "no reason given").splitlines()[-1]
        raise LinkError(f"mpremote failed ({cause}). Replug the board and flash it again.")
    return done.stdout
