"""A dongle on a simulated panel, three ways: CPython, the micropython command, and the emulator."""

import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pytest

from gammaprog.sim import Panel, Simulator
from gammaprog.sim.panel import MODELS

ROOT = Path(__file__).resolve().parents[2]
CHIPS = list(MODELS)


def curve_for(panel, shift=0):
    """A falling curve for every channel, with a VCOM that every chip takes."""
    return {
        name: 420 + n + shift if "vcom" in name else 933 - 47 * n + shift
        for n, name in enumerate(panel.chip.CHANNELS)
    }


def pairs(codes):
    return " ".join(f"{name}={code}" for name, code in codes.items())


def token(chip, what):
    """As the protocol manual defines it."""
    return f"{zlib.crc32(f'{chip} {what}'.encode()):08x}"


def sealed(text):
    return f"{text} *{zlib.crc32(text.encode()):08x}"


class Rig:
    """Speaks the line protocol as a terminal would. A subclass gives `send` and `_seat`."""

    def seat(self, chip, **options):
        panel = Panel(chip, **options)
        self._seat(panel)
        return panel

    def ready(self, chip, **options):
        """Seat a panel, and name its EEPROM if it has one."""
        panel = self.seat(chip, **options)
        if panel.eeprom:
            self.ok(f"chip {chip} eeprom={panel.eeprom.part} layout={panel.layout}")
        return panel

    def ask(self, line):
        reply = self.send(line.encode() + b"\n").decode()
        assert reply.count("\n") == 1 and reply.endswith("\n"), reply
        return reply[:-1]

    def ok(self, line):
        reply = self.ask(line)
        assert reply.split()[0] == "ok", reply
        return dict(field.split("=") for field in reply.split()[1:])

    def codes(self, line):
        return {name: int(code) for name, code in self.ok(line).items()}

    def refuses(self, line, code, naming=""):
        reply = self.ask(line)
        assert reply.startswith(f"err {code} ") and naming in reply, reply
        return reply

    def burn_line(self, codes, bank=None):
        confirm = token(self.panel.name, f"bank={bank or 0} {pairs(codes)}")
        curve = pairs(codes)
        if list(codes) == self.panel.chip.CHANNELS:
            curve = " ".join(map(str, codes.values()))
        return f"burn {curve}{'' if bank is None else f' bank={bank}'} confirm={confirm}"

    def burn(self, codes, bank=None):
        return self.ok(self.burn_line(codes, bank))

    def lock_line(self):
        return f"lock confirm={token(self.panel.name, 'lock')}"


class SimRig(Rig):
    def __init__(self, board="pico_line"):
        self.simulator = Simulator("buf20820", board=board)
        self.hardware = self.simulator.hardware
        self.wired = self.hardware.wired

    panel = property(lambda self: self.hardware.panel)
    wires = property(lambda self: self.hardware.wires)
    levels = property(lambda self: self.hardware.levels)

    def _seat(self, panel):
        self.simulator.seat(panel)

    def send(self, data):
        return self.simulator.feed(data)

    def wait(self, ms):
        self.hardware.wait_ms(ms)

    def video(self, hz):
        self.hardware.frame_us = hz and 1e6 / hz

    def press(self):
        self.hardware.pressed = True


class MicroPythonRig(SimRig):
    """The core runs in the micropython command, and calls back here for its hardware."""

    def __init__(self, board="pico_line"):
        if sys.platform == "win32":
            pytest.skip("there is no micropython command for Windows")
        super().__init__(board)
        command = shutil.which("micropython", path=str(Path(sys.executable).parent))
        script = Path(__file__).with_name("bridge_device.py")
        self._process = subprocess.Popen(
            [command, str(script), str(ROOT / "firmware")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._run(("boot", self.hardware.name, self.hardware.serial, sorted(self.wired)))

    def close(self):
        self._process.communicate()

    def send(self, data):
        replies = b""
        for line in filter(None, data.replace(b"\r", b"\n").split(b"\n")):
            self.hardware.wait_us(1000)
            replies += self._run(("line", line[:513]))
        return replies

    def _run(self, message):
        while True:
            print(repr(message), file=self._process.stdin, flush=True)
            name, *arguments = eval(self._process.stdout.readline())
            if name == "done":
                return arguments[0]
            try:
                message = ("result", self._serve(name, *arguments))
            except OSError as error:
                message = ("error", error.args[0])

    def _serve(self, name, *arguments):
        if name == "write":
            return self.hardware.open_i2c(arguments[0]).writeto(*arguments[1:])
        if name == "read":
            buffer = bytearray(arguments[2])
            self.hardware.open_i2c(arguments[0]).readfrom_into(arguments[1], buffer)
            return bytes(buffer)
        if name == "sample_light":
            return list(self.hardware.sample_light(*arguments))
        if name == "output":
            return self.hardware.outputs[arguments[0]](arguments[1])
        if name == "on_vsync":
            edge = (lambda _: self._run(("edge",))) if arguments[0] else None
            return self.hardware.on_vsync(edge)
        return getattr(self.hardware, name)(*arguments)


class EmulatorRig(Rig):
    """One flashed board serves many tests, because it takes the emulator long to boot."""

    def __init__(self, pico):
        self.pico, self.wired = pico, pico.board.wired
        self.dirty = True

    panel = property(lambda self: self.pico.panel)
    wires = property(lambda self: self.pico.wires)
    levels = property(lambda self: self.pico.levels)

    def clean(self):
        """As after power-up."""
        self.pico.video(None)
        self.pico.rise_ns.update(scl=0, sda=0)
        self.pico.i2c.timed = False  # which makes the datasheets' waits harder to meet
        self.seat("buf20820").power_off()
        if self.dirty:
            self.restart()
        self.refuses("latch", "nochip")  # so it forgets the last chip
        self.dirty = False

    def restart(self, first=""):
        """Run main.py again without loading its modules again."""
        self.pico.exchange(b"\x03", b">>> ")
        self.pico.exchange(f"{first}exec(open('main.py').read())\r".encode(), b"\r\n")
        self.pico.exchange(b"led\n", b'off."\n')

    def _seat(self, panel):
        self.pico.seat(panel)

    def send(self, data):
        self.dirty |= data.startswith((b"chip ", b"speed", b"bank ", b"cache", b"queue", b"led"))
        return self.pico.exchange(data)[0]

    def wait(self, ms):
        self.pico.wait(ms)

    def video(self, hz):
        self.pico.video(hz)

    def press(self, ms=15):
        for level, hold in ((0, ms), (1, 1)):
            self.pico.set_input("button", level)
            self.pico.wait(hold)
