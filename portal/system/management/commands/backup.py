from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from portal.core.errors import Refused
from portal.system.backup.archive import back_up


class Command(BaseCommand):
    help = "Write the database and every stored file to one new zip. The portal may be running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            totals = back_up(file)
        except (Refused, OSError) as fault:
            raise CommandError(f"No backup was made. {fault}") from fault
        self.stdout.write(f"{file} holds {totals}.")
        if totals.lost:
            raise CommandError(totals.warning)
