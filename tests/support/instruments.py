"""Instruments as their protocols describe them, looking at a simulated panel's light."""

import re
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path


class Mock:
    """`replies` overrides the answer to a command. `heard` lists them all."""

    END = b"\n"

    def __init__(self, panel):
        self.panel, self.replies, self.heard, self._unread = panel, {}, [], b""

    def __call__(self, data):
        *lines, self._unread = (self._unread + data).split(self.END)
        answers = []
        for line in map(bytes.decode, lines):
            self.heard.append(line)
            answers.append(self.replies[line] if line in self.replies else self.answer(line))
        return b"".join(each.encode("latin-1") + self.END for each in answers if each is not None)

    def luminance(self):
        return self.panel.light.luminance()


class Ca410(Mock):
    END = b"\r"
    zeroed, mode, unit, warnings = False, "MMS,0", "1", 4
    sync, method = "SCS,2", "FMS,1"  # left so by another program: external, and JEITA

    def answer(self, command):
        if command == "IDO,0,1":
            return "OK00,CA-410,00800,CA-VP427A       ,Ver.1.80.0002,80005086,"
        if command in ("STR,23", "STR,6"):
            return f"OK00,{2 * self.zeroed if command == 'STR,23' else self.unit}"
        if command == "MES,1" and self.sync == "SCS,2":
            return "ER20"
        if command == "MES,1" and self.zeroed:
            level = self.luminance() / (1 if self.unit == "1" else 3.426259)
            flicker = self.panel.true_flicker() if self.mode == "MMS,2" else -99999999
            flicker = flicker if self.method == "FMS,0" else -99999999
            level = -99999999 if self.mode == "MMS,2" else level
            return f"OK{self.warnings:02},P1,0,0.3362781,0.3559744,{level:.8g},-0.01,{flicker}"
        if command == "ZRC":
            self.zeroed, self.warnings = True, self.warnings & ~2
        elif command in ("MMS,1", "MMS,2"):
            self.mode = command
        elif re.fullmatch(r"SCS,(3|4,\d+\.\d\d)", command):
            self.sync = command
        elif command in ("FMS,0", "FMS,1"):
            self.method = command
        elif command not in ("MDS,0", "FCS,0,0", "FSC,3"):
            return "ER10"
        return "OK00"


class Cr100(Mock):
    level, least = 0, 0.0  # `least` is the bottom of the range in use

    def answer(self, command):
        if command == "M":
            self.level = self.luminance()
            if 0 < self.level < self.least:
                return "ER:-304:M:Light intensity too low for range\r"
            return "OK:0:M:No errors\r" if self.level else "ER:-305:M:Too dark to measure\r"
        values = {
            "RC Model": "CR-100",
            "RC ID": "A00102",
            "RM XYZ": ",".join(f"{self.level * part:.3e}" for part in (0.95, 1, 1.09)),
        }
        return f"OK:0:{command}:{values[command]}\r" if command in values else "ER:-500::Bad\r"


class PGenerator(Mock):
    END = b"\x02\r"
    bits = 8

    def answer(self, command):
        patch = r"RGB=RECTANGLE(?:8bit)?;1920,1080;0;(\d+),\1,\1;\d+,\d+,\d+;0,0,0,0;-1"
        if found := re.fullmatch(patch, command):
            bits = 8 if "8bit" in command else self.bits
            self.panel.light.show(int(found[1]) / (2**bits - 1))
            return "OK"
        return {
            "IS_ALIVE": "ALIVE",
            "CMD:GET_RESOLUTION": "OK:1920x1080",
            "CMD:GET_PGENERATOR_CONF_RGB_QUANT_RANGE": "OK:2",
            "CMD:GET_PGENERATOR_CONF_MAX_BPC": f"OK:{self.bits}",
            "QUIT": None,
        }.get(command, "ERR")


class Listening:
    """A mock on a loopback port."""

    def __init__(self, answer):
        self._answer, self._server = answer, socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        while self._server.fileno() >= 0:
            with suppress(OSError), self._server.accept()[0] as client:
                while data := client.recv(65536):
                    client.sendall(self._answer(data))

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._server.close()


_SPOTREAD = """\
import sys
from pathlib import Path
Path("runs").open("a").write(" ".join(sys.argv[1:]) + "\\n")
if "-v" in sys.argv:
    print("Instrument Type:   Datacolor SpyderX\\nSerial Number:     0123")
print(Path("says").read_text() if "-N" in sys.argv else "Calibration complete")
"""


def stand_in_for_spotread(monkeypatch, says):
    """It is all that is on the PATH, since the real one would open this machine's devices."""
    Path("bin").mkdir(exist_ok=True)
    Path("bin/spotread").write_text(f"#!{sys.executable}\n{_SPOTREAD}")
    Path("bin/spotread").chmod(0o755)
    Path("says").write_text(says)
    monkeypatch.setenv("PATH", str(Path("bin").resolve()))
