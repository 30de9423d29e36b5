from datetime import date

from django.db.models import Q, QuerySet

from oom_disputes.models import (
    QUANTITIES,
    BoardSession,
    Claim,
    CostLine,
    Instruction,
    Profile,
    Revision,
)
from portal.accounts.viewer import Viewer
from portal.core.time import INTERVAL, Span
from portal.disputes.models import Dispute, Grant
from portal.registry.models import Resource
from portal.registry.queries import of_their_time, resources
from portal.settlement.models import Line


def instructions(viewer: Viewer) -> QuerySet[Instruction]:
    return of_their_time(viewer, Instruction.objects.select_related("resource", "qse"))


def profiles(viewer: Viewer) -> QuerySet[Profile]:
    return Profile.objects.select_related("resource").filter(resource__in=resources(viewer))


def profile_on(resource: Resource, day: date) -> Profile | None:
    return Profile.objects.filter(resource=resource, effective__lte=day).last()


def issued_during(span: Span) -> QuerySet[Instruction]:
    """For ERCOT's own calculations. Pages use `instructions`."""
    rows = Instruction.objects.filter(cancelled=False, start__lt=span.end, end__gt=span.start)
    return rows.select_related("resource", "qse").order_by("start", "pk")


def claims(viewer: Viewer) -> QuerySet[Claim]:
    """The QSE's alone, except that a wind claim is also seen by the owner who certifies it."""
    rows = Claim.objects.select_related("dispute__submission", "resource", "qse", "instruction")
    return viewer.scope(rows, "qse", "dispute__submission__also_names")


def standing_claims() -> QuerySet[Claim]:
    """Those that bar another. One that was withdrawn after a part was granted still does."""
    ended = Q(dispute__status__in=[Dispute.Status.REJECTED, Dispute.Status.WITHDRAWN])
    granted = Q(dispute__in=Grant.objects.values("dispute"))
    return Claim.objects.filter(~ended | granted).select_related(
        "dispute__submission", "resource", "qse", "instruction"
    )


def cost_lines(viewer: Viewer) -> QuerySet[CostLine]:
    rows = CostLine.objects.select_related(
        "claim__dispute__submission", "claim__qse", "claim__resource", "decided_at_session"
    )
    return viewer.scope(rows, "claim__qse")


def revisions(viewer: Viewer) -> QuerySet[Revision]:
    rows = Revision.objects.select_related("line__claim__dispute__submission", "line__claim__qse")
    return viewer.scope(rows, "line__claim__qse")


def adopted_categories(day: date) -> dict[str, str]:
    """What the Protocols have come to list by this day. It is the same for every viewer."""
    return dict(Revision.objects.filter(adopted_from__lte=day).values_list("category", "name"))


def next_session(day: date) -> BoardSession | None:
    return BoardSession.objects.filter(day__gte=day).first()


def wind_payments() -> QuerySet[Grant]:
    """The ledger of the wind provision. Only staff may see another company's entries."""
    rows = Grant.objects.filter(dispute__oom_claim__kind=Claim.Kind.WIND)
    return rows.select_related("dispute__submission", "dispute__qse", "billed_in")


def instructions_behind(line: Line) -> list[Instruction]:
    """For a viewer who was allowed the line."""
    quantity = {"PCOOMRP": "COOMRP", "PEOOMUP": "IOOMUP", "PEOOMDN": "IOOMDN"}.get(line.charge_code)
    if not (quantity and line.start):
        return []
    at_the_time = issued_during(Span(line.start, line.start + INTERVAL))
    return list(
        at_the_time.filter(
            resource__name=line.resource, qse=line.statement.qse, service__in=QUANTITIES[quantity]
        )
    )
