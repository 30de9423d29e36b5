"""The reports that follow a season (Section 3.14.5(11) and (13))."""

from collections.abc import Sequence
from decimal import Decimal

from django.db import transaction

from ffss import reports
from ffss.models import Deployment
from ffss.models.service import INSTRUCTED
from ffss.queries import records
from ffss.rules.terms import Winter
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import cents, total
from portal.core.time import day_label
from portal.deadlines import operations as deadlines
from portal.mis.operations import post
from portal.settlement.queries import approved_runs
from portal.system import clock


@transaction.atomic
def post_deployment_report(by: Viewer, winter: Winter) -> None:
    by.require(Role.ANALYST)
    if clock.today() <= winter.last_day:
        raise Refused(f"The season runs through {day_label(winter.last_day)}.")
    found = list(records.deployments(by).filter(award__season=winter.year, status__in=INSTRUCTED))
    totals = [
        (
            *(str(winter), label, len(own), len({one.resource_id for one in own})),
            *(sum(len(one.span.hours()) for one in own), total(one.award.offer.mw for one in own)),
        )
        for reason, label in Deployment.Reason.choices
        if (own := [one for one in found if one.reason == reason])
    ]
    post(reports.DEPLOYMENT_REPORT, str(winter), totals)
    for qse in {one.award.qse for one in found}:
        rows = [
            (str(winter), d.resource.name, d.award.offer.mw, d.start, d.end, d.get_reason_display())
            for d in found
            if d.award.qse == qse
        ]
        last_day = max(one.span.days()[-1] for one in found)
        post(reports.DEPLOYED, str(winter), rows, company=qse, day=last_day)
    deadlines.meet(f"ffss:report:{winter.year}")


def post_yearly_totals(winter: Winter, period_keys: Sequence[str]) -> None:
    """Once every month has been settled, and again after each correction."""
    runs = list(filter(None, (approved_runs("ffss", key).first() for key in period_keys)))
    if len(runs) == len(period_keys):
        totals = (
            cents(total(Decimal(run.findings[name]) for run in runs))
            for name in ("FFSSSBF", "FFSSFRC")
        )
        post(reports.YEARLY_TOTALS, str(winter), [(str(winter), *totals)])
