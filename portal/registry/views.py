from django.forms import model_to_dict
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from portal import programs
from portal.accounts.models import Kind, Role
from portal.core.seasons import MONTHS
from portal.programs import Link
from portal.registry import forms, operations, queries
from portal.registry.models import ReliabilityContract, Resource, Tenure
from portal.system import clock
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import form_page
from portal.web.navigation import open_links

WITH_RESOURCES = (Kind.RESOURCE_ENTITY, Kind.QSE)


def _present(resource: Resource) -> Tenure:
    return resource.tenure_on(clock.today()) or resource.tenures.all()[0]


class ResourceTable(tables.Table):
    name = tables.Text("Resource", linkify=True)
    kind = tables.Text("Kind")
    fuel = tables.Text("Fuel")
    nameplate_mw = tables.Number("Nameplate MW")
    owner = tables.Text("Owner", accessor="pk", orderable=False)
    qse = tables.Text("QSE", accessor="pk", orderable=False)
    commissioned = tables.Day("Commissioned")

    def render_owner(self, record: Resource) -> str:
        return _present(record).owner.name

    def render_qse(self, record: Resource) -> str:
        return _present(record).qse.name


class ContractTable(tables.Table):
    resource = tables.Text("Resource", accessor="resource__name")
    service = tables.Text("Service")
    mw = tables.Number("MW")
    start = tables.Hour("First hour")
    last_hour = tables.Hour("Last hour", order_by="end")
    change = tables.Text(
        "Change",
        accessor="pk",
        orderable=False,
        exclude_from_export=True,
        linkify=lambda record: (
            None if record.source else reverse("registry:hand-over", args=[record.pk])
        ),
    )

    def render_change(self, record: ReliabilityContract) -> str:
        return "Kept by its program" if record.source else "Hand over or end"


@allow(MEMBER, kinds=WITH_RESOURCES)
def resources(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        ResourceTable,
        queries.resources(request.viewer),
        title="Resources",
        lead="Each Resource with its owner, the QSE that represents it, and its ratings.",
        empty="No Resource is registered yet. Its owner files a Resource registration.",
        search=("name",),
        filters={
            "kind": tables.choice("Kind", "kind", Resource.Kind.choices),
            "fuel": tables.choice("Fuel", "fuel", Resource.Fuel.choices),
        },
        actions=[
            Link("Register a Resource", reverse("submissions:new", args=["resource-registration"])),
            Link("Upload a list", reverse("marketdata:new", args=["resources"])),
        ],
    )


@allow(MEMBER, kinds=WITH_RESOURCES)
def resource(request: Request, pk: int) -> HttpResponse:
    viewer, today = request.viewer, clock.today()
    found = get_object_or_404(queries.resources(viewer), pk=pk)
    links = [Link("Correct the facts", reverse("registry:correct", args=[pk]))]
    if viewer.company == _present(found).owner:
        for label, key in (
            ("Change ratings", "rating-change"),
            ("Change QSE or owner", "party-change"),
        ):
            links.append(Link(label, f"{reverse('submissions:new', args=[key])}?resource={pk}"))
    links += [
        link for p in programs.installed() if p.resource_links for link in p.resource_links(found)
    ]
    context = {
        "resource": found,
        "title": found.name,
        "lead": found.get_kind_display(),
        "actions": open_links(viewer, links),
        "tenures": viewer.scope(found.tenures.select_related("owner", "qse"), "owner", "qse"),
        "ratings": [
            (name, found.rating_on(name, max(today, _present(found).start))) for name in MONTHS
        ],
        "coming": [rating for rating in found.ratings.all() if rating.effective > today],
    }
    return render(request, "registry/resource.html", context)


@allow(Role.ADMINISTRATOR)
def correct(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(queries.resources(request.viewer), pk=pk)
    return form_page(
        request,
        forms.CorrectionForm,
        lambda **facts: operations.correct_facts(request.viewer, found, **facts),
        title=f"Correct the facts of {found}",
        lead="A correction applies to past seasons too, from their next settlement run.",
        done="The facts are corrected.",
        back=found.get_absolute_url(),
        initial=model_to_dict(found) | {"units": ", ".join(found.units)},
    )


@allow(MEMBER, kinds=WITH_RESOURCES)
def contracts(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        ContractTable,
        queries.contracts(request.viewer).order_by("-start"),
        title="Reliability contracts",
        lead="Which Resource carries a contracted reliability duty, and when.",
        empty="No Resource here carries a reliability contract.",
        search=("resource__name",),
        filters={
            "service": tables.choice("Service", "service", ReliabilityContract.Service.choices)
        },
        actions=[Link("Record a contract", reverse("registry:add-contract"))],
        exclude=[] if request.viewer.has(Role.ANALYST) else ["change"],
    )


@allow(Role.ANALYST)
def add_contract(request: Request) -> HttpResponse:
    return form_page(
        request,
        forms.ContractForm,
        lambda **terms: operations.record_contract(request.viewer, **terms),
        title="Record a reliability contract",
        lead=(
            "Name the primary Resource. Hours in which an alternate stands in are handed over "
            "afterwards."
        ),
        done="The contract is recorded.",
        back=reverse("registry:contracts"),
    )


@allow(Role.ANALYST)
def hand_over(request: Request, pk: int) -> HttpResponse:
    contract = get_object_or_404(queries.contracts(request.viewer), pk=pk, source="")
    return form_page(
        request,
        forms.HandOverForm,
        lambda **change: operations.hand_over(request.viewer, contract, **change),
        title=f"Hand over or end: {contract.resource}, {contract.get_service_display()}",
        lead=(
            f"The contract runs from {contract.span}. In the hours that you name, it does not "
            "carry the duty."
        ),
        done="The contract is changed.",
        back=reverse("registry:contracts"),
    )
