"""The stock MicroPython image for the emulator. Run this file to download it if it is missing."""

import hashlib
import os
import sys
import urllib.request
from pathlib import Path

from platformdirs import user_cache_path

IMAGES = {  # by the value of MICROPYTHON: the file's name and its SHA-256
    "1.25": (
        "RPI_PICO-20250415-v1.25.0.uf2",
        "e0c40eacf1afc550a6add74888c48bb981b28788a6d75a62a0e2444e997b9864",
    ),
    "1.28": (
        "RPI_PICO-20260406-v1.28.0.uf2",
        "00aedb8431ebea83b470ef909509f16432c5b1b43e8f6eaf015f6f9560bc8152",
    ),
}
VERSION = os.environ.get("MICROPYTHON") or "1.25"
if VERSION not in IMAGES:
    sys.exit(f"MICROPYTHON must be {' or '.join(IMAGES)}. For any other, set MICROPYTHON_UF2.")
NAME, SHA256 = IMAGES[VERSION]
URL = f"https://micropython.org/resources/firmware/{NAME}"


def uf2_path():
    return Path(os.environ.get("MICROPYTHON_UF2") or user_cache_path("gammaprog") / NAME)


def download(path, url=URL):
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            image = response.read()
    except OSError as error:
        sys.exit(f"Cannot download {url} ({error}). Put it at {path}, or set MICROPYTHON_UF2.")
    if hashlib.sha256(image).hexdigest() != SHA256:
        sys.exit(f"{url} is not the image that was expected, and was not saved.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(image)


if __name__ == "__main__" and not uf2_path().is_file():
    if os.environ.get("MICROPYTHON_UF2"):
        sys.exit(f"MICROPYTHON_UF2 names {uf2_path()}, which is not a file.")
    download(uf2_path())
