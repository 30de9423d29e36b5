"""Files made to exhaust the reader are refused by a process with little memory, disk and CPU."""

import json
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import pytest
import xlsxwriter

from tests.reader.support import workbook, zipped
from tests.support import ROOT

MB = 1024**2
ROWS = b"8/6/29 1:00,5200\n" * (MB // 17)
# Address space is capped loosely, as Polars reserves far more than it uses. The peak is asserted.
CAPPED_READER = """
import json, resource, sys
for limit, most in (("AS", 4 << 30), ("FSIZE", 20 << 20), ("CPU", 30)):
    resource.setrlimit(getattr(resource, "RLIMIT_" + limit), (most, most))
from pathlib import Path
from portal.marketdata.reader.files import read_file
from portal.marketdata.reader.layouts import PRC
from portal.marketdata.reader.schema import Unreadable

said = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        said[path.name] = f"{read_file(path, [PRC])[0].frame.height} rows"
    except Unreadable as refusal:
        said[path.name] = str(refusal)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([said, int(peak.split()[1]) // 1024]))
"""


def inflating(path, megabytes, *, declared=None, name="prc.csv"):
    """A real bomb, made by repeating one packed megabyte."""
    packer = zlib.compressobj(9, wbits=-15)
    packed = packer.compress(ROWS) + packer.flush(zlib.Z_FULL_FLUSH)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(name, packed * megabytes + packer.flush())
        member = archive.getinfo(name)
        member.compress_type = zipfile.ZIP_DEFLATED
        member.file_size = declared or megabytes * len(ROWS)


def sparse(path, start, size, end=b""):
    with path.open("wb") as file:
        file.write(start)
        file.truncate(size)
        file.seek(size)
        file.write(end)


def sheet_with(path, *cells):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for cell in cells:
            sheet.write(*cell)


def packed_by_bzip2(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("prc.csv", ROWS[:170])


def in_a_zip(path):
    inflating(path, 3000)
    path.write_bytes(zipped(inner=path.read_bytes()))


END_OF_A_LONG_LIST = struct.pack("<4s4H2LH", b"PK\x05\x06", 0, 0, 1, 1, 900 * MB, 0, 0)
BOMBS = {
    "over 5 GB unpacked": (lambda path: inflating(path, 6000), "more than 5 GB"),
    "under 5 GB of one row": (lambda path: inflating(path, 4000), "300 times its size"),
    "inside another zip": (in_a_zip, "300 times its size"),
    "a false size": (lambda path: inflating(path, 4000, declared=1000), "damaged"),
    "a workbook with a false size": (
        lambda path: inflating(path, 4000, declared=1000, name="xl/workbook.xml"),
        "damaged",
    ),
    "bzip2": (packed_by_bzip2, "unusual method"),
    "three zips deep": (
        lambda path: path.write_bytes(zipped(a=zipped(b=zipped(c="")))),
        "two deep",
    ),
    "a long list of members": (
        lambda path: sparse(path, b"PK\x03\x04", 900 * MB, END_OF_A_LONG_LIST),
        "more than 5,000 files",
    ),
    "a file over 5 GB": (lambda path: sparse(path, ROWS, 6000 * MB), "limit of 5 GB"),
    "large JSON": (lambda path: path.write_bytes(b'{"data": [' + ROWS * 51), "limited to 50 MB"),
    "JSON of unlike records": (
        lambda path: path.write_text(json.dumps([{n: 1} for n in range(100_000)])),
        "too many columns",
    ),
    "endless columns": (lambda path: path.write_text("a," * 50_000), "too many columns"),
    "a far cell": (
        lambda path: sheet_with(path, (0, 0, "time"), (1_048_575, 1500, 1)),
        "reaches row 1,048,576 and column 1,501",
    ),
    "one long text in every cell": (
        lambda path: sheet_with(path, *((row, 0, "x" * 32_000) for row in range(20_000))),
        "512 MB of text",
    ),
    "an honest workbook": (
        lambda path: path.write_bytes(workbook([["time", "PRC"], ["8/6/29 1:00", 5]])),
        "1 rows",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")
def test_each_bomb_is_refused_under_a_cap_on_memory_disk_and_time(tmp_path):
    for name, (make, _) in BOMBS.items():
        make(tmp_path / name)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED_READER, tmp_path],
        cwd=ROOT,
        env=os.environ | {"POLARS_MAX_THREADS": "2", "MALLOC_ARENA_MAX": "2"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-2000:]
    said, peak_mb = json.loads(done.stdout)
    assert {name: said[name] for name, (_, words) in BOMBS.items() if words not in said[name]} == {}
    assert peak_mb < 400
