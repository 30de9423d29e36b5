"""The dispute of any statement, and the button that starts it from a line."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from portal.accounts.viewer import Viewer
from portal.core.money import dollars, total
from portal.core.time import Span, day_label, hour_ending, is_repeated, operating_day
from portal.disputes import queries
from portal.disputes.forms import DisputeForm
from portal.disputes.kinds import DisputeKind, Matter
from portal.disputes.models import Dispute, DisputeType
from portal.programs import Link
from portal.settlement.models import Line, Statement
from portal.settlement.queries import lines
from portal.submissions.kinds import Note, Values
from portal.submissions.models import Submission


def line_named(viewer: Viewer, query: Mapping[str, Any]) -> Line | None:
    """The viewer's own line that a link names as `?line=`."""
    key = str(query.get("line", ""))
    return lines(viewer).filter(pk=int(key)).first() if key.isdecimal() and len(key) < 18 else None


def facts_of(line: Line) -> dict[str, Any]:
    """What a line fills in on the dispute form."""
    start = line.start
    day = operating_day(start) if start else line.operating_day
    return {
        "statement": line.statement_id,
        "line": line.pk,
        "charge_code": line.charge_code,
        "first_day": day,
        "last_day": day,
        "hours": f"HE {hour_ending(start)}{' (repeated)' * is_repeated(start)}" if start else "All",
        "resource": line.resource,
        "amount": abs(line.amount) or None,
        "type": DisputeType.DATA,
    }


class StatementDispute(DisputeKind):
    key = "dispute"
    program = "portal"
    title = "Settlement dispute"
    prefix = "DSP"
    purpose = (
        "Ask ERCOT to correct a statement. “Dispute this” on a statement line fills in the form."
    )
    form_class = DisputeForm
    claims_costs = False
    fixed_fields = ("statement", "line", "charge_code", "first_day", "last_day", "type")

    def initial(self, viewer: Viewer, query: Mapping[str, Any]) -> Mapping[str, Any]:
        line = line_named(viewer, query)
        return facts_of(line) if line else {}

    def subject(self, values: Values) -> str:
        day = values.get("first_day")
        parts = (values.get("charge_code"), values.get("resource"), day and day_label(day))
        return ", ".join(filter(None, parts))

    def matter(self, values: Values) -> Matter:
        run = values["statement"].run
        names = (
            "statement",
            "line",
            "charge_code",
            "first_day",
            "last_day",
            "hours",
            "resource",
            "amount",
            "type",
        )
        return Matter(
            program=run.program, period_key=run.period_key, **{name: values[name] for name in names}
        )

    def last_day_to_file(self, values: Values) -> date | None:
        statement = values.get("statement")
        return statement.run.settler.last_day_to_dispute(statement.run) if statement else None

    def checks(self, submission: Submission, values: Values) -> Iterator[Note]:
        statement, first, last = values["statement"], values["first_day"], values["last_day"]
        span = Span.of_days(first, last)
        found = [
            line.amount
            for line in statement.lines.filter(charge_code=values["charge_code"]).defer("workings")
            if (line.start in span if line.start else first <= line.operating_day <= last)
            and values["resource"] in ("", line.resource)
        ]
        yield Note(
            f"The statement has {len(found):,} such line(s) on these days, for "
            f"{dollars(total(found))}.",
            not found,
        )
        others = queries.live(Dispute.objects.exclude(submission=submission)).filter(
            qse=statement.qse,
            charge_code=values["charge_code"],
            first_day__lte=last,
            last_day__gte=first,
        )
        if references := [other.reference for other in others.select_related("submission")]:
            yield Note(f"The same days and Charge Type are in {', '.join(references)}.", True)


def line_links(viewer: Viewer, line: Line) -> Iterator[Link]:
    yield Link("Dispute this", line.dispute_url)


def statement_records(statement: Statement, line: Line | None) -> Iterator[Link]:
    for dispute in queries.about_line(line) if line else queries.about_statement(statement):
        yield Link(str(dispute), dispute.get_absolute_url(), dispute.state_label)


def waiting(viewer: Viewer) -> Iterator[Link]:
    """What has left the review queue and is not over."""
    rows = queries.disputes(viewer).exclude(review_ended_at=None)
    going = rows.filter(
        status__in=[Dispute.Status.OPEN, Dispute.Status.ADR], exceptions_due=None, adr_due=None
    )
    for dispute in going[:8]:
        awaited = "In ADR" if dispute.status == Dispute.Status.ADR else "To be billed"
        yield Link(str(dispute), dispute.get_absolute_url(), awaited)
