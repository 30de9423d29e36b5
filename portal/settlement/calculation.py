"""The background job that turns a program's charges into draft statements."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from typing import cast

from django.db import transaction

from portal import programs
from portal.accounts.models import Company, Role
from portal.core.errors import MissingInputs, Refused
from portal.core.money import ZERO, plain, rounded
from portal.core.workings import NO_LONGER_ARISES, Working
from portal.deadlines.operations import notify
from portal.marketdata import store
from portal.settlement import signals
from portal.settlement.models import KeptFacts, Line, Run, Statement
from portal.settlement.settler import Charge
from portal.system.jobs import Progress
from portal.system.models import ParameterValue

CHUNK = 500
MOST_LISTED = 300


def _moved(before: Working, after: Working) -> list[list[str | None]]:
    old, new = before.leaves(), after.leaves()
    return [
        [name, *(plain(values[name]) if name in values else None for values in (old, new))]
        for name in new | old
        if old.get(name) != new.get(name)
    ]


class _Writer:
    """Writes lines a chunk at a time, each against its counterpart in the run before."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.statements: dict[Company, Statement] = {}
        self.earlier = (
            {s.qse: s for s in run.previous.statements.select_related("qse")}
            if run.previous
            else {}
        )
        self.matched: set[int] = set()

    def write(self, charges: Iterable[Charge]) -> None:
        remaining = iter(charges)
        while chunk := list(islice(remaining, CHUNK)):
            by_qse = defaultdict(list)
            for charge in chunk:
                by_qse[charge.qse].append(charge)
            with transaction.atomic():
                Line.objects.bulk_create(
                    [x for qse, own in by_qse.items() for x in self._lines(qse, own)]
                )

    def _lines(self, qse: Company, charges: list[Charge]) -> Iterator[Line]:
        if qse not in self.statements:
            self.statements[qse] = self.run.statements.create(qse=qse)
        statement, before = self.statements[qse], {}
        if qse in self.earlier:
            before = {
                x.key: x for x in self.earlier[qse].lines.filter(key__in=[c.key for c in charges])
            }
        for charge in charges:
            old, workings = before.get(charge.key), charge.working.to_json()
            billed = charge.amount - (old.amount if old else ZERO)
            statement.amount += charge.amount
            statement.billed += billed
            if old:
                self.matched.add(old.pk)
            yield Line(
                statement=statement,
                key=charge.key,
                charge_code=charge.charge_type.code,
                operating_day=charge.operating_day,
                start=charge.start,
                resource=charge.resource,
                detail=charge.detail,
                quantity=None if charge.quantity is None else rounded(charge.quantity, 3),
                amount=charge.amount,
                billed=billed,
                workings=workings,
                moved=_moved(old.working, charge.working)
                if old and old.workings != workings
                else [],
            )

    def reversals(self) -> list[Charge]:
        """An amount that was billed and no longer arises is given back."""
        return [
            Charge(
                qse,
                self.run.settler.charge_type(old.charge_code),
                old.operating_day,
                ZERO,
                Working(old.charge_code, ZERO, unit="$", note=NO_LONGER_ARISES),
                old.start,
                old.resource,
                old.detail,
            )
            for qse, statement in self.earlier.items()
            for old in statement.lines.exclude(amount=Decimal(0))
            .defer("workings", "moved")
            .iterator()
            if old.pk not in self.matched
        ]


def _snapshot(run: Run) -> dict[str, object]:
    own = [one.key for p in programs.installed() if p.key == run.program for one in p.parameters]
    dated = ParameterValue.objects.filter(key__in=own, effective__lte=run.last_day)
    mark = store.mark()
    return {
        "parameters": [[x.key, x.effective.isoformat(), f"{x.value.normalize():f}"] for x in dated],
        "last_batch": mark.last_batch,
        "at": mark.at.isoformat(),
    }


def calculate(run: Run, progress: Progress) -> None:
    """Safe to run twice: it starts by clearing whatever an interrupted attempt left."""
    if run.state != Run.State.CALCULATING:
        return
    run.statements.all().delete()
    progress(2, "Checking the inputs")
    run.snapshot = _snapshot(run)
    writer, state, missing = _Writer(run), Run.State.DRAFT, []
    try:
        further = signals.calculating.send(Run, run=run)
        writer.write(run.settler.charges(run, progress))
        for _, charges in further:
            writer.write(cast(Iterable[Charge], charges))
        progress(95, "Comparing with the run before")
        writer.write(writer.reversals())
    except Refused as refusal:
        state = Run.State.MISSING_INPUTS
        missing = refusal.missing if isinstance(refusal, MissingInputs) else [str(refusal)]
    if len(missing) > MOST_LISTED:
        missing = [*missing[:MOST_LISTED], f"…and {len(missing) - MOST_LISTED:,} more."]

    with transaction.atomic():
        still_wanted = Run.objects.filter(pk=run.pk, state=Run.State.CALCULATING)
        finished = still_wanted.update(
            state=state, missing=missing, findings=run.findings, snapshot=run.snapshot
        )
        if finished and state == Run.State.DRAFT:
            Statement.objects.bulk_update(writer.statements.values(), ["amount", "billed"])
            KeptFacts.objects.bulk_create(
                KeptFacts(statement=statement, facts=run.kept[qse.pk])
                for qse, statement in writer.statements.items()
                if qse.pk in run.kept
            )
        else:
            run.statements.all().delete()
        if finished:
            subject = f"{'Missing inputs' if missing else 'To approve'}: {run}"
            notify(Role.ANALYST, subject, url=run.get_absolute_url(), topic="a settlement run")
