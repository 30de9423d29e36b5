"""Tables as lines of JSON that either database can load.

Django's `dumpdata` would cut times to milliseconds, and `loaddata` saves one row at a time.
"""

import json
from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from typing import Any

from django.apps import apps
from django.db import connection, connections, models
from django.utils.duration import duration_iso_string

CHUNK = 2000
Model = type[models.Model]


def by_name() -> dict[str, Model]:
    every = apps.get_models(include_auto_created=True)
    return {model._meta.db_table: model for model in every if not model._meta.proxy}


@contextmanager
def snapshot() -> Iterator[None]:
    """Read every table as of one instant, and keep no writer waiting."""
    # Not `atomic`, which takes SQLite's write lock.
    begin = "DEFERRED" if connection.vendor == "sqlite" else "ISOLATION LEVEL REPEATABLE READ"
    with connection.cursor() as cursor:
        cursor.execute(f"BEGIN {begin}")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _fields(model: Model) -> list[Any]:
    return list(model._meta.local_concrete_fields)


def _as_text(value: object) -> str:
    if isinstance(value, bytes | memoryview):
        return b64encode(value).decode()
    return duration_iso_string(value) if isinstance(value, timedelta) else str(value)


def dump(model: Model) -> Iterator[bytes]:
    rows = model._base_manager.order_by("pk").values(*(field.attname for field in _fields(model)))
    for row in rows.iterator(CHUNK):
        yield json.dumps(row, default=_as_text).encode() + b"\n"


def load(model: Model, lines: Iterable[bytes]) -> None:
    """Insert the rows as they are: no default, signal or `save` has a say."""
    database, fields = connections["default"], _fields(model)
    quoted = database.ops.quote_name
    insert = (
        f"INSERT INTO {quoted(model._meta.db_table)}"
        f" ({', '.join(quoted(field.column) for field in fields)})"
        f" VALUES ({', '.join(['%s'] * len(fields))})"
    )
    rows = (
        [field.get_db_prep_save(field.to_python(row[field.attname]), database) for field in fields]
        for row in map(json.loads, lines)
    )
    with database.cursor() as cursor:
        while chunk := list(islice(rows, CHUNK)):
            cursor.executemany(insert, chunk)


def last_number(model: Model) -> int | None:
    """The last key given out. Links and audit events outlive a deleted row, so none is reused."""
    if not (key := model._meta.auto_field):
        return None
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute(
                "SELECT seq FROM sqlite_sequence WHERE name = %s", [model._meta.db_table]
            )
        else:
            cursor.execute(
                "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s)::regclass)",
                [model._meta.db_table, key.column],
            )
        return (cursor.fetchone() or [None])[0]


def set_last_number(model: Model, number: int | None) -> None:
    if not (number and (key := model._meta.auto_field)):
        return
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
            cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [table, number])
        else:
            cursor.execute(
                "SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [table, key.column, number]
            )
