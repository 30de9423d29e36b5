"""Watches and deployments."""

from functools import partial

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from ffss.forms import actions as forms
from ffss.models import Deployment, Watch
from ffss.operations import claims
from ffss.operations import deployments as operations
from ffss.queries import records
from ffss.rules.terms import Winter
from ffss.views.common import QSE, act_on, award_or_404, control_room_links, link
from portal.accounts.models import Role
from portal.core.money import plain
from portal.core.time import day_label, hour_label, time_label
from portal.disputes.queries import disputes
from portal.programs import Link
from portal.system import audit, clock
from portal.web import tables
from portal.web.access import MEMBER, SIGNED_IN, Request, allow
from portal.web.forms import ReasonForm, form_page
from portal.web.navigation import open_links

Status = Deployment.Status


class WatchTable(tables.Table):
    start = tables.Moment("Starts")
    end = tables.Moment("Ends")
    note = tables.Text("Weather")
    change = tables.Text(
        "Action",
        accessor="pk",
        orderable=False,
        exclude_from_export=True,
        linkify=lambda value: reverse("ffss:change-watch", args=[value]),
    )

    def render_change(self) -> str:
        return "Change the end"


@allow(SIGNED_IN)
def watches(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        WatchTable,
        Watch.objects.filter(cancelled=False).order_by("-start"),
        title="Watches for winter weather",
        lead=(
            "An FFSS award with no Resource available during a Watch loses up to 90 days of its "
            "fee."
        ),
        empty="No Watch has been issued.",
        actions=[link("Issue a Watch", "issue-watch")],
        exclude=() if request.viewer.has(Role.ANALYST) else ("change",),
    )


@allow(Role.ANALYST)
def issue_watch(request: Request) -> HttpResponse:
    return form_page(
        request,
        forms.WatchForm,
        partial(operations.issue_watch, request.viewer),
        title="Issue a Watch for winter weather",
        lead=(
            "A Market Notice is posted, and each QSE with an award is told to prepare. Section "
            "3.14.5(4)(a)."
        ),
        submit="Issue the Watch",
        done="The Watch is issued.",
        back=reverse("ffss:watches"),
    )


@allow(Role.ANALYST)
def change_watch(request: Request, pk: int) -> HttpResponse:
    watch = get_object_or_404(Watch, pk=pk, cancelled=False)
    return act_on(
        request,
        watch,
        forms.ChangeWatchForm,
        operations.change_watch,
        title=str(watch),
        lead="Claw-backs are worked out again, and a Market Notice gives the new end.",
        initial={"end": watch.end},
        done="The Watch is changed.",
        back=reverse("ffss:watches"),
    )


class DeploymentTable(tables.Table):
    name = tables.Text(
        "Resource", accessor="resource__name", linkify=lambda record: record.get_absolute_url()
    )
    start = tables.Moment("From")
    end = tables.Moment("Recalled")
    reason = tables.Text("Reason")
    outcome = tables.Text("Outcome")
    status = tables.Status("Status")


@allow(MEMBER, kinds=QSE)
def deployments(request: Request) -> HttpResponse:
    live = records.awards(request.viewer).filter(season=Winter.of(clock.today()).year, revoked="")
    awards = [(one, open_links(request.viewer, control_room_links(one))) for one in live]
    return tables.list_page(
        request,
        DeploymentTable,
        records.deployments(request.viewer).order_by("-start"),
        title="FFSS control room",
        lead="Requests, VDIs and notices for this winter's awards, and every deployment so far.",
        empty="There has been no deployment.",
        search=("resource__name",),
        filters={"status": tables.choice("Status", "status", Status.choices)},
        template="ffss/deployments.html",
        context={"awards": awards},
    )


def _found(request: Request, pk: int) -> Deployment:
    return get_object_or_404(records.deployments(request.viewer), pk=pk)


def _claimable(one: Deployment) -> bool:
    if not one.outcome or claims.standing(one).exists():
        return False
    return clock.today() <= records.last_day_to_claim(one)


def _what_comes_next(one: Deployment) -> str:
    if _claimable(one):
        last_day = day_label(records.last_day_to_claim(one))
        return f"The QSE can claim replacement fuel through {last_day}."
    return {
        Status.REQUESTED: "ERCOT decides. No reserved fuel may be burned before the VDI.",
        Status.DENIED: "ERCOT issued no VDI.",
        Status.DEPLOYED: "It runs on reserved fuel until ERCOT recalls it or the fuel is gone.",
        Status.RECALLED: "Once it is over, ERCOT records the outcome, which decides any claw-back.",
        Status.CLOSED: "ERCOT has recorded its outcome.",
    }[Status(one.status)]


