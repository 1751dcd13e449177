"""Request times on the emulated RP2040, in emulated time: the tables of docs/performance.md."""

import statistics
from concurrent.futures import ProcessPoolExecutor

from gammaprog.dongle.boards import load_board
from gammaprog.sim import Panel
from gammaprog.sim.eeprom import PARTS, WRITE_US
from support.emulator import Pico
from support.flashed import flashed
from support.protocol_emu import stream
from support.rigs import SimRig, curve_for, sealed
from support.timing import intervals

# The same firmware, but polled a character at a time, and with a transfer for each channel.
PLAIN = """\
import select, sys
from gammacore.chips.base import Chip
Chip._runs = lambda self, channels: [(bytearray(3), n, 1) for n in channels]
session, poll, line = Session(hardware), select.poll(), ""
poll.register(sys.stdin, select.POLLIN)
print("ready")
while True:
    if poll.poll(100):
        char = sys.stdin.read(1)
        if char == "\\n":
            sys.stdout.buffer.write(session.handle(line.encode()))
            line = ""
        else:
            line += char
"""
# The least that stdio can cost: a request's first word is the length of its reply.
STDIO = """\
import sys
read, write, replies = sys.stdin.buffer.readline, sys.stdout.buffer.write, {n: b"." * (n - 1) + b"\\n" for n in (3, 203)}
print("ready")
while True:
    write(replies[3 if read()[0] == 46 else 203])
"""


def bare(panel):
    return " ".join(map(str, curve_for(panel).values()))


def buf20820(rig):
    panel = rig.seat("buf20820")
    rig.ok("chip buf20820")
    rig.ok(f"cache {bare(panel)} slot=1")
    rig.ok("show 1")


def repeated(line):
    def request(rig, n):
        if n == 0:
            buf20820(rig)
        return line(rig)

    return request, 15


def burn(chip, bank=None, **build):
    def request(rig, n):
        panel = rig.ready(chip, **build)
        if n == 0:
            rig.ok(f"chip {chip}" + "".join(f" {key}={value}" for key, value in build.items()))
        return rig.burn_line(curve_for(panel), bank)

    return request, 3


ROWS = {  # by board: the request, and its repeats
    "pico": {
        "`set`, 20 bare codes, `latch`": repeated(lambda rig: f"set {bare(rig.panel)} latch"),
        "the same, tagged": repeated(lambda rig: sealed(f"@1a2b set {bare(rig.panel)} latch")),
        "`readback`, 20 channels": repeated(lambda rig: "readback"),
        "the same again, tagged": repeated(lambda rig: sealed("@1a2b readback")),
        "`show`, 20 channels": repeated(lambda rig: "show 1"),
        "`burn`, blank BUF20820": burn("buf20820"),
        "`burn`, one BUF08821 bank": burn("buf08821a"),
        "`burn`, one BUF12840 bank, blank 24C02": burn("buf12840", eeprom="24c02"),
        "`burn`, one BUF12840 bank, blank 24C04": burn("buf12840", eeprom="24c04"),
        "`burn`, one BUF12840 bank, blank 24C64": burn("buf12840", eeprom="24c64"),
    },
    "pico_line": {"`burn`, BUF08821 `bank=1`, on `pico_line`": burn("buf08821a", bank=1)},
}


def median_us(rig, request, repeats):
    times = []
    for n in range(repeats):
        line = request(rig, n)
        rig.wait(0.3)
        reply, us = rig.pico.exchange(line.encode() + b"\n")
        assert b"ok" in reply[:9], reply
        times.append(us)
    return statistics.median(times)


def take_over(pico, source):
    pico.exchange(b"\x03", b">>> ")
    pico.exchange(b"\x01", b"exit\r\n>")
    pico.exchange(source.encode() + b"\x04", b"ready\r\n")


def stdio_cost(pico):
    """Microseconds, from the bytes in and out."""
    take_over(pico, STDIO)
    least, long_in, long_out = (
        pico.exchange(line)[1] for line in (b".\n", b"." * 101 + b"\n", b"!\n")
    )
    pico.exchange(b"\x03", b"\x04>")
    pico.exchange(b"\x02", b">>> ")
    return lambda into, out: (
        least + (long_in - least) * (into - 2) / 100 + (long_out - least) * (out - 3) / 200
    )


