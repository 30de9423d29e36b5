from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from oom_disputes.filings import claim_link
from oom_disputes.forms.records import InstructionForm, ProfileForm
from oom_disputes.models import Claim, Instruction, Profile, Service
from oom_disputes.operations import instructions as operations
from oom_disputes.queries import claims, records
from oom_disputes.queries.market import Measurements
from oom_disputes.rules.terms import CATEGORIES
from portal.accounts.models import Kind, Role
from portal.core.money import plain, who_pays
from portal.core.time import HOUR, INTERVAL, Span, central, day_label, time_label
from portal.programs import Link
from portal.registry.queries import visible_spans
from portal.settlement.queries import statements
from portal.system import audit
from portal.web import charts, tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import ReasonForm, form_page
from portal.web.navigation import open_links

WITH_RESOURCES = (Kind.QSE, Kind.RESOURCE_ENTITY)

_LOCAL = "It is not paid here, but changes an Aggregated Unit's share of OOME. Section 6.8.2.3."
LEADS = {
    "COOMRP": "To be On-line. It pays for a start, and for the low limit. Section 6.8.2.2.",
    "IOOMUP": "To give more energy than planned, or for a Load to use less. Section 6.8.2.3.",
    "IOOMDN": "To give less energy than planned. Section 6.8.2.3(5).",
    "LBEUQ": _LOCAL,
    "LBEDQ": _LOCAL,
}


class InstructionTable(tables.Table):
    name = tables.Text(
        "Resource", accessor="resource__name", linkify=lambda record: record.get_absolute_url()
    )
    service = tables.Text("Service")
    start = tables.Moment("Start", attrs={"td": {"class": "unbroken"}})
    end = tables.Moment("End", attrs={"td": {"class": "unbroken"}})
    mw = tables.Number("MW")
    unit = tables.Text("Unit")
    status = tables.Status("Status", order_by="cancelled")


@allow(MEMBER, kinds=WITH_RESOURCES)
def instructions(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        InstructionTable,
        records.instructions(request.viewer),
        title="Dispatch Instructions",
        lead=(
            "Capacity and energy that ERCOT called on out of merit order. Each day settles on "
            "its own statement."
        ),
        empty="No instruction has been recorded.",
        search=("resource__name", "unit"),
        filters={
            "service": tables.choice("Service", "service", Service.choices),
            "status": tables.switch(
                "Status", {"Issued": Q(cancelled=False), "Cancelled": Q(cancelled=True)}
            ),
        },
        actions=[
            Link("Record an instruction", reverse("oom:record")),
            Link("Upload instructions", reverse("marketdata:new", args=["oom-instructions"])),
            Link(
                "Upload prices, meter data, plans or bids",
                reverse("marketdata:new", args=["oom-data"]),
            ),
        ],
    )


def _chart(request: Request, one: Instruction) -> charts.Chart | None:
    span = Span(one.start - 3 * HOUR, one.end + HOUR)
    data, theirs = Measurements(span, [one.resource]), visible_spans(request.viewer, one.resource)
    starts = [start for start in span.steps(INTERVAL) if any(start in own for own in theirs)]
    series = {
        label: [
            found.value * factor if (found := data.find(name, one.resource.name, start)) else None
            for start in starts
        ]
        for label, name, factor in (("Metered", "MR", 4), ("Resource Plan", "OL", 1))
    }
    labels = [f"{central(start):%H:%M}" for start in starts]
    return charts.lines(
        f"{one.resource}: metered and planned MW around the instruction", labels, series, "MW"
    )


@allow(MEMBER, kinds=WITH_RESOURCES)
def instruction(request: Request, pk: int) -> HttpResponse:
    viewer = request.viewer
    found = get_object_or_404(records.instructions(viewer), pk=pk)
    profile = records.profile_on(found.resource, found.first_day)
    claim, draft = claim_link(found, found.first_day), claims.draft_for(found)
    is_open = claim and viewer.company == found.qse and not claims.same_matter(draft).exists()
    links = [claim] if claim and is_open else []
    if not found.cancelled:
        links.append(Link("Cancel the instruction", reverse("oom:cancel", args=[pk])))
    rows = [
        ("Status", found.status),
        ("QSE", found.qse.name),
        *([("Unit", found.unit)] if found.unit else []),
        ("Start", time_label(found.start)),
        ("End", time_label(found.end)),
        ("MW", plain(found.mw)),
        *(
            [("Already On-line", "Yes" if found.online else "No")]
            if found.service == Service.OOMC
            else []
        ),
        *([("Congestion Zone", profile.get_zone_display())] if profile else []),
    ]
    if claim and draft.kind != Claim.Kind.WIND and viewer.company in (None, found.qse):
        basis = claims.Basis.posted(draft)
        rows += [
            ("Standard payment", who_pays(-basis.received) if basis.paid else "Not settled yet"),
            ("Last day to claim costs", day_label(claims.last_day_to_file(found.last_day))),
        ]
    context = {
        "title": f"{found.get_service_display()} for {found.resource}",
        "lead": LEADS[found.quantity_name],
        "actions": open_links(viewer, links),
        "rows": rows,
        "chart": _chart(request, found),
        "statements": statements(viewer).filter(
            qse=found.qse, run__program="oom", run__first_day__in=found.span.days()
        ),
        "claims": records.claims(viewer).filter(instruction=found),
        "history": audit.history(found),
    }
    return render(request, "oom_disputes/instruction.html", context)


@allow(Role.ANALYST)
def record(request: Request) -> HttpResponse:
    return form_page(
        request,
        InstructionForm,
        lambda **facts: operations.record(request.viewer, **facts),
        title="Record an instruction",
        lead="Its days go on the settlement calendar, and the QSE is told.",
        done="The instruction is recorded.",
        back=reverse("oom:instructions"),
    )


@allow(Role.ANALYST)
def cancel(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.instructions(request.viewer), pk=pk)
    return form_page(
        request,
        ReasonForm,
        lambda reason: operations.cancel(request.viewer, found, reason=reason),
        title=f"Cancel {found}",
        lead=(
            "The next run takes back its payment, and whatever a claim on it was paid. To "
            "correct it, then record it again."
        ),
        submit="Cancel the instruction",
        done="The instruction is cancelled, and the QSE has been told.",
        back=found.get_absolute_url(),
    )


class ProfileTable(tables.Table):
    resource = tables.Text("Resource", accessor="resource__name")
    effective = tables.Day("From")
    zone = tables.Text("Congestion Zone")
    category = tables.Text("Resource Category")
    aggregated = tables.Text("Aggregated Unit")

    def render_aggregated(self, value: bool) -> str:
        return "Yes" if value else "No"


@allow(MEMBER, kinds=WITH_RESOURCES)
def profiles(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        ProfileTable,
        records.profiles(request.viewer),
        title="Zones and categories",
        lead="A Resource settles at its zone's MCPE and its category's generic costs.",
        empty="No Resource has a Congestion Zone yet.",
        search=("resource__name",),
        filters={
            "zone": tables.choice("Zone", "zone", Profile.Zone.choices),
            "category": tables.choice("Category", "category", CATEGORIES.items()),
        },
        actions=[Link("Set a zone and category", reverse("oom:set-profile"))],
    )


@allow(Role.ANALYST)
def set_profile(request: Request) -> HttpResponse:
    return form_page(
        request,
        ProfileForm,
        lambda **facts: operations.set_profile(request.viewer, **facts),
        title="Set a zone and category",
        lead="It holds from its date until a later one. The same date again replaces it.",
        done="The zone and category are set.",
        back=reverse("oom:profiles"),
    )
