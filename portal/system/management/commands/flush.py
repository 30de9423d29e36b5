from typing import Any

from django.core.management.commands import flush

from portal.system import guards


class Command(flush.Command):
    """Django's own, which the database's guards would otherwise refuse."""

    def handle(self, **options: Any) -> None:
        with guards.lifted(options["database"]):
            super().handle(**options)
