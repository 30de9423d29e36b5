from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from django.db.models import Q, QuerySet, Subquery

from portal.accounts.viewer import Viewer
from portal.core.money import total
from portal.settlement.models import Line, Run, Statement
from portal.settlement.settler import ChargeType
from portal.system import audit
from portal.system.models import AuditEvent

_SHARED_INPUTS = (
    "upload.stored.market-data",
    "upload.withdrawn.market-data",
    "registry.",
    "parameter.",
    "dispute.granted",
)


@dataclass(frozen=True)
class ChargeTotal:
    charge_type: ChargeType
    lines: int
    amount: Decimal
    billed: Decimal


def runs(viewer: Viewer) -> QuerySet[Run]:
    rows = Run.objects.select_related("started_by", "approved_by", "job")
    return rows if viewer.is_staff else rows.none()


def _shown_to(viewer: Viewer) -> list[Run.State]:
    """Nobody sees the half-written statements of a run that is still calculating."""
    return [Run.State.APPROVED, Run.State.DRAFT] if viewer.is_staff else [Run.State.APPROVED]


def statements(viewer: Viewer) -> QuerySet[Statement]:
    """A QSE's own, once approved. Staff also see drafts."""
    rows = Statement.objects.select_related("run", "qse")
    return viewer.scope(rows, "qse").filter(run__state__in=_shown_to(viewer))


def lines(viewer: Viewer) -> QuerySet[Line]:
    rows = Line.objects.select_related("statement__run", "statement__qse")
    return viewer.scope(rows, "statement__qse").filter(statement__run__state__in=_shown_to(viewer))


def totals(run: Run, of: Iterable[Statement]) -> list[ChargeTotal]:
    """What some statements of one run come to, by Charge Type."""
    by_code = defaultdict(list)
    for statement in of:
        for code, (count, amount, billed) in statement.totals.items():
            by_code[code].append((count, Decimal(amount), Decimal(billed)))
    return [
        ChargeTotal(run.settler.charge_type(code), sum(counts), total(amounts), total(billed))
        for code in sorted(by_code)
        for counts, amounts, billed in [zip(*by_code[code], strict=True)]
    ]


def approved_runs(program: str, period_key: str) -> QuerySet[Run]:
    """The newest first."""
    return Run.objects.filter(program=program, period_key=period_key, state=Run.State.APPROVED)


def changes_since(run: Run) -> QuerySet[AuditEvent]:
    """Changes to inputs that a draft may not hold."""
    names = (*_SHARED_INPUTS, *run.settler.input_events)
    is_input = Q(*(("name__startswith", name) for name in names), _connector=Q.OR)
    started = audit.history(run).values("pk")[:1]
    return AuditEvent.objects.filter(is_input, pk__gt=Subquery(started), sealed_until=None)
