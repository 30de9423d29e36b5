"""Which encoding a text file has, and its tidy UTF-8 form."""

import codecs
import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CHUNK = 1024**2
_BARE_RETURN = re.compile(rb"\r[^\n]")
_MISREAD_UTF8 = re.compile("[ÃÂ][\xa0-\xbf]|â€")


def marked_encoding(start: bytes) -> str | None:
    if start.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) * 0.4 and min(even, odd) < len(start) * 0.05:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(path: Path) -> bool:
    with path.open(encoding="utf-8", newline="") as file:
        try:
            while file.read(CHUNK):
                pass
        except UnicodeDecodeError:
            return False
    return True


def unmarked_encoding(path: Path) -> str | None:
    """None for UTF-8 with no bare CR or control byte, which can be read where it lies."""

    def survey(offset: int) -> tuple[bool, bool]:
        # One byte more shows what follows a CR at the chunk's end.
        chunk = os.pread(file.fileno(), CHUNK + 1, offset)
        bare_return = b"\r" in chunk and _BARE_RETURN.search(chunk + b"." * (len(chunk) <= CHUNK))
        return chunk.isascii(), bool(bare_return) or b"\0" in chunk or b"\x1a" in chunk

    # One thread reads while the other looks.
    with path.open("rb") as file, ThreadPoolExecutor(2) as pool:
        found = list(pool.map(survey, range(0, path.stat().st_size, CHUNK)))
    if not (all(is_ascii for is_ascii, _ in found) or _is_utf8(path)):
        return "cp1252"
    return "utf-8-sig" if any(untidy for _, untidy in found) else None


def rewrite(path: Path, encoding: str, target: Path) -> None:
    """Raises UnicodeError unless the whole file is of this encoding."""
    with path.open(encoding=encoding) as source, target.open("wb") as out:
        while text := source.read(CHUNK):
            if encoding == "cp1252" and _MISREAD_UTF8.search(text):
                raise UnicodeError("It mixes two encodings.")
            out.write(text.replace("\0", "").replace("\x1a", "").encode())
