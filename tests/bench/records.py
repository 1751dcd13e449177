"""A look-up, the report and the exports with a million records: python -m bench.records [COUNT]"""

import os
import random
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gammaprog.line import Record, Records, Station
from gammaprog.records.record import COLUMNS
from support.light import lit, write_recipe

CODES = {"0": {f"out{n}": 1000 - 110 * n for n in range(1, 9)} | {"vcom": 430}}


def plain(path):
    with Records(path) as records:
        codes = dict.fromkeys(["codes_before", "codes_intended", "codes_after"], CODES)
        records.save(
            Record("SN0", "s", "o", "r", "0" * 64, "buf08821a", outcome="pass", vcom=430, **codes)
        )


def calibrated(path):
    """One real record of a calibration, which is four times as long as any other."""
    recipe = write_recipe(Path(path).with_name("r.toml"), vcom="trim = [400, 470]")
    with Records(path) as records, lit(recipe, "seed=5") as (dongle, _, optics):
        station = Station(recipe, records, station="s", operator="o", optics=lambda _: optics)
        assert station.process(dongle, "SN0", lambda *_: 430).outcome == "pass"


def fill(path, count, first):
    first(path)
    same = ", ".join(column for column in COLUMNS if column not in ("serial", "uid"))
    with sqlite3.connect(path) as db:
        db.execute(
            f"""WITH RECURSIVE counted(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counted LIMIT ?)
            INSERT INTO attempts (serial, uid, revision, run, {same})
            SELECT 'SN' || n, printf('%032x', n), n + 2, run, {same} FROM counted, attempts""",
            [count - 1],
        )
    db.close()


def command(*arguments):
    """Seconds, and peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "gammaprog", *arguments], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{time.perf_counter() - start:.1f} s, {usage.ru_maxrss / 1024:.0f} MB"


def measure(count):
    with tempfile.TemporaryDirectory() as folder:
        path = os.environ["GAMMAPROG_RECORDS"] = str(Path(folder, "records.sqlite"))
        fill(path, count, plain)
        times = []
        for n in random.Random(0).sample(range(count), 200):
            start = time.perf_counter()
            with Records(path, create=False) as records:
                assert len(records.of_serial(f"SN{n}")) == 1
            times.append(1000 * (time.perf_counter() - start))
        print(
            f"{count} records: open and look up, median {statistics.median(times):.2f} ms, worst {max(times):.2f} ms"
        )
        print("  records show:", command("records", "show", "SN7"))
        print("  records summary:", command("records", "summary"))
        print("  records report:", command("records", "report", f"{folder}/out.html"), flush=True)
        for suffix in ("csv", "jsonl", "xlsx"):
            print(
                f"  export {suffix}:",
                command("records", "export", f"{folder}/out.{suffix}"),
                flush=True,
            )


def measure_calibrated(count):
    with tempfile.TemporaryDirectory() as folder:
        path = os.environ["GAMMAPROG_RECORDS"] = str(Path(folder, "records.sqlite"))
        fill(path, count, calibrated)
        took = command("records", "report", f"{folder}/out.html")
        print(
            f"  report of calibrations, {Path(path).stat().st_size / 1e6:.0f} MB: {took}",
            flush=True,
        )


for size in (10_000, int(sys.argv[1]) if sys.argv[1:] else 1_000_000):
    measure_calibrated(size)
    measure(size)
