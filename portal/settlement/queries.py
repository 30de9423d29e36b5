from django.db.models import Q, QuerySet

from portal.accounts.viewer import Viewer
from portal.settlement.models import Line, Run, Statement
from portal.system.models import AuditEvent

_SHARED_INPUTS = (
    "upload.stored.market-data",
    "upload.withdrawn.market-data",
    "registry.",
    "parameter.",
    "dispute.granted",
)


def runs(viewer: Viewer) -> QuerySet[Run]:
    rows = Run.objects.select_related("started_by", "approved_by", "job")
    return rows if viewer.is_staff else rows.none()


def statements(viewer: Viewer) -> QuerySet[Statement]:
    """A QSE's own, once approved. Staff also see drafts."""
    rows = viewer.scope(Statement.objects.select_related("run", "qse"), "qse")
    return rows if viewer.is_staff else rows.filter(run__state=Run.State.APPROVED)


def lines(viewer: Viewer) -> QuerySet[Line]:
    rows = viewer.scope(
        Line.objects.select_related("statement__run", "statement__qse"), "statement__qse"
    )
    return rows if viewer.is_staff else rows.filter(statement__run__state=Run.State.APPROVED)


def approved_runs(program: str, period_key: str) -> QuerySet[Run]:
    """The newest first."""
    return Run.objects.filter(program=program, period_key=period_key, state=Run.State.APPROVED)


def changes_since(run: Run) -> QuerySet[AuditEvent]:
    """Changes to inputs that a draft may not hold."""
    names = (*_SHARED_INPUTS, *run.settler.input_events)
    is_input = Q(*(("name__startswith", name) for name in names), _connector=Q.OR)
    return AuditEvent.objects.filter(is_input, at__gt=run.started_at, sealed_until=None)
