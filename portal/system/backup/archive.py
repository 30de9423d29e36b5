"""A whole portal in one zip: its tables, its files and what its home remembers."""

import hashlib
import json
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from django.conf import settings
from django.contrib.auth.models import Permission
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader

from portal.core.errors import Refused
from portal.home import DEMO_MARK, SECRET_KEY_FILE
from portal.system import clock, files
from portal.system.backup import tables
from portal.system.integrity import named_files

MANIFEST = "manifest.json"
_HOME_FILES = (SECRET_KEY_FILE, DEMO_MARK)
_FILLED_BY_MIGRATE = (Permission, ContentType)


class Totals(NamedTuple):
    rows: int
    files: int
    # The files that were missing or damaged when the backup was made.
    lost: list[str]

    def __str__(self) -> str:
        return f"{self.rows:,} rows and {self.files:,} files"

    @property
    def warning(self) -> str:
        lead = "These stored files were missing or damaged. Take them from an earlier backup:"
        return "\n".join([lead, *self.lost])


def _totals(manifest: dict[str, Any]) -> Totals:
    rows = sum(one["rows"] for one in manifest["tables"].values())
    return Totals(rows, len(manifest["files"]), manifest["lost"])


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, 1 << 20), b"")


def _migrations() -> tuple[list[str], list[str]]:
    """Those that this version has, and those that the database has had."""
    loader = MigrationLoader(connection)
    known, applied = loader.disk_migrations, loader.applied_migrations
    return sorted(map(".".join, known)), sorted(map(".".join, applied))


def _write_table(archive: ZipFile, name: str, model: tables.Model) -> dict[str, int | None]:
    rows = 0
    with archive.open(f"tables/{name}.jsonl", "w", force_zip64=True) as member:
        for line in tables.dump(model):
            member.write(line)
            rows += 1
    return {"rows": rows, "last_number": tables.last_number(model)}


def _write_file(archive: ZipFile, checksum: str) -> bool:
    """Whether the file is sound. One that is not must not cost the backup of all the others."""
    digest = hashlib.sha256()
    try:
        path = files.path(checksum)
    except files.Damaged:
        return False
    with (
        path.open("rb") as stored,
        archive.open(f"files/{checksum}", "w", force_zip64=True) as member,
    ):
        for chunk in _chunks(stored):
            digest.update(chunk)
            member.write(chunk)
    return digest.hexdigest() == checksum


def _write(archive: ZipFile, migrations: list[str]) -> Totals:
    manifest: dict[str, Any] = {"at": clock.real_now().isoformat(), "migrations": migrations}
    with tables.snapshot():
        manifest["tables"] = {
            name: _write_table(archive, name, model) for name, model in tables.by_name().items()
        }
        named = named_files()
    # A file is stored before any row names it, so this list covers the snapshot.
    stored = files.checksums()
    manifest["files"] = [checksum for checksum in stored if _write_file(archive, checksum)]
    manifest["lost"] = sorted({*named, *stored} - set(manifest["files"]))
    kept = (settings.PORTAL_HOME / name for name in _HOME_FILES)
    manifest["home"] = {path.name: path.read_text() for path in kept if path.exists()}
    archive.writestr(MANIFEST, json.dumps(manifest))
    return _totals(manifest)


def back_up(target: Path) -> Totals:
    """The portal may be running. `target` appears only once it is whole."""
    known, applied = _migrations()
    if target.exists():
        raise Refused(f"{target} already exists. Name a new file.")
    if known != applied:
        raise Refused("The database is not at this version. Back up with the version that it ran.")
    # A temporary file is readable by its owner alone, as a backup must be.
    with NamedTemporaryFile(dir=target.parent, prefix="partial-", delete=False) as draft:
        try:
            with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                totals = _write(archive, known)
            draft.flush()
            os.fsync(draft.fileno())
            Path(draft.name).replace(target)
        finally:
            Path(draft.name).unlink(missing_ok=True)
    return totals


def _is_empty() -> bool:
    present = connection.introspection.table_names()
    return not any(
        name in present and model not in _FILLED_BY_MIGRATE and model._base_manager.exists()
        for name, model in tables.by_name().items()
    )


@transaction.atomic
def _load(archive: ZipFile, manifest: dict[str, Any]) -> None:
    for filled in _FILLED_BY_MIGRATE:
        filled.objects.all().delete()
    for name, model in tables.by_name().items():
        with archive.open(f"tables/{name}.jsonl") as lines:
            tables.load(model, lines)
        if model._base_manager.count() != manifest["tables"][name]["rows"]:
            raise Refused(f"The backup is damaged: rows of {name} are missing.")
        tables.set_last_number(model, manifest["tables"][name]["last_number"])
    connection.check_constraints()


def restore(source: Path) -> Totals:
    """Into an empty portal. The files go first, and then every row or none."""
    with ZipFile(source) as archive:
        manifest = json.loads(archive.read(MANIFEST))
        if manifest["migrations"] != _migrations()[0]:
            raise Refused("Another version made this backup. Restore with it, and then upgrade.")
        if not _is_empty():
            raise Refused("This portal is not empty. Restore into a new home or database.")
        for checksum in manifest["files"]:
            with archive.open(f"files/{checksum}") as member:
                if files.put(_chunks(member)) != checksum:
                    raise Refused(f"The backup is damaged: the file {checksum} has changed.")
        call_command("migrate", verbosity=0)
        # A mark that was left in this home must never open real records to the demo's sign-in.
        (settings.PORTAL_HOME / DEMO_MARK).unlink(missing_ok=True)
        _load(archive, manifest)
    for name in manifest["home"].keys() & _HOME_FILES:
        path = settings.PORTAL_HOME / name
        path.touch(mode=0o600)
        path.write_text(manifest["home"][name])
    return _totals(manifest)
