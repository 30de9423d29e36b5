from datetime import datetime
from decimal import Decimal
from typing import Any

from django.forms import model_to_dict
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from firming import forms
from firming.models import Study
from firming.operations import studies as operations
from firming.queries import records
from firming.queries.study import StudyInputs
from firming.rules.reserve_hours import ReserveHour
from firming.views.common import prc_chart
from portal.core.money import dollars
from portal.core.time import HOUR
from portal.core.workings import Working
from portal.marketdata.queries import uploads
from portal.programs import Link
from portal.web import tables
from portal.web.access import SIGNED_IN, Request, allow
from portal.web.forms import Form, form_page


class StudyTable(tables.Table):
    name = tables.Text("Study", linkify=True)
    season = tables.Text("Season", accessor="season__label", order_by="season_key")
    offer_cap = tables.Money("Offer cap per MWh")
    penalties = tables.Money("Penalties", accessor="result__totals__penalties", orderable=False)


class MemberTable(tables.Table):
    name = tables.Text("Resource", linkify=True)
    owner = tables.Text("Owner")
    obligated = tables.Text("Obligated")
    rating = tables.Number("Rating (MW)")
    sagc = tables.Number("SAGC (MW)")
    penalty = tables.Money("Penalty")
    incentive = tables.Money("Incentive")

    def render_obligated(self, value: bool) -> str:
        return "Yes" if value else "No"


def _study(request: Request, pk: int) -> Study:
    return get_object_or_404(records.studies(request.viewer), pk=pk)


@allow(SIGNED_IN)
def studies(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        StudyTable,
        records.studies(request.viewer),
        title="Firming studies",
        lead=(
            "What the program would have cost in any season, by the rules that settle it. A "
            "study is private, and posts nothing."
        ),
        empty=(
            "You have no study yet. Start one, then upload PRC and SCED data or pick your own "
            "Resources."
        ),
        search=("name",),
        actions=[Link("New study", reverse("firming:new-study"))],
    )


@allow(SIGNED_IN)
def settings(request: Request, pk: int | None = None) -> HttpResponse:
    found = None if pk is None else _study(request, pk)
    return form_page(
        request,
        forms.StudyForm,
        lambda **values: operations.save_study(request.viewer, found, **values),
        title="Settings of the study" if found else "New study",
        lead="Only you will see it.",
        back=found.get_absolute_url() if found else reverse("firming:studies"),
        initial=model_to_dict(found) | {"season": found.season_key} if found else None,
    )


@allow(SIGNED_IN)
def study(request: Request, pk: int) -> HttpResponse:
    found = _study(request, pk)
    hours = [
        ReserveHour(datetime.fromisoformat(start), Decimal(prc), Decimal(minutes))
        for start, prc, minutes in found.result.get("hours", ())
    ]
    return tables.list_page(
        request,
        MemberTable,
        found.resources.defer("workings"),
        title=found.name,
        lead=(
            f"A private study of {found.season}, at an offer cap of {dollars(found.offer_cap)} "
            "per MWh."
        ),
        empty="No Resource is in the study yet. Upload a list, add one, or pick from the registry.",
        search=("name", "owner"),
        actions=[
            Link("Upload files", reverse("marketdata:new", args=["firming-study", found.scope])),
            Link("Add a Resource", reverse("firming:study-add", args=[pk])),
            Link("Pick from the registry", reverse("firming:study-pick", args=[pk])),
            Link("Try a transfer", reverse("firming:study-transfer", args=[pk])),
            Link("Settings", reverse("firming:study-settings", args=[pk])),
        ],
        template="firming/study.html",
        context={
            "study": found,
            "result": found.result,
            "hours": hours,
            "hours_below": found.result.get("hours_below"),
            "chart": prc_chart(StudyInputs(found)) if found.is_current else None,
            "transfers": found.transfers.select_related("buyer", "seller"),
            "uploads": uploads(request.viewer).filter(scope=found.scope),
        },
    )


def _change(
    request: Request, found: Study, form: type[Form], operation: Any, **page: Any
) -> HttpResponse:
    return form_page(
        request,
        form,
        lambda **values: operation(found, **values),
        back=found.get_absolute_url(),
        **page,
    )


@allow(SIGNED_IN)
def add_resource(request: Request, pk: int) -> HttpResponse:
    found = _study(request, pk)
    known = found.resources.filter(name=request.GET.get("name", "")).first()
    initial = model_to_dict(known) if known else {"name": request.GET.get("name")}
    title = f"Change {known}" if known else "Add a Resource"
    return _change(
        request,
        found,
        forms.StudyResourceForm,
        operations.save_resource,
        title=title,
        initial=initial,
    )


@allow(SIGNED_IN)
def pick(request: Request, pk: int) -> HttpResponse:
    page = {
        "title": "Pick from the registry",
        "lead": "The study reads the telemetry that you may already see.",
    }
    return _change(
        request, _study(request, pk), forms.StudyPickForm, operations.pick_resources, **page
    )


@allow(SIGNED_IN)
def try_transfer(request: Request, pk: int) -> HttpResponse:
    found = _study(request, pk)
    return _change(
        request,
        found,
        forms.StudyTransferForm,
        operations.try_transfer,
        title="Try a transfer",
        initial={"first_hour": found.season.span.start, "last_hour": found.season.span.end - HOUR},
        form_options={"study": found},
    )


@allow(SIGNED_IN)
def delete(request: Request, pk: int) -> HttpResponse:
    found = _study(request, pk)

    def drop() -> str:
        operations.delete_study(found)
        return reverse("firming:studies")

    return form_page(
        request,
        Form,
        drop,
        title=f"Delete {found.name}?",
        submit="Delete",
        back=found.get_absolute_url(),
    )


@allow(SIGNED_IN)
def member(request: Request, pk: int, member_id: int) -> HttpResponse:
    found = _study(request, pk)
    one = get_object_or_404(found.resources, pk=member_id)
    if request.method == "POST":
        return redirect(operations.remove(found, one))
    workings = [(heading, Working.from_json(stored)) for heading, stored in one.workings]
    context = {
        "title": one.name,
        "lead": "How each amount was reached.",
        "study": found,
        "member": one,
        "workings": workings,
    }
    return render(request, "firming/study_resource.html", context)


@allow(SIGNED_IN)
@require_POST
def remove_transfer(request: Request, pk: int, transfer_id: int) -> HttpResponse:
    found = _study(request, pk)
    return redirect(operations.remove(found, get_object_or_404(found.transfers, pk=transfer_id)))
