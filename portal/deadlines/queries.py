from django.db.models import Case, CharField, Exists, OuterRef, Q, QuerySet, Value, When

from portal.accounts.viewer import Viewer
from portal.deadlines.models import Message, Obligation


def _addressed_to(viewer: Viewer) -> Q:
    return Q(company=viewer.company) if viewer.company else Q(company=None, role__in=viewer.roles)


def obligations(viewer: Viewer) -> QuerySet[Obligation]:
    """A company's own. Staff see all of ERCOT's, whichever role owes them."""
    rows = Obligation.objects.exclude(state=Obligation.State.CANCELLED).select_related("company")
    # Another role's duty leads to a page that this viewer may not open.
    rows = rows.annotate(
        own_url=Case(
            When(_addressed_to(viewer), then="url"), default=Value(""), output_field=CharField()
        )
    )
    return rows.filter(company=None) if viewer.is_staff else viewer.scope(rows, "company")


def to_do(viewer: Viewer) -> QuerySet[Obligation]:
    owed = [Obligation.State.OPEN, Obligation.State.MISSED]
    return obligations(viewer).filter(_addressed_to(viewer), state__in=owed)


def messages(viewer: Viewer) -> QuerySet[Message]:
    read = Message.read_by.through.objects.filter(message=OuterRef("pk"), user=viewer.user)
    return Message.objects.filter(_addressed_to(viewer)).annotate(is_read=Exists(read))


def unread_messages(viewer: Viewer) -> QuerySet[Message]:
    return messages(viewer).filter(Q(is_read=False))
