from django.conf import settings
from django.core.mail import send_mass_mail

from portal.mis import operations, queries
from portal.mis.models import Posting
from portal.mis.reports import report_types
from portal.system import jobs


@jobs.handler("mis.disclose")
def disclose(report_id: int, period: str) -> None:
    operations.disclose(report_types()[report_id], period)


@jobs.handler("mis.announce")
def announce(posting_id: int) -> None:
    """The e-mail names the report type alone: a period or a company may be protected."""
    posting = Posting.objects.get(pk=posting_id)
    report, site = posting.report, settings.PORTAL_URL
    body = (
        f"A new document is posted under {report.name}:\n\n{site}{posting.get_absolute_url()}\n\n"
        f"You subscribed to this report. To stop:\n\n{site}{report.get_absolute_url()}\n"
    )
    addresses = queries.subscribers(posting).values_list("membership__user__email", flat=True)
    send_mass_mail(
        (f"Reliability Portal: {report.name}", body, None, [address])
        for address in sorted(set(addresses))
    )
