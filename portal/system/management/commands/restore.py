import zlib
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import DatabaseError

from portal.core.errors import Refused
from portal.system.backup.archive import restore


class Command(BaseCommand):
    help = "Load a backup into an empty portal, whichever database and file storage it uses."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            totals = restore(file)
        except (Refused, OSError, DatabaseError) as fault:
            raise CommandError(f"Nothing was restored. {fault}") from fault
        except (BadZipFile, zlib.error, KeyError, ValueError) as fault:
            raise CommandError(f"{file} is damaged, or is not a backup: {fault}") from fault
        self.stdout.write(f"{totals} are restored.")
        if totals.lost:
            self.stderr.write(totals.warning)
