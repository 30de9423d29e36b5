from django.db.models import Case, CharField, Exists, OuterRef, Q, QuerySet, Value, When

from portal.accounts.viewer import Viewer
from portal.deadlines.models import Message, Obligation

# Every page counts the unread among this many of the latest messages, however full the inbox is.
RECENT = 100


def _addressed_to(viewer: Viewer) -> Q:
    return Q(company=viewer.company) if viewer.company else Q(role__in=viewer.roles)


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


def _read_by(viewer: Viewer) -> Exists:
    return Exists(Message.read_by.through.objects.filter(message=OuterRef("pk"), user=viewer.user))


def messages(viewer: Viewer) -> QuerySet[Message]:
    return Message.objects.filter(_addressed_to(viewer)).annotate(is_read=_read_by(viewer))


def unread_messages(viewer: Viewer) -> QuerySet[Message]:
    return Message.objects.filter(_addressed_to(viewer), ~_read_by(viewer))


def news(viewer: Viewer) -> QuerySet[Message]:
    recent = Message.objects.filter(_addressed_to(viewer)).values("pk")[:RECENT]
    return Message.objects.filter(~_read_by(viewer), pk__in=recent)