def _steps(one: Deployment) -> list[Link]:
    outcome = link(
        "Correct the outcome" if one.outcome else "Record the outcome", "outcome", one.pk
    )
    claim = [Link("Claim replacement fuel", claims.claim_url(one))] * _claimable(one)
    by_status = {
        Status.REQUESTED: [
            link("Approve and issue the VDI", "approve", one.pk),
            link("Deny", "deny", one.pk),
        ],
        Status.DEPLOYED: [link("Recall", "recall", one.pk)],
        Status.RECALLED: [outcome, link("Change the recall", "recall", one.pk)],
        Status.CLOSED: [*claim, outcome],
    }
    notice = [link("Give a notice", "give-notice", one.award_id)] * one.instructed
    return [] if one.award.revoked else [*by_status.get(Status(one.status), []), *notice]


@allow(MEMBER, kinds=QSE)
def deployment(request: Request, pk: int) -> HttpResponse:
    one = _found(request, pk)
    averages = (
        ("Average HSL", one.average_hsl),
        ("Average instructed", one.average_instructed),
        ("Average generation", one.average_generation),
    )
    rows = [
        ("Status", one.get_status_display()),
        ("Awarded", f"{plain(one.award.offer.mw)} MW"),
        ("From", time_label(one.start)),
        ("Recalled", one.end and time_label(one.end)),
        ("Reason", one.get_reason_display()),
        ("Evidence", one.evidence),
        ("Environmental limitations", one.limitations),
        ("RUC hours cancelled", "\n".join(map(hour_label, one.cancelled_ruc_hours))),
        ("Outcome", one.get_outcome_display()),
        ("Cause", one.get_cause_display()),
        *((label, f"{plain(mw)} MW") for label, mw in averages if mw is not None),
    ]
    context = {
        "title": f"Deployment of {one}",
        "lead": _what_comes_next(one),
        "actions": open_links(request.viewer, _steps(one)),
        "award": one.award,
        "rows": [row for row in rows if row[1]],
        "clawback": one.outcome and records.clawback_of(one),
        "notices": one.notices.select_related("resource"),
        "claims": disputes(request.viewer).filter(ffss_claim__deployment=one),
        "history": audit.history(one),
    }
    return render(request, "ffss/record.html", context)


@allow(Role.PREPARER, kinds=QSE)
def ask(request: Request, pk: int) -> HttpResponse:
    award = award_or_404(request, pk)
    return act_on(
        request,
        award,
        forms.RequestForm,
        operations.request,
        title=f"Ask to deploy: {award}",
        lead="Do not burn reserved fuel until ERCOT has issued the VDI. Section 3.14.5(4)(b).",
        submit="Send the request",
        done="ERCOT has your request.",
        initial={"start": clock.now()},
    )


@allow(Role.ANALYST)
def instruct(request: Request, pk: int) -> HttpResponse:
    award = award_or_404(request, pk)
    return act_on(
        request,
        award,
        forms.InstructionForm,
        operations.instruct,
        title=f"Issue a VDI: {award}",
        lead="It needs evidence of an impending or actual disruption. Section 3.14.5(4)(d).",
        submit="Issue the VDI",
        done="The VDI is issued, and the market is told the MW.",
        initial={"start": clock.now()},
    )


@allow(Role.ANALYST)
def approve(request: Request, pk: int) -> HttpResponse:
    one = _found(request, pk)
    return act_on(
        request,
        one,
        forms.ApprovalForm,
        operations.approve,
        title=f"Approve the deployment of {one.resource}",
        lead="The QSE gets the VDI, and a Market Notice gives only the MW. Section 3.14.5(4)(b).",
        submit="Issue the VDI",
        done="The VDI is issued, and the market is told the MW.",
        initial={"start": one.start},
    )


@allow(Role.ANALYST)
def deny(request: Request, pk: int) -> HttpResponse:
    one = _found(request, pk)
    return act_on(
        request,
        one,
        ReasonForm,
        operations.deny,
        title=f"Deny the request to deploy {one.resource}",
        lead="The QSE is told the reason, and may ask again.",
        submit="Deny",
        done="The request is denied.",
    )


@allow(Role.ANALYST)
def recall(request: Request, pk: int) -> HttpResponse:
    one = _found(request, pk)
    return act_on(
        request,
        one,
        forms.EndForm,
        operations.recall,
        title=f"Recall {one.resource}",
        lead="This ends the VDI. Record the outcome once that time has passed.",
        submit="Recall",
        done="It is recalled, and the market is told the MW.",
        initial={"end": one.end or clock.now()},
    )


@allow(Role.ANALYST)
def outcome(request: Request, pk: int) -> HttpResponse:
    one = _found(request, pk)
    telemetered = {"average_generation": records.telemetry(one.resource, one.span)[0]}
    return act_on(
        request,
        one,
        forms.OutcomeForm,
        operations.record_outcome,
        title=f"Outcome of the deployment of {one}",
        lead="It decides any claw-back. Days that are already settled get a Resettlement.",
        submit="Record the outcome",
        done="The outcome is recorded.",
        initial=vars(one) if one.outcome else telemetered,
    )