def floor(board, request):
    """From the simulator, where computing is free: bus time with waits, transfers, bytes in and out."""
    rig = SimRig(board)
    line = request(rig, 0).encode()
    hardware, eeprom = rig.hardware, rig.panel.eeprom
    rig.panel.transfers.clear()
    start = hardware.now
    reply = rig.simulator.session.handle(line)
    work = hardware.now - start
    if eeprom:  # the floor has only as many writes as the part's own pages call for
        work -= WRITE_US * (eeprom.cycles - -(-24 // PARTS[eeprom.part][1]))
    transfers = sum(not each.startswith("50 r nack") for each in rig.panel.transfers)
    return work, transfers, len(line) + 1, len(reply)


def requests(board):
    rig = flashed(board)
    rows = ROWS[board]
    ours = {name: median_us(rig, request, repeats) for name, (request, repeats) in rows.items()}
    notes = dynamic(rig) if board == "pico_line" else power_up(rig) + slow_stores(rig)
    stdio = stdio_cost(rig.pico)
    take_over(rig.pico, PLAIN)
    lines = []
    for name, (request, _) in rows.items():
        plain = median_us(rig, request, 3)
        work, transfers, into, out = floor(board, request)
        least = work + stdio(into, out)
        cells = [
            f"{us / 1000:.2f}"
            for us in (ours[name], least, plain, work, least - work, ours[name] - least)
        ]
        lines.append(f"| {name} | {' | '.join(cells)} | {transfers} |")
    return lines, notes


def power_up(rig):
    pico = Pico(rig.pico.flash_contents(), load_board("pico"), Panel("buf20820"))
    pico.exchange(b"info\n")
    ready = pico.usb.last_byte_us
    heap = pico.python(
        "import gc; kept = Session(hardware); kept.handle(b'chip'); gc.collect(); print(gc.mem_free())"
    )
    return [
        f"Power-up to the first reply: {ready / 1e6:.2f} s",
        f"Free heap: {int(heap) // 1000} kB",
    ]


def slow_stores(rig):
    bus, notes = rig.pico.i2c, []
    for khz in (400, 100, 10, 2):
        panel = rig.seat("buf20820")
        rig.ok(f"chip buf20820 store_khz={khz}")
        bus.spans.clear()
        reply, us = rig.pico.exchange(rig.burn_line(curve_for(panel)).encode() + b"\n")
        assert reply.startswith(b"ok written=20"), reply
        store_us = next(took for transfer, took in bus.spans if transfer.startswith("74 w 00 4"))
        notes.append(
            f"store_khz={khz}: a store is {store_us / 1000:.2f} ms on the bus; "
            f"a blank BUF20820's burn {us / 1000:.1f} ms"
        )
    return notes


def dynamic(rig):
    pico, notes = rig.pico, []
    buf20820(rig)
    before = pico.i2c.busy_us
    rig.ok("show 1")
    notes.append(f"20 channels on the bus at 400 kHz: {pico.i2c.busy_us - before:.0f} us")
    rig.ok("speed 3400")
    rig.ok("show 1")
    pico.edges.clear()
    took = pico.exchange(b"show 1\n")[1]
    notes.append(
        f"In high-speed mode: {pico.edges[-1][0] - pico.edges[0][0]:.0f} us; `show` {took:.0f} us"
    )
    rig.ok("readback")
    least = {}
    for limits, name, ns in intervals(pico.edges):
        key = (limits.get("period"), name, limits[name])
        least[key] = min(ns, least.get(key, ns))
    notes += [
        f"  least {name}: {ns:.0f} ns, limit {limit}" for (_, name, limit), ns in least.items()
    ]
    rig.ok("speed 400")
    played, delays = stream(rig, frames=1000)
    notes.append(
        f"Stream at 240 Hz: {played}; edge to switch {min(delays):.0f} to {max(delays):.0f} us"
    )
    return notes


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(requests, ROWS))
    print(
        "| ms at 400 kHz | median | floor | plain | bus and waits | stdio | computing | transfers |"
    )
    print("|---" * 8 + "|")
    for part in (0, 1):
        print(*(line for result in results for line in result[part]), sep="\n", end="\n\n")
