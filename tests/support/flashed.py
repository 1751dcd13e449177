"""Emulated boards with our firmware on them, started once in each process."""

import functools

import pytest

from gammaprog.dongle.boards import load_board
from gammaprog.dongle.flash import build
from gammaprog.sim import Panel

from .image import uf2_path
from .process import posix_only
from .rigs import EmulatorRig


def on_rp2040(board):
    """Tests of one board share a worker, and so one flashed emulator."""
    reason = f"no MicroPython image at {uf2_path()}: make test-rp2040 downloads it"
    return [
        pytest.mark.rp2040,
        posix_only,
        pytest.mark.xdist_group(board),
        pytest.mark.skipif(not uf2_path().is_file(), reason=reason),
    ]


def marked(board):
    """`on_rp2040` as a decorator."""

    def mark(test):
        for each in on_rp2040(board):
            test = each(test)
        return test

    return mark


def pico_with(files, board="pico"):
    """A stock MicroPython that holds `files`, by their paths."""
    from littlefs import LittleFS

    from .emulator import DISK_START, FLASH_BYTES, Pico

    disk = LittleFS(block_size=4096, block_count=(FLASH_BYTES - DISK_START) // 4096, prog_size=256)
    for name, data in files.items():
        disk.makedirs(f"/{name}".rpartition("/")[0] or "/", exist_ok=True)
        with disk.open(name, "wb") as file:
            file.write(data)
    return Pico(uf2_path(), load_board(board), Panel("buf20820"), disk.context.buffer)


@functools.cache
def flashed(board, boot_py=""):
    """A board with what `gammaprog flash` would take a minute to copy."""
    files = build(load_board(board))
    if boot_py:
        files["boot.py"] = boot_py.encode()
    pico = pico_with(files, board)
    assert f"board={board} " in pico.exchange(b"info\n")[0].decode()
    return EmulatorRig(pico)
