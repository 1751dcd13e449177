"""The dongle's logic, free of I/O: it runs unchanged on MicroPython and CPython."""

VERSION = "0.4.0"
