from datetime import date
from decimal import Decimal
from itertools import takewhile

from django.db.models import Q, QuerySet

from portal.accounts.viewer import Viewer
from portal.core.money import total
from portal.core.time import day_label, operating_day
from portal.disputes.models import Dispute, Grant
from portal.settlement.models import Line, Run, Statement
from portal.settlement.queries import approved_runs
from portal.system.queries import business_calendar


def disputes(viewer: Viewer) -> QuerySet[Dispute]:
    return viewer.scope(Dispute.objects.select_related("submission", "qse"), "qse")


def live(rows: QuerySet[Dispute]) -> QuerySet[Dispute]:
    return rows.exclude(status__in=[Dispute.Status.REJECTED, Dispute.Status.WITHDRAWN])


def about_line(line: Line) -> QuerySet[Dispute]:
    """Disputes of this line in any run of its period, for a viewer who was allowed the line."""
    run = line.statement.run
    return Dispute.objects.select_related("submission").filter(
        qse=line.statement.qse_id,
        program=run.program,
        period_key=run.period_key,
        line__key=line.key,
    )


def about_statement(statement: Statement) -> QuerySet[Dispute]:
    """Disputes of this statement or billed on it, for a viewer who was allowed the statement."""
    billed = Q(grants__billed_in=statement.run_id, qse=statement.qse_id)
    rows = Dispute.objects.select_related("submission")
    return rows.filter(Q(statement=statement) | billed).distinct()


def granted_costs(run: Run) -> QuerySet[Grant]:
    """Every cost that this run holds, whether or not an earlier run has paid it."""
    return run.grants.exclude(amount=None).select_related("dispute__submission", "dispute__qse")


def granted_so_far(dispute: Dispute) -> Decimal:
    return total(one.cost for one in dispute.grants.exclude(amount=None))


def last_day_to_ask(dispute: Dispute) -> date | None:
    """Each signed version is new matter, so it gives ERCOT the days again."""
    days = dispute.kind.days_to_ask
    signed = operating_day(dispute.submission.signed.signed_at)
    return None if days is None else business_calendar().add(signed, days)


def run_to_come(granted: Grant) -> str:
    """In words, the run that is to bill a grant."""
    if begun := granted.runs.filter(state__in=[Run.State.CALCULATING, Run.State.DRAFT]).first():
        return f"The {begun.type_label} run, once it is approved"
    settler = granted.dispute.settler
    done = list(approved_runs(settler.program, granted.period_key))
    if not done:
        return "The period's first run"
    posted = {run.type for run in done}
    left = list(takewhile(lambda kind: kind not in posted, reversed(settler.scheduled_runs)))
    if granted.at_once or not left:
        return "A Resettlement"
    return f"The {left[-1].label} run, due {day_label(settler.due(done[0].period, left[-1]))}"
