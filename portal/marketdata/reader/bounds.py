"""The limits on a file, and the checks that refuse a bomb before it costs memory or time."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from portal.marketdata.reader.schema import Problem, Unreadable

MB = 1024**2
MAX_UNPACKED_BYTES = 5 * 1024 * MB
# Workbooks and JSON are read whole into memory, unlike CSV.
MAX_WORKBOOK_BYTES = 512 * MB
MAX_JSON_BYTES = 50 * MB
MAX_CELLS = 30_000_000
MAX_COLUMNS = 2000
MAX_ZIP_DEPTH = 2
MAX_ZIP_MEMBERS = 5000
# Text with a time stamp in every row packs far less tightly. One row over and over packs more.
MAX_RATIO, RATIO_FROM = 300, 100 * MB
_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]{0,200}?\s)?r=["']([A-Z]{1,3})(\d{1,7})["'][^<>/]*>""")
_SHARED = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")


def refusal(name: str, remedy: str) -> Unreadable:
    return Unreadable([Problem(name, remedy)])


def check_directory(path: Path, name: str) -> None:
    """Opening a zip loads its whole list of members, so the list's size is read first."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 66_000, 0))
        tail = file.read()
    end = tail.rfind(b"PK\x05\x06")
    # A large zip has a wider record just before the ordinary one.
    is_large = end >= 76 and tail.startswith(b"PK\x06\x06", end - 76)
    size = tail[end - 36 : end - 28] if is_large else tail[end + 12 : end + 16]
    if end >= 0 and int.from_bytes(size, "little") > MAX_ZIP_MEMBERS * 1024:
        raise refusal(name, "It holds more than 5,000 files. Split it.")


def check_packing(archive: zipfile.ZipFile, name: str) -> None:
    members = archive.infolist()
    if any(member.flag_bits & 1 for member in members):
        raise refusal(name, "The zip has a password. Send it without one.")
    # zipfile unpacks the other methods in steps of unbounded size.
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise refusal(name, "The zip is packed by an unusual method. Zip it again with Deflate.")
    unpacked = sum(member.file_size for member in members)
    packed = Path(str(archive.filename)).stat().st_size
    if RATIO_FROM < unpacked <= MAX_UNPACKED_BYTES and unpacked > MAX_RATIO * packed:
        remedy = f"It unpacks to over {MAX_RATIO} times its size. If it is data, send it unzipped."
        raise refusal(name, remedy)


def check_json(path: Path, name: str) -> None:
    if path.stat().st_size > MAX_JSON_BYTES:
        raise refusal(name, "JSON is limited to 50 MB. Send CSV instead.")


def check_grid(name: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise refusal(name, f"It has too many columns: {columns:,}, where the limit is 2,000.")
    if rows * columns > MAX_CELLS:
        remedy = f"It reaches row {rows:,} and column {columns:,}, which is over 30 million cells. "
        raise refusal(name, remedy + "Delete any stray cell, or send CSV.")


def _pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """Pieces overlap, so that no tag is cut in two. Reading to the end checks the declared size."""
    with archive.open(member) as source:
        piece = b""
        while more := source.read(4 * MB):
            yield (piece := piece[-400:] + more)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def check_workbook(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is loaded as a full grid, with a copy of its text in every cell."""
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
        raise refusal(name, "A workbook may unpack to 512 MB at most. Send CSV instead.")
    lengths: list[int] = []
    for member in archive.namelist():
        if member.lower().endswith("sharedstrings.xml"):
            lengths = [len(one) for one in re.split(rb"<(?:\w+:)?si\b", archive.read(member))[1:]]
    longest = max(lengths, default=0)
    for member in archive.namelist():
        rows = columns = text = 0
        for piece in _pieces(archive, member):
            if cells := _CELL.findall(piece):
                letters, numbers = map(set, zip(*cells, strict=True))
                rows = max(rows, *map(int, numbers))
                columns = max(columns, *map(_column_number, letters))
            if len(cells) * longest > 8 * MB:
                used = map(int, _SHARED.findall(piece))
                text += sum(lengths[index] for index in used if index < len(lengths))
            if text > MAX_WORKBOOK_BYTES:
                raise refusal(name, "Its cells hold more than 512 MB of text. Send CSV instead.")
        check_grid(name, rows, columns)
