import hashlib
from collections.abc import Iterator
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from portal.system import chain, files, guards
from portal.system.integrity import named_files
from portal.system.models import AuditEvent, AuditSeal


def _file_faults(named: dict[str, str]) -> Iterator[str]:
    for checksum, holder in named.items():
        try:
            with files.path(checksum, cached=False).open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != checksum:
                    yield f"The file of {holder} has changed: {checksum}"
        except OSError:
            yield f"The file of {holder} is missing or unreadable: {checksum}"


class Command(BaseCommand):
    help = "Check the audit trail's hash chain, every file's checksum and the database's guards."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--since", default="", metavar="HEAD", help="a head that an earlier check printed"
        )

    def handle(self, *args: Any, since: str, **options: Any) -> None:
        named = named_files()
        faults = [*chain.faults(), *_file_faults(named)]
        faults += [
            f"The table {table} is not guarded. Run migrate." for table in guards.unguarded()
        ]
        if since and not AuditSeal.objects.filter(digest=since).exists():
            faults.append("The earlier head is not in the chain: the trail was cut or rewritten.")
        for fault in faults:
            self.stdout.write(fault)
        if faults:
            raise CommandError(f"{len(faults):,} fault(s) were found.")
        head, waiting = chain.head(), AuditEvent.objects.filter(seal=None).count()
        self.stdout.write(
            f"{len(named):,} files and {head.number if head else 0:,} audit events are intact. "
            f"{waiting:,} newer events await their seal."
        )
        if head:
            self.stdout.write(f"Head: {head.digest}")
