"""How long the command takes to start, against the imports that it cannot do without."""

import compileall
import statistics
import subprocess
import sys
import time
from pathlib import Path

COMMANDS = [
    [sys.executable, "-c", "import serial, click"],
    [str(Path(sys.executable).with_name("gammaprog")), "--port", "sim://buf08821a", "readback"],
]


def milliseconds(command):
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return 1000 * (time.perf_counter() - start)


for package in ("firmware/gammacore", "host_tools"):  # as an install does
    compileall.compile_dir(Path(__file__).parents[2] / package, quiet=1)
rounds = [[milliseconds(command) for command in COMMANDS] for _ in range(31)]
imports, readback = (statistics.median(times) for times in zip(*rounds, strict=True))
print(f"readback {readback:.0f} ms, imports {imports:.0f} ms: {readback / imports:.1f} times")
