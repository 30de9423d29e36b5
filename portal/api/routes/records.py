from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from ninja import Field, Schema

from portal.accounts.models import Kind, Role
from portal.api.routing import Moment, OneOf, Router, narrowed, paged
from portal.core.seasons import MONTHS
from portal.deadlines import queries as deadlines
from portal.deadlines.models import Obligation
from portal.mis import queries as mis
from portal.mis.models import Posting
from portal.mis.reports import Area
from portal.registry import queries as registry
from portal.registry.models import Resource, Tenure
from portal.settlement import bundles
from portal.settlement import queries as settlement
from portal.settlement.models import Line, RunType, Statement
from portal.system import clock
from portal.web.access import MEMBER, Request, allow
from portal.web.downloads import download, stored_download

router = Router(tags=["Records"])
QSE = (Kind.QSE,)
WITH_RESOURCES = (Kind.RESOURCE_ENTITY, Kind.QSE)


class CallerOut(Schema):
    company: str
    duns: str
    kinds: list[OneOf[Kind]]
    key: str
    role: OneOf[Role]
    expires_at: Moment
    market_time: Moment


def _present(resource: Resource) -> Tenure:
    return resource.tenure_on(clock.today()) or resource.tenures.all()[0]


class ResourceOut(Schema):
    id: int
    name: str
    kind: OneOf[Resource.Kind]
    fuel: OneOf[Resource.Fuel]
    nameplate_mw: Decimal
    sgia_executed: date | None
    commissioned: date | None
    owner: str
    qse: str
    ratings_mw: dict[str, Decimal] = Field(description="By season, as they stand today.")

    @staticmethod
    def resolve_owner(resource: Resource) -> str:
        return _present(resource).owner.name

    @staticmethod
    def resolve_qse(resource: Resource) -> str:
        return _present(resource).qse.name

    @staticmethod
    def resolve_ratings_mw(resource: Resource) -> dict[str, Decimal]:
        ratings = {season: resource.rating_on(season, clock.today()) for season in MONTHS}
        return {season: rating.mw for season, rating in ratings.items() if rating}


class ObligationOut(Schema):
    id: int
    program: str
    title: str
    section: str
    due_at: Moment = Field(description="The first instant that is too late.")
    state: OneOf[Obligation.State]
    consequence: str
    page: str = Field(alias="url")


class StatementOut(Schema):
    id: int
    program: str = Field(alias="run.program")
    period: str = Field(alias="run.period_label")
    first_day: date = Field(alias="run.first_day")
    last_day: date = Field(alias="run.last_day")
    type: OneOf[RunType] = Field(alias="run.type")
    posted_at: Moment = Field(alias="run.approved_at")
    amount: Decimal = Field(description="Negative means that ERCOT pays.")
    billed: Decimal = Field(description="The difference from the run before.")
    document: int | None = Field(alias="posting_id")


class LineOut(Schema):
    id: int
    charge_type: str = Field(alias="charge_code")
    operating_day: date
    start: Moment | None
    resource: str
    detail: str
    quantity: Decimal | None
    amount: Decimal
    billed: Decimal
    workings: dict[str, Any]


class DocumentOut(Schema):
    id: int
    report_type: int = Field(alias="report_id")
    report_name: str = Field(alias="report.name")
    area: OneOf[Area]
    period: str
    posted_at: Moment
    public_from: date | None
    replaces: int | None = Field(alias="replaces_id")
    file_name: str
    sha256: str = Field(alias="checksum")
    size: int
    download: str

    @staticmethod
    def resolve_download(posting: Posting) -> str:
        return reverse("api:document_file", args=[posting.pk])


@router.get("/me", response=CallerOut, summary="Whom the key acts for")
@allow(MEMBER)
def me(request: Request) -> dict[str, Any]:
    company, key = request.viewer.own_company, request.viewer.person.api_key
    about = {"company": company.name, "duns": company.duns, "kinds": company.kinds}
    times = {"expires_at": key.expires_at, "market_time": clock.now()}
    return {"key": key.name, "role": key.role, **about, **times}


@router.get("/resources", response=list[ResourceOut], summary="Resources owned or represented")
@allow(MEMBER, kinds=WITH_RESOURCES)
@paged
def resources(request: Request, name: str | None = None) -> QuerySet[Resource]:
    return narrowed(registry.resources(request.viewer), name__iexact=name)


@router.get("/resources/{int:pk}", response=ResourceOut, summary="One Resource")
@allow(MEMBER, kinds=WITH_RESOURCES)
def resource(request: Request, pk: int) -> Resource:
    return get_object_or_404(registry.resources(request.viewer), pk=pk)


@router.get("/obligations", response=list[ObligationOut], summary="Duties, the soonest first")
@allow(MEMBER)
@paged
def obligations(
    request: Request, state: OneOf[Obligation.State] | None = None, program: str | None = None
) -> QuerySet[Obligation]:
    return narrowed(deadlines.obligations(request.viewer), state=state, program=program)


@router.get("/statements", response=list[StatementOut], summary="Statements, the newest first")
@allow(MEMBER, kinds=QSE)
@paged
def statements(request: Request, program: str | None = None) -> QuerySet[Statement]:
    return narrowed(settlement.statements(request.viewer), run__program=program)


@router.get("/statements/{int:pk}", response=StatementOut, summary="One statement")
@allow(MEMBER, kinds=QSE)
def statement(request: Request, pk: int) -> Statement:
    return get_object_or_404(settlement.statements(request.viewer), pk=pk)


@router.get("/statements/{int:pk}/lines", response=list[LineOut], summary="Lines with workings")
@allow(MEMBER, kinds=QSE)
@paged
def lines(request: Request, pk: int) -> QuerySet[Line]:
    return settlement.lines(request.viewer).filter(statement=statement(request, pk))


@router.get("/statements/{int:pk}/bundle", summary="The zip that the verify command recomputes")
@allow(MEMBER, kinds=QSE)
def bundle(request: Request, pk: int) -> HttpResponse:
    return download(bundles.zipped(statement(request, pk)), f"statement-{pk}-bundle.zip")


@router.get("/documents", response=list[DocumentOut], summary="MIS documents, the newest first")
@allow(MEMBER)
@paged
def documents(
    request: Request, area: OneOf[Area] | None = None, report_type: int | None = None
) -> QuerySet[Posting]:
    return narrowed(mis.postings(request.viewer), area=area, report_id=report_type)


@router.get("/documents/{int:pk}/file", summary="A document's zip")
@allow(MEMBER)
def document_file(request: Request, pk: int) -> FileResponse:
    found = get_object_or_404(mis.postings(request.viewer), pk=pk)
    return stored_download(found.checksum, found.file_name, "application/zip")
