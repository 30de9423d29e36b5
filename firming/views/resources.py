"""Whether the program applies to a Resource, and its SAGC."""

from decimal import Decimal

from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from firming.forms import EnteredSagcForm
from firming.models import Capability
from firming.operations import preseason
from firming.queries import records
from firming.queries.season import OUT_OF_PROGRAM
from firming.rules.applicability import eligibility_to_sell, obligation
from firming.rules.terms import season_dates
from firming.views.common import WITH_RESOURCES, season_tabs, this_season
from portal.accounts.models import Role
from portal.core.seasons import Season
from portal.core.time import day_label
from portal.programs import Link
from portal.registry import queries as registry
from portal.registry.models import Resource
from portal.system.models import Job
from portal.web import charts, tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import form_page
from portal.web.navigation import open_links


def _filing_links() -> list[Link]:
    return [
        Link("File Form V", reverse("submissions:new", args=["form-v"])),
        Link("File a Notice of Change", reverse("submissions:new", args=["firming-change-notice"])),
    ]


def _applicability_table(seasons: list[Season]) -> type[tables.Table]:
    class Verdict(tables.Text):
        def __init__(self, season: Season) -> None:
            super().__init__(season.label, accessor="pk", orderable=False)
            self.season = season

        def value(self, record: Resource) -> str:
            return (
                "Obligated"
                if obligation(records.facts_of(record), self.season).holds
                else "Not obligated"
            )

        def render(self, record: Resource) -> str:
            return tables.badge(self.value(record))

    class ApplicabilityTable(tables.Table):
        name = tables.Text(
            "Resource", linkify=lambda record: reverse("firming:resource", args=[record.pk])
        )
        may_sell = tables.Text("May sell", accessor="pk", orderable=False)
        reason = tables.Text(f"Why, for {seasons[1]}", accessor="pk", orderable=False)

        def __init__(self, *args: object, **kwargs: object) -> None:
            extra = [(f"season_{i}", Verdict(season)) for i, season in enumerate(seasons)]
            super().__init__(
                *args, extra_columns=extra, sequence=("name", "...", "may_sell", "reason"), **kwargs
            )

        def render_may_sell(self, record: Resource) -> str:
            return "Yes" if eligibility_to_sell(records.facts_of(record)).holds else "No"

        def render_reason(self, record: Resource) -> str:
            finding = obligation(records.facts_of(record), seasons[1])
            return f"{finding.reason} Section {finding.section}."

    return ApplicabilityTable


@allow(MEMBER, kinds=WITH_RESOURCES)
def applicability(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        _applicability_table([this_season().shifted(count) for count in range(3)]),
        records.with_attestations(registry.resources(request.viewer)),
        title="Does firming apply?",
        lead=(
            "Whether each Resource is obligated, and whether it may sell firming service. Open "
            "one for every season's reason."
        ),
        empty="No Resource is registered yet.",
        search=("name",),
        actions=_filing_links(),
    )


@allow(MEMBER, kinds=WITH_RESOURCES)
def resource_page(request: Request, pk: int) -> HttpResponse:
    viewer = request.viewer
    resource = get_object_or_404(records.with_attestations(registry.resources(viewer)), pk=pk)
    facts, history = records.facts_of(resource), records.capability_history(viewer, resource)
    by_season = {one.season: one for one in history}
    series: dict[str, charts.Values] = {
        "SAGC": [one.mw for one in history],
        "Rating": [one.rating for one in history],
    }
    links = [Link(link.label, f"{link.url}?resource={pk}") for link in _filing_links()]
    context = {
        "title": f"Firming for {resource}",
        "lead": "Its obligation and SAGC, season by season.",
        "actions": open_links(viewer, links) if resource.in_private_network else [],
        "seasons": [
            (season, obligation(facts, season), by_season.get(season))
            for season in map(this_season().shifted, range(-4, 5))
        ],
        "selling": eligibility_to_sell(facts),
        "outside": registry.contracts(viewer).filter(resource=resource, service__in=OUT_OF_PROGRAM),
        "chart": charts.bars(
            "SAGC and rating by season", [one.season.label for one in history], series, "MW"
        ),
    }
    return render(request, "firming/resource.html", context)


class CapabilityTable(tables.Table):
    name = tables.Text(
        "Resource", accessor="resource__name", linkify=lambda record: record.get_absolute_url()
    )
    mw = tables.Number("SAGC (MW)")
    rating = tables.Number("Rating (MW)")
    to_provide = tables.Number("Capacity to provide (MW)", orderable=False)
    coverage = tables.Number("Window covered")
    basis = tables.Status("Basis", order_by="intervals")

    def render_coverage(self, value: Decimal) -> str:
        return f"{value:.1%}"


@allow(MEMBER, kinds=WITH_RESOURCES)
def sagc(request: Request, season: Season | None = None) -> HttpResponse:
    season = season or this_season()
    running = Job.objects.filter(
        name="firming.sagc", state=Job.State.WAITING, arguments__season=season.key
    )
    return tables.list_page(
        request,
        CapabilityTable,
        records.capabilities(request.viewer, season).defer("workings"),
        title=f"SAGC for {season}",
        lead=(
            "What each Generation Resource must be available at: its mean HSL over the last five "
            "such seasons, capped at a share of its rating."
        ),
        empty=(
            "No SAGC is posted for this season. It is due by "
            f"{day_label(season_dates(season).post_by)}."
        ),
        search=("resource__name",),
        filters={"show": tables.switch("Show", {"Needs a value": Q(mw=None)})},
        template="firming/sagc.html",
        context=season_tabs("firming:sagc", season)
        | {"job": running.last() if request.viewer.is_staff else None},
    )


@allow(Role.ANALYST)
@require_POST
def calculate_sagc(request: Request, season: Season) -> HttpResponse:
    preseason.request_sagc(request.viewer, season)
    return redirect("firming:sagc", season)


def _capability(request: Request, pk: int) -> Capability:
    season = get_object_or_404(Capability, pk=pk).season
    return get_object_or_404(records.capabilities(request.viewer, season), pk=pk)


@allow(MEMBER, kinds=WITH_RESOURCES)
def capability(request: Request, pk: int) -> HttpResponse:
    found = _capability(request, pk)
    links = (
        [] if found.intervals else [Link("Enter a value", reverse("firming:enter-sagc", args=[pk]))]
    )
    context = {
        "title": f"SAGC of {found.resource}, {found.season}",
        "lead": "What it must be available at when reserves are low, and how that was reached.",
        "capability": found,
        "actions": open_links(request.viewer, links),
        "public_from": season_dates(found.season).public_from,
    }
    return render(request, "firming/capability.html", context)


@allow(Role.ANALYST)
def enter_sagc(request: Request, pk: int) -> HttpResponse:
    found = _capability(request, pk)
    return form_page(
        request,
        EnteredSagcForm,
        lambda **entry: preseason.enter_sagc(request.viewer, found, **entry),
        title=f"Enter the SAGC of {found.resource} for {found.season}",
        lead=f"It has no telemetry in the window. Its rating is {found.rating} MW.",
        done="The value is posted.",
        back=reverse("firming:sagc", args=[found.season]),
        initial={"mw": found.mw},
    )
