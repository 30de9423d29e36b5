"""Grounds, decertification, revocation and the way back."""

from collections.abc import Iterator

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from ffss.forms.actions import RevocationForm, SuccessorForm
from ffss.models import Decertification, Flag
from ffss.operations import certification as operations
from ffss.queries import records
from ffss.views.common import QSE, act_on, award_or_404, award_tabs, filing, link
from portal.accounts.models import Role
from portal.programs import Link
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import ReasonForm
from portal.web.navigation import open_links


class FlagTable(tables.Table):
    name = tables.Text(
        "Resource", accessor="resource__name", linkify=lambda record: record.get_absolute_url()
    )
    status = tables.Status("Status")
    winter = tables.Text("Season", accessor="award__winter", order_by="award__season")
    ground = tables.Text("Ground")
    detail = tables.Text("Evidence", orderable=False)


@allow(MEMBER, kinds=QSE)
def flags(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        FlagTable,
        records.flags(request.viewer),
        title="FFSS decertification",
        lead=(
            "The portal flags each ground that it finds. A Reviewer decides. Section "
            "8.1.1.2.1.6(18)."
        ),
        empty="No ground has been flagged.",
        filters={"status": tables.choice("Status", "status", Flag.Status.choices)},
    )


def _way_back(one: Decertification) -> Iterator[Link]:
    if one.recertified_at or one.award.revoked:
        return
    if operations.successors(one):
        yield link("Name an alternate", "successor", one.pk)
    if not one.plan_agreed:
        yield filing("File a corrective action plan", "corrective-plan", decertification=one.pk)
    if not one.replaced:
        period = f"{one.award.offer.rfp_id}:{one.award.season}"
        yield filing("File a new test", "qualification", resource=one.resource_id, period=period)
        yield link("Recertify", "recertify", one.pk)
    if not (one.replaced or one.successor_id):
        yield link("Issue a replacement RFP", "replace", one.pk)


@allow(MEMBER, kinds=QSE)
def standing(request: Request, pk: int) -> HttpResponse:
    viewer, award = request.viewer, award_or_404(request, pk)
    links = [
        filing("Report a material change", "material-change", resource=award.primary.pk),
        filing("Report Force Majeure", "force-majeure", resource=award.primary.pk),
    ]
    if not award.revoked and viewer.has(Role.REVIEWER) and operations.agreements(award):
        links.append(link("Revoke the award", "revoke", pk))
    context = {
        "lead": "Grounds for decertification, and the way back. Section 8.1.1.2.1.6(18) to (26).",
        "actions": open_links(viewer, links),
        "flags": award.flags.select_related("resource"),
        "decertifications": [
            (one, operations.new_test(one), open_links(viewer, _way_back(one)))
            for one in records.decertifications(viewer).filter(
                award__offer=award.offer, award__season__lte=award.season
            )
        ],
    }
    return render(request, "ffss/standing.html", context | award_tabs(award, "Certification"))


@allow(Role.REVIEWER)
def decertify(request: Request, pk: int) -> HttpResponse:
    flag = get_object_or_404(records.flags(request.viewer), pk=pk)
    return act_on(
        request,
        flag,
        ReasonForm,
        operations.decertify,
        title=f"Decertify {flag.resource}",
        lead=(
            f"{flag.detail} It takes effect from the next hour. Payment stops unless an alternate "
            "takes over."
        ),
        submit="Decertify",
        done="The Resource is decertified, and the QSE has been told.",
    )


@allow(Role.REVIEWER)
def dismiss(request: Request, pk: int) -> HttpResponse:
    flag = get_object_or_404(records.flags(request.viewer), pk=pk)
    return act_on(
        request,
        flag,
        ReasonForm,
        operations.dismiss,
        title=f"Keep {flag.resource} certified",
        lead=flag.detail,
        submit="Close with no action",
    )


def _decertification(request: Request, pk: int) -> Decertification:
    return get_object_or_404(records.decertifications(request.viewer), pk=pk)


@allow(Role.SIGNER, kinds=QSE)
def successor(request: Request, pk: int) -> HttpResponse:
    one = _decertification(request, pk)
    return act_on(
        request,
        one,
        SuccessorForm,
        operations.name_successor,
        title=f"Name an alternate in place of {one.resource}",
        lead="It carries the award from the next hour, and needs an Availability Plan.",
        submit="Name it",
        done="The alternate takes over.",
        form_options={"choices": operations.successors(one)},
    )


@allow(Role.REVIEWER)
def recertify(request: Request, pk: int) -> HttpResponse:
    one = _decertification(request, pk)
    return act_on(
        request,
        one,
        ReasonForm,
        operations.recertify,
        title=f"Recertify {one.resource}",
        lead="It needs an approved corrective action plan and a new test at the awarded MW.",
        submit="Recertify",
        done="The Resource is recertified. Payment resumes from the next hour, less any claw-back.",
    )


@allow(Role.REVIEWER)
def revoke(request: Request, pk: int) -> HttpResponse:
    award = award_or_404(request, pk)
    return act_on(
        request,
        award,
        RevocationForm,
        operations.revoke,
        title=f"Revoke the award of {award}",
        lead=(
            "Every day of the season is clawed back. This cannot be undone. Section "
            "8.1.1.2.1.6(24)."
        ),
        submit="Revoke",
        done="The award is revoked.",
        form_options={"agreements": operations.agreements(award)},
    )
