from collections import defaultdict
from datetime import date
from decimal import Decimal

from django.db import IntegrityError, transaction
from django.urls import reverse

from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import total, who_pays
from portal.core.time import close_of
from portal.deadlines import operations as deadlines
from portal.mis.operations import post
from portal.settlement import queries, signals
from portal.settlement.models import Run, RunType, Statement
from portal.settlement.settler import Period, Settler
from portal.system import audit, clock, jobs

State = Run.State


def _duty(program: str, period_key: str, run_type: str) -> str:
    return f"statement:{program}:{period_key}:{run_type}"


def expect_statements(settler: Settler, period: Period) -> None:
    """Put a period's scheduled runs on ERCOT's calendar."""
    done = queries.approved_runs(settler.program, period.key).values_list("type", flat=True)
    last_done = max(
        (i for i, kind in enumerate(settler.scheduled_runs) if kind in done), default=-1
    )
    for run_type in settler.scheduled_runs[last_done + 1 :]:
        deadlines.oblige(
            Role.ANALYST,
            _duty(settler.program, period.key, run_type),
            f"Post the {settler.name} {run_type.label} statements for {period.label}",
            due=close_of(settler.due(period, run_type)),
            program=settler.program,
            section="9.5",
            url=f"{reverse('settlement:start')}?period={settler.program}/{period.key}&type={run_type}",
            consequence="QSEs get their statements late.",
        )


def forget_statements(settler: Settler, period: Period) -> None:
    """Take a period that has nothing left to settle off ERCOT's calendar."""
    for run_type in settler.scheduled_runs:
        deadlines.cancel(_duty(settler.program, period.key, run_type))


def _check_order(settler: Settler, run_type: RunType, done: list[Run]) -> None:
    if run_type == RunType.RESETTLEMENT:
        if not done:
            raise Refused(
                "A Resettlement corrects an approved run, and this period has none.", field="type"
            )
        return
    if run_type not in settler.scheduled_runs:
        raise Refused(f"{settler.name} has no {run_type.label} run.", field="type")
    position = settler.scheduled_runs.index(run_type)
    if later := [run for run in done if run.type in settler.scheduled_runs[position:]]:
        message = f"The {later[0].type_label} run is already approved. Correct it with a later run."
        raise Refused(message, field="type")
    if run_type == RunType.TRUE_UP and RunType.FINAL not in [run.type for run in done]:
        raise Refused("A True-Up follows an approved Final run.", field="type")


@transaction.atomic
def start_run(
    by: Viewer | None, settler: Settler, period: Period, run_type: RunType, reason: str = ""
) -> Run:
    if by:
        by.require(Role.ANALYST)
    # Waits for an approval that is under way, so that this run corrects it.
    list(Run.objects.select_for_update().filter(program=settler.program, period_key=period.key))
    done = list(queries.approved_runs(settler.program, period.key))
    _check_order(settler, run_type, done)
    settler.check_start(period, run_type)
    try:
        with transaction.atomic():
            run = Run.objects.create(
                program=settler.program,
                period_key=period.key,
                period_label=period.label,
                first_day=period.first_day,
                last_day=period.last_day,
                type=run_type,
                number=1 + sum(earlier.type == run_type for earlier in done),
                previous=done[0] if done else None,
                reason=reason,
                started_by=by.user if by else None,
                started_at=clock.now(),
            )
    except IntegrityError:
        raise Refused(
            "This period has a run that is still open. Approve or discard it first."
        ) from None
    run.job = jobs.enqueue("settlement.calculate", run_id=run.pk)
    run.save()
    audit.record(by, "run.started", f"{run}: started", target=run, comment=reason)
    return run


def _lock(by: Viewer | None, run: Run, *states: State) -> None:
    if by:
        by.require(Role.ANALYST)
    run.refresh_from_db(from_queryset=Run.objects.select_for_update())
    if run.state not in states:
        raise Refused(f"Someone acted first: this run is now “{run.get_state_display()}”.")


@transaction.atomic
def discard_run(by: Viewer | None, run: Run) -> None:
    _lock(by, run, State.CALCULATING, State.DRAFT, State.MISSING_INPUTS)
    if run.state != State.CALCULATING:
        run.statements.all().delete()
    run.state = State.DISCARDED
    run.save()
    audit.record(by, "run.discarded", f"{run}: discarded", target=run)


@transaction.atomic
def run_again(by: Viewer | None, run: Run) -> Run:
    discard_run(by, run)
    return start_run(by, run.settler, run.period, RunType(run.type), run.reason)


def _post_statement(run: Run, statement: Statement) -> None:
    # Added here, because SQLite would add the amounts as floats.
    groups: dict[tuple[date, str], list[tuple[Decimal, Decimal]]] = defaultdict(list)
    for day, code, amount, billed in statement.lines.values_list(
        "operating_day", "charge_code", "amount", "billed"
    ):
        groups[day, code].append((amount, billed))
    rows = [
        (statement.qse.name, day, code, *map(total, zip(*amounts, strict=True)))
        for (day, code), amounts in sorted(groups.items())
    ]
    statement.posting = post(
        run.settler.reports[0], run.label, rows, company=statement.qse, day=run.last_day
    )
    statement.save()
    body, url = f"{who_pays(statement.billed)} on this statement.", statement.get_absolute_url()
    deadlines.notify(statement.qse, f"Posted: {statement}", body, url=url, topic="a new statement")


@transaction.atomic
def approve_run(by: Viewer, run: Run) -> None:
    _lock(by, run, State.DRAFT)
    if run.started_by == by.user:
        raise Refused("You started this run, so another Settlement Analyst must approve it.")
    run.state, run.approved_by, run.approved_at = State.APPROVED, by.user, clock.now()
    run.save()
    for statement in run.statements.select_related("qse"):
        _post_statement(run, statement)
    deadlines.meet(_duty(run.program, run.period_key, run.type))
    if run.type in run.settler.scheduled_runs:
        for overtaken in run.settler.scheduled_runs[
            : run.settler.scheduled_runs.index(RunType(run.type))
        ]:
            deadlines.cancel(_duty(run.program, run.period_key, overtaken))
    run.settler.on_approved(run)
    audit.record(by, "run.approved", f"{run}: approved", target=run)
    signals.approved.send(Run, run=run)
