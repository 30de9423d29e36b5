"""The chances that pass unless they are used: to dispute a statement, and to ask for data."""

from datetime import date

from django.db.models import Q

from portal.accounts.models import Role
from portal.core.time import DAY, close_of
from portal.deadlines import operations as deadlines
from portal.disputes import queries
from portal.disputes.models import Dispute
from portal.settlement.models import Run
from portal.settlement.queries import approved_runs
from portal.system import clock, jobs

# A window stays open for months, and would crowd real duties off the QSE's home page.
NOTICE = 14 * DAY


def _window(program: str, period_key: str, qse_id: int, last_day: date) -> str:
    return f"dispute-window:{program}:{period_key}:{qse_id}:{last_day}"


def schedule_window(run: Run, **_: object) -> None:
    end = close_of(run.settler.last_day_to_dispute(run))
    if end > clock.now():
        jobs.enqueue("disputes.announce_window", key=str(run.pk), at=end - NOTICE, run_id=run.pk)


def announce_window(run: Run) -> None:
    """Tell each QSE that is paid, or has a Resource's line. A mere share of Load is left out."""
    last_day = run.settler.last_day_to_dispute(run)
    later = approved_runs(run.program, run.period_key).filter(pk__gt=run.pk)
    if last_day < clock.today() or last_day in map(run.settler.last_day_to_dispute, later):
        return
    concerned = run.statements.filter(Q(amount__lt=0) | Q(lines__resource__gt=""))
    for statement in concerned.select_related("qse").distinct():
        deadlines.oblige(
            statement.qse,
            _window(run.program, run.period_key, statement.qse_id, last_day),
            f"If you wish, dispute the {statement}",
            due=close_of(last_day),
            program=run.program,
            section="9.14",
            url=statement.get_absolute_url(),
            consequence="A later dispute is Rejected.",
            lapses=True,
        )


def window_used(dispute: Dispute) -> None:
    if dispute.statement:
        period = dispute.program, dispute.period_key
        deadlines.meet(_window(*period, dispute.qse_id, dispute.last_day_to_file))


def _asking(dispute: Dispute, version_id: int | None) -> str:
    return f"dispute:{dispute.pk}:ask:{version_id}"


def open_asking(dispute: Dispute) -> None:
    close_asking(dispute)
    if last_day := queries.last_day_to_ask(dispute):
        deadlines.oblige(
            Role.REVIEWER,
            _asking(dispute, dispute.submission.current_id),
            f"Ask for any data that you need on {dispute.reference}",
            due=close_of(last_day),
            program=dispute.program,
            section="9.14",
            url=dispute.get_absolute_url(),
            consequence="It is decided on what was filed.",
            lapses=True,
        )


def asking_used(dispute: Dispute) -> None:
    deadlines.meet(_asking(dispute, dispute.submission.current_id))


def close_asking(dispute: Dispute) -> None:
    for version_id in dispute.submission.versions.values_list("pk", flat=True):
        deadlines.cancel(_asking(dispute, version_id))
