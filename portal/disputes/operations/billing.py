"""How what was granted reaches a statement, once.

Every run of a period holds all of its grants and bills the difference from the run before, so a
grant is paid by the first run that holds it and by no other.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from django.db import transaction
from django.urls import reverse

from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.load_share import allocate_to_load
from portal.core.money import cents, total
from portal.core.time import Span, close_of, hour_label, operating_day
from portal.core.workings import Source, Working
from portal.deadlines import operations as deadlines
from portal.disputes import queries
from portal.disputes.models import Dispute, Grant
from portal.disputes.operations import steps
from portal.disputes.rules import claim_payment
from portal.marketdata.queries import hourly_load
from portal.settlement import operations as settlement
from portal.settlement.models import Run, RunType, settlers
from portal.settlement.queries import approved_runs
from portal.settlement.settler import Charge, ChargeType
from portal.system import clock, jobs
from portal.system.queries import business_calendar


@transaction.atomic
def grant(
    by: Viewer | None,
    dispute: Dispute,
    key: str,
    label: str,
    cost: Working | None = None,
    *,
    span: Span | None = None,
    period_key: str = "",
    at_once: bool = False,
) -> Grant:
    """Grant one part, which does not wait for the rest. The same `key` is granted only once.

    `cost` is what ERCOT is to pay, above zero; without it the part is a corrected input. Load in
    `span` (by default the disputed days) pays. `at_once` starts a Resettlement even if a scheduled
    run is left.
    """
    steps.lock(dispute)
    steps.require_decider(by, dispute)
    if already := dispute.grants.filter(key=key).first():
        return already
    if not (dispute.is_undecided or dispute.status == Dispute.Status.ADR):
        raise steps.overtaken(dispute)
    if cost and cents(cost.value) <= 0:
        raise Refused("A granted cost must be above zero.", field="amount")
    source, span = Source(str(dispute), dispute.get_absolute_url()), span or dispute.span
    granted = dispute.grants.create(
        key=key,
        number=dispute.grants.count() + 1,
        label=label[:200],
        period_key=period_key or dispute.period_key,
        amount=cents(cost.value) if cost else None,
        workings=replace(cost, sources=[*cost.sources, source]).to_json() if cost else None,
        start=span.start,
        end=span.end,
        at_once=at_once,
        granted_at=clock.now(),
    )
    if dispute.status == Dispute.Status.NOT_STARTED:
        dispute.status = Dispute.Status.OPEN
    steps.record(by, dispute, "granted", f"granted: {label}")
    jobs.enqueue("disputes.resettle", program=dispute.program, period_key=granted.period_key)
    return granted


def _duty(granted: Grant) -> str:
    return f"dispute:{granted.dispute_id}:bill:{granted.number}"


@transaction.atomic
def resettle(program: str, period_key: str) -> None:
    """Start a Resettlement for the grants that no scheduled run will bill, or that cannot wait."""
    settler, runs = settlers()[program], Run.objects.filter(program=program, period_key=period_key)
    list(runs.select_for_update())
    done = list(approved_runs(program, period_key))
    waiting = Grant.objects.filter(dispute__program=program, period_key=period_key, billed_in=None)
    if not any(run.type == settler.scheduled_runs[-1] for run in done):
        waiting = waiting.filter(at_once=True)
    if not (done and waiting):
        return
    for granted in waiting:
        days = 1 if granted.at_once else granted.dispute.kind.days_to_resettle
        deadlines.oblige(
            Role.ANALYST,
            _duty(granted),
            f"Approve the Resettlement that bills {granted.dispute}",
            due=close_of(business_calendar().add(operating_day(granted.granted_at), days)),
            program=program,
            section="9.14",
            url=f"{reverse('settlement:runs')}?program={program}",
            consequence="The QSE is paid late.",
        )
    for run in runs.exclude(state__in=[Run.State.APPROVED, Run.State.DISCARDED]):
        if run.started_by_id is None and waiting.exclude(runs=run).exists():
            settlement.discard_run(None, run)
        elif run.state != Run.State.MISSING_INPUTS or run.started_by_id is None:
            return  # Its approval looks again for what is still unbilled.
    references = ", ".join(sorted({granted.dispute.reference for granted in waiting}))
    reason = f"Bills what was granted in {references}."
    settlement.start_run(None, settler, done[0].period, RunType.RESETTLEMENT, reason)


def _load_in(span: Span) -> dict[Company, Decimal]:
    loads: dict[Company, Decimal] = defaultdict(Decimal)
    for by_qse in hourly_load(span.hours()).values():
        for qse, mwh in by_qse.items():
            loads[qse] += max(mwh, Decimal(0))
    return loads


def _claim_charges(run: Run) -> Iterator[Charge]:
    paid: dict[tuple[ChargeType, ChargeType, Span], list[Decimal]] = defaultdict(list)
    for granted in queries.granted_costs(run):
        dispute, kind = granted.dispute, granted.dispute.kind
        if kind.bills_itself:
            continue
        payment = claim_payment(kind.payment.code, granted.working, section=kind.payment.section)
        paid[kind.payment, kind.load_charge, granted.span].append(payment.value)
        yield Charge(
            dispute.qse,
            kind.payment,
            operating_day(granted.start),
            payment.value,
            payment,
            resource=dispute.resource,
            detail=f"{dispute.reference} part {granted.number}: {granted.label}"[:100],
        )
    for (payment_type, to_load, span), amounts in paid.items():
        all_paid = Working(f"{payment_type.code}TOT", total(amounts), unit="$")
        shares = allocate_to_load(to_load.code, all_paid, _load_in(span), section=to_load.section)
        hours = f"{payment_type.code}, {hour_label(span.start)} to {hour_label(span.hours()[-1])}"
        for qse, share in shares.items():
            yield Charge(qse, to_load, operating_day(span.start), share.value, share, detail=hours)


def take_up_grants(run: Run, **_: object) -> Iterator[Charge]:
    """Fix which grants the run holds before it reads its inputs, and give their lines."""
    run.grants.set(Grant.objects.filter(dispute__program=run.program, period_key=run.period_key))
    return _claim_charges(run)


def mark_billed(run: Run, **_: object) -> None:
    for granted in run.grants.filter(billed_in=None).select_related("dispute"):
        dispute = granted.dispute
        steps.lock(dispute)
        granted.billed_in = run
        granted.save()
        deadlines.meet(_duty(granted))
        steps.record(None, dispute, "billed", f"billed in {run.label}: {granted.label}")
        dispute.kind.on_billed(granted)
        steps.close_if_done(dispute)
    if Grant.objects.filter(
        dispute__program=run.program, period_key=run.period_key, billed_in=None
    ):
        jobs.enqueue("disputes.resettle", program=run.program, period_key=run.period_key)
