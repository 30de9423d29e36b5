"""Stored files, each named by its SHA-256. A file never changes, and storing it twice is free."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from tempfile import NamedTemporaryFile

from django.conf import settings


def path(checksum: str) -> Path:
    return Path(settings.PORTAL_HOME) / "files" / checksum[:2] / checksum


def put(content: bytes | Iterable[bytes]) -> str:
    """Store the content whole, before any row names it, and return its checksum."""
    folder = Path(settings.PORTAL_HOME) / "files"
    folder.mkdir(exist_ok=True)
    digest = hashlib.sha256()
    with NamedTemporaryFile(dir=folder, prefix="partial-", delete=False) as partial:
        try:
            for chunk in [content] if isinstance(content, bytes) else content:
                digest.update(chunk)
                partial.write(chunk)
            partial.flush()
            os.fsync(partial.fileno())
            target = path(digest.hexdigest())
            target.parent.mkdir(exist_ok=True)
            Path(partial.name).replace(target)
        finally:
            Path(partial.name).unlink(missing_ok=True)
    return digest.hexdigest()


def safe_name(name: str | None) -> str:
    """A sender's file name, without control characters, and short enough to store."""
    printable = "".join(character for character in name or "" if character.isprintable())
    return printable[-200:] or "file"
