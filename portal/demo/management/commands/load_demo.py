import gc
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from portal.accounts.models import Membership
from portal.demo import operations
from portal.home import DEMO_MARK


class Command(BaseCommand):
    help = "Fill an empty portal with the fictional market."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("programs", nargs="*", help="only these programs' history")

    def handle(self, *args: Any, programs: list[str], **options: Any) -> None:
        if Membership.objects.exists():
            raise CommandError("This portal already has people. The demo needs an empty one.")
        (settings.PORTAL_HOME / DEMO_MARK).touch()
        # Statement lines are many small objects, which would set off the collector all the time.
        gc.set_threshold(50_000)
        operations.build(programs)
