"""Runs in the micropython command: the core, with hardware that asks `MicroPythonRig`."""

import sys
from array import array

sys.path.insert(0, sys.argv[1])

from gammacore.controls import AT_REST
from gammacore.session import Session


def listen():
    """Carry out orders until one is the answer to our own call."""
    global session
    while True:
        text = sys.stdin.readline()
        if not text:
            sys.exit()
        kind, *rest = eval(text)
        if kind == "result":
            return rest[0]
        if kind == "error":
            raise OSError(rest[0])
        if kind == "boot":
            session = Session(Hardware(*rest))
        if kind == "edge":
            session.hardware.vsync(False)
        print(repr(("done", session.handle(rest[0]) if kind == "line" else None)))


def call(*message):
    print(repr(message))
    return listen()


class Port:
    def __init__(self, khz):
        self.khz = khz

    def writeto(self, address, data, stop=True):
        return call("write", self.khz, address, bytes(data), stop)

    def readfrom_into(self, address, buffer):
        buffer[:] = call("read", self.khz, address, len(buffer))


class Hardware:
    simulated = True

    def __init__(self, name, serial, wired):
        self.name, self.serial, self.wired = name, serial, set(wired)
        self.outputs = {
            pin: lambda level, pin=pin: call("output", pin, level)
            for pin in AT_REST
            if pin in wired
        }

    def open_i2c(self, khz):
        return Port(khz)

    def open_high_speed(self):
        return Port(3400)

    light_full_mv = 2450

    def sample_light(self, count):
        return array("H", call("sample_light", count))

    def on_vsync(self, handler):
        self.vsync = handler
        call("on_vsync", bool(handler))

    def __getattr__(self, name):
        return lambda *arguments: call(name, *arguments)


listen()
