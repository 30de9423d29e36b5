import pytest
from django.core.files.base import ContentFile

from portal.core.time import at
from portal.disputes.filings import StatementDispute, facts_of
from portal.disputes.models import Dispute
from portal.settlement.models import Line
from portal.submissions import operations as workflow


@pytest.fixture
def line(demo):
    """A penalty on the winter's Final statement. Its True-Up is due on August 27, 2029."""
    return Line.objects.get(
        statement__run__period_key="2028-winter",
        statement__run__type="final",
        charge_code="FCPAMT",
        resource="CAPROCK_WIND",
        start=at("2029-01-15T05:00"),
    )


@pytest.fixture
def in_time(time):
    """A day on which the winter's Final statement can still be disputed."""
    time.jump_to("2029-07-02T09:00")


@pytest.fixture
def file(demo, line):
    def file(about=None, kind=None, attach=None, **changes):
        typed = facts_of(about or line) | {
            "amount": "5000",
            "reasons": "The telemetry froze.",
            "contact_name": "Demo QSE",
            "contact_details": "qse@demo.example",
        }
        files = [ContentFile(attach.encode(), "ours.csv")] if attach else []
        submission = workflow.file(demo["qse"], kind or StatementDispute(), typed | changes, files)
        return Dispute.objects.get(submission=submission)

    return file
