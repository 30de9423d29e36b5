"""A lock for checks that no row can guard, such as that no other record overlaps a new one."""

from django.db import connection
from django.db.models import Model


def take_turns(model: type[Model]) -> None:
    """Wait for any other transaction that called this for the model. Call it before row locks."""
    # On SQLite, every transaction already takes its turn.
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            # Two keys, since PostgreSQL keeps those apart from the single keys that jobs use.
            cursor.execute(
                "SELECT pg_advisory_xact_lock(%s::regclass::int, 0)", [model._meta.db_table]
            )
