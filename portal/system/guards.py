"""Triggers with which the database itself refuses to change what is on record.

They are not migrations, because SQLite drops a table's triggers whenever a migration rebuilds it.
`migrate` lifts them while it has work to do, and always leaves them in place.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections, transaction

REFUSAL = "This record never changes"
# Each table, with the rows that are final.
FINAL = {
    "system_auditevent": "TRUE",
    "system_auditseal": "TRUE",
    "submissions_version": "TRUE",
    "submissions_version_attachments": "TRUE",
    "mis_posting": "TRUE",
    "settlement_statement": "OLD.posting_id IS NOT NULL",
    "settlement_line": (
        "EXISTS (SELECT 1 FROM settlement_statement"
        " WHERE id = OLD.statement_id AND posting_id IS NOT NULL)"
    ),
}


def _sqlite(table: str, final: str) -> list[str]:
    return [
        f"CREATE TRIGGER keep_{table}_{change} BEFORE {change} ON {table}"
        f" WHEN {final} BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
        for change in ("update", "delete")
    ]


def _postgresql(table: str, final: str) -> list[str]:
    refuse = f"RAISE integrity_constraint_violation USING MESSAGE = '{REFUSAL}';"
    return [
        f"CREATE FUNCTION keep_{table}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN"
        f" IF TG_OP = 'TRUNCATE' THEN {refuse} ELSIF {final} THEN {refuse} END IF;"
        " RETURN COALESCE(NEW, OLD); END $$",
        f"CREATE TRIGGER keep_{table}_rows BEFORE UPDATE OR DELETE ON {table}"
        f" FOR EACH ROW EXECUTE FUNCTION keep_{table}()",
        f"CREATE TRIGGER keep_{table}_whole BEFORE TRUNCATE ON {table}"
        f" EXECUTE FUNCTION keep_{table}()",
    ]


def _drop(vendor: str, table: str) -> list[str]:
    if vendor == "sqlite":
        return [f"DROP TRIGGER IF EXISTS keep_{table}_{change}" for change in ("update", "delete")]
    return [f"DROP FUNCTION IF EXISTS keep_{table}() CASCADE"]


def unguarded(using: str = DEFAULT_DB_ALIAS) -> list[str]:
    """The tables that lack one of their two triggers, or have it switched off."""
    connection = connections[using]
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT tbl_name, name FROM sqlite_master WHERE type = 'trigger'"
            if connection.vendor == "sqlite"
            else "SELECT tgrelid::regclass::text, tgname FROM pg_trigger WHERE tgenabled <> 'D'"
        )
        guarded = [table for table, name in cursor.fetchall() if name.startswith("keep_")]
    return [table for table in FINAL if guarded.count(table) < 2]


def install(using: str = DEFAULT_DB_ALIAS, **_: Any) -> None:
    connection = connections[using]
    if not set(FINAL) <= set(connection.introspection.table_names()):
        return  # Only some of the migrations have been applied.
    create = _sqlite if connection.vendor == "sqlite" else _postgresql
    with transaction.atomic(using), connection.cursor() as cursor:
        for table in unguarded(using):
            for statement in [*_drop(connection.vendor, table), *create(table, FINAL[table])]:
                cursor.execute(statement)


def remove(using: str = DEFAULT_DB_ALIAS) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        for table in FINAL:
            for statement in _drop(connection.vendor, table):
                cursor.execute(statement)


def before_migrating(using: str, plan: list[object], **_: Any) -> None:
    if plan:
        remove(using)


@contextmanager
def lifted(using: str = DEFAULT_DB_ALIAS) -> Iterator[None]:
    remove(using)
    try:
        yield
    finally:
        install(using)
