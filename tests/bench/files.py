"""The costliest files that we can think of within the size limit: time and memory to an answer."""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.tables import ods, saved, unzipped, workbook, xls, zipped

ROWS = [["Channel", "Code"], *([f"OUT{n}", 1000 - 100 * n] for n in range(1, 9))]
CSV = "".join(f"{a},{b}\n" for a, b in ROWS)


def with_part(name, change):
    members = unzipped(saved(workbook(Gamma=ROWS, Raw=[[1]])))
    return zipped(members | {name: change(members[name])})


def sheet(number, rows, after=""):
    end = "</sheetData>"
    return with_part(
        f"xl/worksheets/sheet{number}.xml", lambda xml: xml.replace(end, rows + end + after)
    )


def far_cells():
    book = workbook(Gamma=ROWS, **{f"s{n}": [] for n in range(8)})
    for each in book.worksheets[1:]:
        each["XFD1048576"] = "x"
    return saved(book)


def texts(count, size):
    chance = random.Random(0)
    return ["".join(chance.choices("abcdefgh vout12=.", k=size)) for _ in range(count)]


def files():
    number = "<c><v>1</v></c>"
    yield "far cells on eight sheets", far_cells()
    yield "a sheet of raw numbers", sheet(2, f"<row>{number * 100}</row>" * 1590)
    yield "raw numbers under the curve", sheet(1, f"<row>{number * 100}</row>" * 590)
    yield "empty cells", sheet(2, "<row>" + "<c/>" * 1_200_000 + "</row>")
    yield "merged cells", sheet(1, "", '<mergeCell ref="A1:XFD1048576"/>' * 100_000)
    yield (
        "styles",
        with_part(
            "xl/styles.xml", lambda x: x.replace("</cellXfs>", "<xf/>" * 590_000 + "</cellXfs>")
        ),
    )
    yield (
        "ods repeats",
        ods(
            ROWS,
            after='<t:table-row t:number-rows-repeated="1000000"><t:table-cell t:number-columns-repeated="16000"><x:p>x</x:p></t:table-cell></t:table-row>',
        ),
    )
    yield (
        "xls, a far cell in each row",
        xls(ROWS, lambda s: [s.write(r, 255, 1) for r in range(20, 65536)]),
    )
    yield (
        "xls numbers",
        xls(ROWS, lambda s: [s.write(r, c, 1.5) for r in range(20, 1300) for c in range(100)]),
    )
    yield "CSV numbers", ("1," * 50 + "\n") * 49_000
    yield "CSV commas", ("," * 19_000 + "\n") * 260
    yield "CSV notes", CSV + "\n".join(texts(59_000, 80))
    yield "CSV long notes", CSV + "\n".join(texts(4900, 1000))
    yield (
        "a log of 59 panels",
        "SN,Channel,Code\n" + "".join(f"S{n // 8},OUT{n % 8 + 1},900\n" for n in range(470)),
    )
    yield "CSV channels", "OUT1,100,OUT2,200\n" * 14_000
    yield "CSV channels across", ("OUT1," * 3000 + "\n" + "100," * 3000 + "\n") * 9
    yield "CSV columns", "".join(f"OUT{n}" + ",100" * 470 + "\n" for n in range(1, 9))
    yield "CSV readings", "V,Lv\n" + "".join(f"{n / 3800},{1 + n}\n" for n in range(24_900))
    yield (
        "CSV unknown columns",
        "".join(f"OUT{n % 8 + 1}" + f",{999 - n}" * 8 + "\n" for n in range(6500)),
    )
    yield (
        "CSV remarks",
        "".join(
            f"OUT{n % 8 + 1},{n},900,900,900,900" + f",{'or 795 ' * 100}" * 12 + "\n"
            for n in range(48)
        ),
    )
    yield "CSV constants", CSV + "Stufen,1024\n" * 29_000
    yield "comments above blanks", "# a comment\n" * 59_000 + CSV.replace(",", " ")
    yield "C defines", "#define A_B_C_D_E_F_G 900\n" * 1900
    yield "one line of pairs", "out1=1 " * 2800
    yield "a JSON list", "[" + '{"channel":"out1","code":1},' * 170_000 + "{}]"
    yield (
        "JSON keys",
        "{"
        + ",".join(
            f'"out1{" " * (n % 50)}{"_" * (n // 50 % 50)}{"#" * (n // 2500)}":1'
            for n in range(60_000)
        )
        + "}",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files():
            path = Path(folder, "file.json" if "JSON" in name else "file.dat")
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
            job = ["fit", "--greys", "0,64,160,255"] if "readings" in name else ["show"]
            command = [
                sys.executable,
                "-m",
                "gammaprog",
                "curve",
                *job,
                path,
                "--chip",
                "buf08821a",
                "--vs",
                "15",
            ]
            # Through a small parent, since a child's peak memory starts from its parent's.
            parent = "import resource, subprocess, sys; print(subprocess.run(sys.argv[1:], capture_output=True).returncode, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)"
            start = time.perf_counter()
            status, mb = subprocess.check_output(
                [sys.executable, "-c", parent, *command], text=True
            ).split()
            print(
                f"{name:30} {os.path.getsize(path) // 1000:5} kB  status {status}  {time.perf_counter() - start:4.1f} s {mb:>4} MB",
                flush=True,
            )
