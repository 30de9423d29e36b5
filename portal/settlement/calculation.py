"""The background job that turns a program's charges into draft statements."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import cast

from django.db import transaction
from django.db.models import QuerySet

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
_TOTALS = ("amount", "billed", "totals", "names_resources", "has_details")


def _moved(before: Working, after: Working) -> list[list[str | None]]:
    old, new = before.leaves(), after.leaves()
    return [
        [name, *(plain(values[name]) if name in values else None for values in (old, new))]
        for name in new | old
        if old.get(name) != new.get(name)
    ]


class _Discarded(Exception):
    pass


class _Writer:
    """Writes lines a chunk at a time, each against its counterpart in the run before."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.statements: dict[Company, Statement] = {}
        # The lines of the run before that no charge has answered yet: by QSE's ID, then by key.
        self.unanswered: dict[int, dict[str, int]] = defaultdict(dict)
        if run.previous:
            earlier = Line.objects.filter(statement__run=run.previous).order_by()
            for qse_id, key, pk in earlier.values_list("statement__qse", "key", "pk").iterator():
                self.unanswered[qse_id][key] = pk

    def write(self, charges: Iterable[Charge]) -> None:
        remaining = iter(charges)
        while chunk := list(islice(remaining, CHUNK)):
            if not _still_wanted(self.run).exists():
                raise _Discarded
            fresh = dict.fromkeys(c.qse for c in chunk if c.qse not in self.statements)
            opened = Statement.objects.bulk_create(Statement(run=self.run, qse=q) for q in fresh)
            self.statements |= {statement.qse: statement for statement in opened}
            before = [self.unanswered[c.qse.pk].pop(c.key, None) for c in chunk]
            earlier = Line.objects.only("amount", "workings").in_bulk(list(filter(None, before)))
            Line.objects.bulk_create(
                self._line(charge, earlier.get(pk))
                for charge, pk in zip(chunk, before, strict=True)
            )

    def _line(self, charge: Charge, old: Line | None) -> Line:
        workings = charge.working.to_json()
        line = Line(
            statement=self.statements[charge.qse],
            key=charge.key,
            charge_code=charge.charge_type.code,
            operating_day=charge.operating_day,
            start=charge.start,
            resource=charge.resource,
            detail=charge.detail,
            quantity=None if charge.quantity is None else rounded(charge.quantity, 3),
            amount=charge.amount,
            billed=charge.amount - (old.amount if old else ZERO),
            workings=workings,
            moved=_moved(old.working, charge.working) if old and old.workings != workings else [],
        )
        line.statement.add(line)
        return line

    def reversals(self) -> Iterator[Charge]:
        """An amount that was billed and no longer arises is given back."""
        billed = Line.objects.exclude(amount=ZERO).defer("workings", "moved")
        billed = billed.prefetch_related("statement__qse")
        left = sorted(pk for lines in self.unanswered.values() for pk in lines.values())
        for first in range(0, len(left), CHUNK):
            for old in billed.filter(pk__in=left[first : first + CHUNK]):
                yield Charge(
                    old.statement.qse,
                    self.run.settler.charge_type(old.charge_code),
                    old.operating_day,
                    ZERO,
                    Working(old.charge_code, ZERO, unit="$", note=NO_LONGER_ARISES),
                    old.start,
                    old.resource,
                    old.detail,
                )


def _still_wanted(run: Run) -> QuerySet[Run]:
    return Run.objects.filter(pk=run.pk, state=Run.State.CALCULATING)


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
    if run.state in (Run.State.CALCULATING, Run.State.DISCARDED):
        run.statements.all().delete()
    if run.state != Run.State.CALCULATING:
        return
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
    except _Discarded:
        state = Run.State.DISCARDED
    except Refused as refusal:
        state = Run.State.MISSING_INPUTS
        missing = refusal.missing if isinstance(refusal, MissingInputs) else [str(refusal)]
    if len(missing) > MOST_LISTED:
        missing = [*missing[:MOST_LISTED], f"…and {len(missing) - MOST_LISTED:,} more."]

    with transaction.atomic():
        finished = _still_wanted(run).update(
            state=state, missing=missing, findings=run.findings, snapshot=run.snapshot
        )
        if finished and state == Run.State.DRAFT:
            Statement.objects.bulk_update(writer.statements.values(), _TOTALS)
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
