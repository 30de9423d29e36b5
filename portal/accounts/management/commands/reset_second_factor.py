from typing import Any

from allauth.mfa.models import Authenticator
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import transaction

from portal.accounts.models import User
from portal.system import audit


class Command(BaseCommand):
    help = "Forget a person's authenticator and recovery codes, so that they can set up new ones."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email")

    @transaction.atomic
    def handle(self, *args: Any, email: str, **options: Any) -> None:
        user = User.objects.filter(email=email.lower()).first()
        if user is None or not Authenticator.objects.filter(user=user).delete()[0]:
            raise CommandError(f"{email} has no second factor.")
        audit.record(None, "person.second_factor_reset", f"The second factor of {user} was reset")
        self.stdout.write(f"{user} can now sign in with the password, and set up a new one.")
