from django.conf import settings
from django.core.mail import send_mail

from portal.submissions.models import Submission
from portal.system import jobs


@jobs.handler("submissions.tell_applicant")
def tell_applicant(submission_id: int) -> None:
    """Someone who has no company yet has no inbox either."""
    submission = Submission.objects.get(pk=submission_id)
    link = settings.PORTAL_URL + submission.get_absolute_url()
    body = f"There is news of your filing. Sign in to read it:\n\n{link}\n"
    send_mail("Reliability Portal: news of a filing", body, None, [submission.created_by.email])
