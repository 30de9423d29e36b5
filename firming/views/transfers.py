from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from firming.forms import TransferForm
from firming.models import Transfer
from firming.operations import transfers as operations
from firming.queries import records
from firming.rules.terms import season_dates, transfer_window
from firming.views.common import this_season
from portal.accounts.models import Kind, Role
from portal.core.errors import Refused
from portal.core.time import at, day_label
from portal.programs import Link
from portal.registry.queries import represented
from portal.submissions.kinds import Note
from portal.system import audit, clock
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import ReasonForm, form_page

QSE = (Kind.QSE,)


class TransferTable(tables.Table):
    reference = tables.Text("Transfer", linkify=True, order_by="pk")
    buyer = tables.Text("Buying Resource", accessor="buyer__name")
    seller = tables.Text("Selling Resource", accessor="seller__name")
    mw = tables.Number("MW")
    start = tables.Hour("First hour")
    last_hour = tables.Hour("Last hour", order_by="end")
    reported_by = tables.Text("Reported by", accessor="reported_by__name")
    status = tables.Status("Status")


def _transfer(request: Request, pk: int) -> Transfer:
    return get_object_or_404(records.transfers(request.viewer), pk=pk)


@allow(MEMBER, kinds=QSE)
def transfers(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        TransferTable,
        records.transfers(request.viewer),
        title="Firming transfers",
        lead=(
            "A transfer moves part of an obligation to another Resource. It counts once both "
            "QSEs have confirmed it."
        ),
        empty="No transfer has been reported.",
        search=("buyer__name", "seller__name"),
        filters={"status": tables.choice("Status", "status", Transfer.Status.choices)},
        actions=[
            Link("Report a transfer", reverse("firming:report-transfer")),
            Link("Upload a file", reverse("marketdata:new", args=["firming-transfers"])),
        ],
    )


@allow(MEMBER, kinds=QSE)
def transfer(request: Request, pk: int) -> HttpResponse:
    viewer, found = request.viewer, _transfer(request, pk)
    acts = viewer.has(Role.SIGNER) and clock.now() in transfer_window(found.season)
    unconfirmed = found.status == Transfer.Status.UNCONFIRMED
    context = {
        "title": f"Transfer {found.reference}",
        "lead": f"{found}.",
        "transfer": found,
        "rows": records.terms(found).items(),
        "dates": season_dates(found.season),
        "near_matches": list(records.near_matches(found)),
        "history": audit.history(found),
        "may_confirm": acts and unconfirmed and viewer.company != found.reported_by,
        "may_edit": acts and unconfirmed and viewer.company == found.reported_by,
        "may_reject": acts and (unconfirmed or found.status == Transfer.Status.CONFIRMED),
    }
    return render(request, "firming/transfer.html", context)


def _form(
    request: Request, operation: Callable[..., Transfer], title: str, initial: Mapping[str, Any]
) -> HttpResponse:
    def attempt(**terms: object) -> Transfer:
        try:
            return operation(**terms)
        except Refused as refusal:
            operations.tell_invalid(request.viewer, str(refusal))
            raise

    open_seasons = [
        s for s in map(this_season().shifted, (-1, 0)) if clock.now() in transfer_window(s)
    ]
    notes = [
        Note(
            f"Deadline for {s}: end of {day_label(season_dates(s).last_day_for_transfers)}. A "
            "transfer that is not confirmed by then does not count."
        )
        for s in open_seasons
    ]
    own = represented(request.viewer.company, open_seasons[0].first_day, open_seasons[-1].last_day)
    return form_page(
        request,
        TransferForm,
        attempt,
        title=title,
        lead="The hours may be past or still to come, within one season. Section 28.5.",
        submit="Report the transfer",
        back=reverse("firming:transfers"),
        initial=initial,
        template="firming/transfer_form.html",
        context={"notes": notes, "own_resources": own.values_list("name", flat=True)},
    )


@allow(Role.SIGNER, kinds=QSE)
def report(request: Request) -> HttpResponse:
    initial: dict[str, Any] = {name: request.GET.get(name) for name in ("buyer", "mw")}
    with suppress(ValueError, OverflowError, Refused):
        initial["first_hour"] = initial["last_hour"] = at(request.GET.get("hour", "")).replace(
            microsecond=0
        )
    initial["buying_qse"] = request.viewer.company
    return _form(
        request,
        lambda **terms: operations.report(request.viewer, **terms),
        "Report a transfer",
        initial,
    )


@allow(Role.SIGNER, kinds=QSE)
def edit(request: Request, pk: int) -> HttpResponse:
    found = _transfer(request, pk)
    initial = {
        name: getattr(found, name) for name in ("buying_qse", "selling_qse", "mw", "last_hour")
    }
    initial |= {"buyer": found.buyer.name, "seller": found.seller.name, "first_hour": found.start}
    return _form(
        request,
        lambda **terms: operations.edit(request.viewer, found, **terms),
        f"Edit {found.reference}",
        initial,
    )


@allow(Role.SIGNER, kinds=QSE)
@require_POST
def confirm(request: Request, pk: int, revision: int) -> HttpResponse:
    confirmed = operations.confirm(request.viewer, _transfer(request, pk), revision=revision)
    messages.success(request, "The transfer is confirmed.")
    return redirect(confirmed)


@allow(Role.SIGNER, kinds=QSE)
@require_POST
def delete(request: Request, pk: int) -> HttpResponse:
    operations.delete(request.viewer, _transfer(request, pk))
    messages.success(request, "The transfer is deleted.")
    return redirect("firming:transfers")


@allow(Role.SIGNER, kinds=QSE)
def reject(request: Request, pk: int) -> HttpResponse:
    found = _transfer(request, pk)
    return form_page(
        request,
        ReasonForm,
        lambda reason: operations.reject(request.viewer, found, reason=reason),
        title=f"Reject {found.reference}",
        lead=f"{found}. It will no longer count, and both QSEs are told why.",
        submit="Reject the transfer",
        back=found.get_absolute_url(),
    )
