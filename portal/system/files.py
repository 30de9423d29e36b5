"""Stored files, each named by its SHA-256. A file never changes, and storing it twice is harmless.

They live in the home, or in a bucket. The home then caches them, because Polars reads local files.
"""

import hashlib
import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from tempfile import NamedTemporaryFile
from types import ModuleType

from django.conf import settings

CACHE_SECONDS = 7 * 24 * 3600
_CHECKSUM = re.compile("[0-9a-f]{64}")


class Damaged(OSError):
    """The bucket's copy of a file does not match its checksum."""


def _bucket() -> ModuleType:
    # Imported late, because boto3 is an extra.
    from portal.system import bucket

    return bucket


def _folder() -> Path:
    return Path(settings.PORTAL_HOME) / ("file-cache" if settings.S3_BUCKET else "files")


def _local(checksum: str) -> Path:
    return _folder() / checksum[:2] / checksum


@contextmanager
def _written(chunks: Iterable[bytes]) -> Iterator[tuple[str, Path]]:
    """Yields the checksum and a draft, which takes its name only if the block succeeds."""
    _folder().mkdir(exist_ok=True)
    digest = hashlib.sha256()
    with NamedTemporaryFile(dir=_folder(), prefix="partial-", delete=False) as partial:
        draft = Path(partial.name)
        try:
            for chunk in chunks:
                digest.update(chunk)
                partial.write(chunk)
            partial.flush()
            os.fsync(partial.fileno())
            yield digest.hexdigest(), draft
            target = _local(digest.hexdigest())
            target.parent.mkdir(exist_ok=True)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    if settings.S3_BUCKET:
        _trim_cache(_folder(), hour=int(time.time() // 3600))
    else:
        _sync_name(target)


def _sync_name(target: Path) -> None:
    """Otherwise a power cut could keep the row that names a file and lose the file's name."""
    for folder in target.parents[:2]:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@lru_cache(maxsize=1)
def _trim_cache(folder: Path, *, hour: int) -> None:
    """Drop what has not been read lately. Remembering `hour` keeps this to once an hour."""
    for cached in folder.rglob("*"):
        with suppress(FileNotFoundError):
            if cached.is_file() and cached.stat().st_mtime < time.time() - CACHE_SECONDS:
                cached.unlink()


def put(content: bytes | Iterable[bytes]) -> str:
    """Store the content whole, before any row names it, and return its checksum."""
    with _written([content] if isinstance(content, bytes) else content) as (checksum, draft):
        if settings.S3_BUCKET:
            _bucket().upload(checksum, draft)
    return checksum


def path(checksum: str, *, cached: bool = True) -> Path:
    """Where the file can be read now. Without `cached`, a bucket is asked for its own copy."""
    local = _local(checksum)
    if not settings.S3_BUCKET:
        return local
    if cached:
        with suppress(FileNotFoundError):
            os.utime(local)
            return local
    with _written(_bucket().download(checksum)) as (found, _):
        if found != checksum:
            raise Damaged(f"The stored file {checksum} is damaged.")
    return local


def checksums() -> list[str]:
    """Of every stored file."""
    names = _bucket().names() if settings.S3_BUCKET else (p.name for p in _folder().glob("??/*"))
    return sorted(filter(_CHECKSUM.fullmatch, names))


def safe_name(name: str | None) -> str:
    """A sender's file name, without control characters, and short enough to store."""
    printable = "".join(character for character in name or "" if character.isprintable())
    return printable[-200:] or "file"
