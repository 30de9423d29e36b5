from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from portal.accounts import operations, queries
from portal.accounts.models import Role


class Command(BaseCommand):
    help = "Print a link that makes whoever follows it an ERCOT Administrator."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email", nargs="?", default="", help="also send the link here")

    def handle(self, *args: Any, email: str, **options: Any) -> None:
        invitation = operations.open_invitation(email, None, [Role.ADMINISTRATOR])
        self.stdout.write(f"The Administrator's invitation: {queries.invitation_link(invitation)}")
        self.stdout.flush()
