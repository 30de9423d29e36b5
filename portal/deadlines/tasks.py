from datetime import datetime

from django.conf import settings
from django.core.mail import send_mass_mail

from portal.accounts.models import Membership
from portal.deadlines import operations
from portal.deadlines.models import Message
from portal.system import jobs


@jobs.handler("deadlines.check")
def check(obligation_id: int, days: int, due: str) -> None:
    operations.check(obligation_id, days, datetime.fromisoformat(due))


@jobs.handler("deadlines.email")
def email(message_id: int, topic: str) -> None:
    message = Message.objects.get(pk=message_id)
    members = Membership.objects.filter(company=message.company).select_related("user")
    body = (
        f"There is {topic} for {message.party_name}. Sign in to read it:\n\n"
        f"{settings.PORTAL_URL}{message.get_absolute_url()}\n"
    )
    send_mass_mail(
        (f"Reliability Portal: {topic}", body, None, [member.user.email])
        for member in members
        if message.company or message.role in member.roles
    )
