"""Steps that several FFSS tests take."""

from decimal import Decimal

from django.core.files.base import ContentFile

from ffss.operations import deployments, notices, plans
from ffss.queries import records
from ffss.queries.ledger import Ledger
from portal.core.time import HOUR, Span, at
from portal.submissions import operations as workflow
from portal.submissions.models import filing_kinds
from tests.support import span

FULL = {
    "average_hsl": Decimal(100),
    "average_instructed": Decimal(100),
    "average_generation": Decimal(100),
}


def deploy(cast, award, start, hours=0, **outcome):
    one = deployments.instruct(
        cast["analyst"], award, start=at(start), reason="pressure", evidence="Seen"
    )
    if hours:
        deployments.recall(cast["analyst"], one, end=at(start) + hours * HOUR)
    if outcome:
        deployments.record_outcome(cast["analyst"], one, **outcome)
    return one


def set_hours(cast, award, start, end, available, **options):
    hours = dict.fromkeys(span(start, end).hours(), (available, Decimal(110)))
    return plans.save(cast["qse"], award, award.primary, hours, **options)


def out(cast, award, start, end, by="qse", **more):
    return notices.report_unavailable(
        cast[by], award, resource=award.primary, start=at(start), end=at(end), text="Out", **more
    )


def watch(cast, start, end):
    deployments.issue_watch(cast["analyst"], start=at(start), end=at(end), note="Cold.")


def file(cast, part, key, typed, attached=False):
    files = [ContentFile(b"Fictional.", "proof.txt")] * attached
    return workflow.file(cast[part], filing_kinds()[f"ffss-{key}"], typed, files)


def claim(cast, deployment):
    """For $100."""
    typed = {
        "deployment": deployment,
        "unit": "MMBtu",
        "consumed": 2000,
        "heat_content": 1,
        "equation": "10 × MW",
        "purchased": 2000,
        "paid": 150,
        "day_ahead": 30,
        "real_time": 20,
        "officer": "on",
        "contact_name": "A",
        "contact_details": "B",
    }
    return file(cast, "qse", "fuel-claim", typed, True)


def paid_in(award, hour):
    season = Ledger(records.all_awards().get(pk=award.pk)).season
    return -season.payment(season.places(Span.of_hour(at(hour)))[0]).value
