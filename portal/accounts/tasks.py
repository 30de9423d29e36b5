from django.core.mail import send_mail

from portal.accounts import queries
from portal.accounts.models import Invitation
from portal.system import jobs


@jobs.handler("accounts.send_invitation")
def send_invitation(invitation_id: int) -> None:
    if invitation := Invitation.objects.filter(pk=invitation_id).first():
        purpose = f"join {invitation.organization}" if invitation.roles else "open your account"
        body = (
            "Follow this link within 7 days to "
            f"{purpose}:\n\n{queries.invitation_link(invitation)}\n"
        )
        send_mail("Reliability Portal: your invitation", body, None, [invitation.email])
