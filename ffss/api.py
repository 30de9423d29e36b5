"""Notices to the control room, through /api/v1/ffss/. Availability Plans come as an upload."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from ninja import Field, Schema, Status

from ffss.forms import actions as forms
from ffss.models import Award, Notice
from ffss.operations import notices as operations
from ffss.operations.plans import PLANNERS
from ffss.queries import records
from portal.accounts.models import Kind
from portal.api.errors import Missing
from portal.api.forms import cleaned
from portal.api.routing import Body, Hour, Moment, OneOf, Router, Time, narrowed, paged
from portal.core.time import Span
from portal.registry.models import Outage
from portal.web.access import MEMBER, Request, allow

router = Router(tags=["Firm Fuel Supply Service"])
QSE = (Kind.QSE,)


class AwardOut(Schema):
    id: int
    season: int = Field(description="The year in which it starts.")
    primary: str = Field(alias="primary.name")
    alternates: list[str]
    mw: Decimal = Field(alias="offer.mw")
    revoked: str = Field(description="The reason, if it was.")

    @staticmethod
    def resolve_alternates(award: Award) -> list[str]:
        return [resource.name for resource in award.resources[1:]]


class PlanHourOut(Schema):
    resource: str
    hour: Moment
    available: bool
    hsl: Decimal


class NoticeOut(Schema):
    id: int
    award: int = Field(alias="award_id")
    resource: str = Field(alias="resource.name")
    kind: OneOf[Notice.Kind]
    status: OneOf[Notice.Status]
    start: Moment
    end: Moment
    text: str
    received_at: Moment
    late: bool


class Unavailability(Body):
    resource: str
    start: Time
    end: Time
    text: str = Field(description="The cause.")
    outage_type: OneOf[Outage.Type] | None = None


class Switch(Body):
    alternate: str
    first_hour: Hour
    last_hour: Hour
    hsl: Decimal
    text: str = Field(description="Why the primary is out.")
    outage_type: OneOf[Outage.Type] | None = None
    identified_at: Time | None = None


class DeploymentNotice(Body):
    kind: OneOf[Notice.Kind] = Field(description="Any but `unavailable` and `switch`.")
    start: Time
    end: Time | None = None
    text: str = ""


class Return(Body):
    end: Time


def _award(request: Request, pk: int) -> Award:
    return get_object_or_404(records.awards(request.viewer), pk=pk)


@router.get("/awards", response=list[AwardOut], summary="Awards, the newest season first")
@allow(MEMBER, kinds=QSE)
@paged
def awards(request: Request) -> QuerySet[Award]:
    return records.awards(request.viewer)


@router.get("/awards/{int:pk}/plan", response=list[PlanHourOut], summary="One day's plans")
@allow(MEMBER, kinds=QSE)
def plan(request: Request, pk: int, day: date) -> list[dict[str, Any]]:
    """An hour with no plan is absent. To change plans, send the upload `ffss-plan`."""
    award = _award(request, pk)
    if day not in award.span.days():
        raise Missing("This day is outside the award's season.", field="day")
    planned = records.plans(award.resources, Span.of_days(day))
    return [
        {"resource": resource.name, "hour": hour, "available": available, "hsl": hsl}
        for resource in award.resources
        for hour, (available, hsl) in planned[resource.pk].items()
    ]


@router.get("/notices", response=list[NoticeOut], summary="Notices, the earliest first")
@allow(MEMBER, kinds=QSE)
@paged
def notices(request: Request, award: int | None = None) -> QuerySet[Notice]:
    return narrowed(records.notices(request.viewer), award__pk=award)


@router.post(
    "/awards/{int:pk}/unavailability", response={201: NoticeOut}, summary="Report unavailability"
)
@allow(*PLANNERS, kinds=QSE)
def unavailable(request: Request, pk: int, body: Unavailability) -> Status[Notice]:
    award = _award(request, pk)
    values = cleaned(request.viewer, forms.UnavailableForm, body, award=award)
    return Status(201, operations.report_unavailable(request.viewer, award, **values))


@router.post("/awards/{int:pk}/switch", response={201: NoticeOut}, summary="Switch to an alternate")
@allow(*PLANNERS, kinds=QSE)
def switch(request: Request, pk: int, body: Switch) -> Status[Notice]:
    award = _award(request, pk)
    values = cleaned(request.viewer, forms.SwitchForm, body, award=award)
    return Status(201, operations.switch(request.viewer, award, **values))


@router.post(
    "/awards/{int:pk}/notices", response={201: NoticeOut}, summary="A notice about a deployment"
)
@allow(*PLANNERS, kinds=QSE)
def give(request: Request, pk: int, body: DeploymentNotice) -> Status[Notice]:
    award = _award(request, pk)
    values = cleaned(request.viewer, forms.NoticeForm, body)
    return Status(201, operations.give(request.viewer, award, **values))


@router.post("/notices/{int:pk}/end", response=NoticeOut, summary="The Resource is back sooner")
@allow(*PLANNERS, kinds=QSE)
def end(request: Request, pk: int, body: Return) -> Notice:
    notice = get_object_or_404(records.notices(request.viewer), pk=pk)
    operations.end_unavailability(
        request.viewer, notice, **cleaned(request.viewer, forms.EndForm, body)
    )
    return notice
