"""RFPs, qualifications, the offer stack and the season's reports."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from ffss import reports as report_types
from ffss.forms.actions import RfpForm
from ffss.models import Award, Offer, Rfp
from ffss.operations import procurement, season_reports
from ffss.queries import records
from ffss.rules.terms import REPORT_WITHIN, Winter
from ffss.views.common import QSE, act_on, filing, link
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.money import dollars, plain
from portal.core.time import day_label
from portal.mis.models import Posting
from portal.programs import Link
from portal.submissions.models import Status
from portal.system import audit, clock
from portal.web import charts, tables
from portal.web.access import MEMBER, SIGNED_IN, Request, allow
from portal.web.forms import ReasonForm, form_page
from portal.web.navigation import open_links


def _status(rfp: Rfp) -> str:
    return (
        "Awarded" if rfp.awarded_at else "Open" if clock.now() < rfp.closes else "Awaiting awards"
    )


class RfpTable(tables.Table):
    name = tables.Text("RFP", accessor="pk", linkify=True, order_by="first_day")
    edition = tables.Text("Edition")
    qualify_by = tables.Day("Qualify by")
    offers_by = tables.Day("Offer by")
    budget = tables.Money("Budget")
    status = tables.Text("Status", accessor="pk", orderable=False)

    def render_name(self, record: Rfp) -> str:
        return str(record)

    def render_status(self, record: Rfp) -> str:
        return _status(record)


@allow(SIGNED_IN)
def rfps(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        RfpTable,
        Rfp.objects.all(),
        title="FFSS procurement",
        lead="ERCOT pays generators to keep fuel in reserve from November 15 through March 15.",
        empty="No RFP has been issued.",
        actions=[
            link("Issue an RFP", "issue"),
            filing("Certify a gas contract", "contract"),
            filing("Report a material change", "material-change"),
            filing("Report Force Majeure", "force-majeure"),
        ],
    )


@allow(Role.ANALYST)
def issue(request: Request, pk: int | None = None) -> HttpResponse:
    replaces = pk and get_object_or_404(records.decertifications(request.viewer), pk=pk)
    return form_page(
        request,
        RfpForm,
        partial(procurement.issue, request.viewer, replaces=replaces or None),
        title=f"Replace {replaces.resource}" if replaces else "Issue an FFSS RFP",
        lead=(
            "Its terms are posted in the Public area, and its dates go on every QSE's calendar. "
            "Section 3.14.5(2)."
        ),
        submit="Issue the RFP",
        done="The RFP is issued.",
        back=reverse("ffss:rfps"),
        form_options={"replacement": bool(replaces)},
    )


def _stack_chart(competing: list[Offer], winners: int) -> charts.Chart | None:
    reached = accumulate(offer.mw for offer in competing)
    labels = [f"{o.primary} (to {plain(mw)} MW)" for o, mw in zip(competing, reached, strict=True)]
    series: dict[str, charts.Values] = {
        "Within the budget": [o.price if i < winners else None for i, o in enumerate(competing)],
        "Beyond it": [None if i < winners else o.price for i, o in enumerate(competing)],
    }
    return charts.bars("The offers by price, cheapest first", labels, series, "$/MW per hour")


def _readiness(viewer: Viewer, rfp: Rfp, offers: list[Offer]) -> Iterator[dict[str, object]]:
    """How far each of a QSE's Resources is from an offer."""
    winter, offered = rfp.winters[0], {offer.primary_id for offer in offers}
    tests = records.latest_qualifications(viewer, winter)
    for resource in records.offerable(viewer, clock.today()):
        test, steps = tests.get(resource.pk), []
        if test is None and clock.today() <= rfp.qualify_by:
            period = f"{rfp.pk}:{winter.year}"
            steps = [filing("Qualify it", "qualification", resource=resource.pk, period=period)]
        elif test and test.submission.status == Status.APPROVED and resource.pk not in offered:
            steps = [filing("Offer it", "offer", rfp=rfp.pk, resource=resource.pk)]
        yield {"resource": resource, "test": test, "links": open_links(viewer, steps)}


@allow(SIGNED_IN)
def rfp_page(request: Request, pk: int) -> HttpResponse:
    viewer, rfp = request.viewer, get_object_or_404(Rfp, pk=pk)
    offers, is_open = list(records.offers(viewer, rfp)), clock.now() < rfp.closes
    links = [
        filing("Submit an offer", "offer", rfp=pk),
        filing("Qualify a Resource", "qualification"),
    ] * is_open
    if rfp.awarded_at:
        links.append(Link("Public posting of offers", report_types.OFFERS.get_absolute_url()))
    context = {
        "title": f"FFSS {rfp}",
        "lead": (
            f"Service from {day_label(rfp.first_day)}. The highest accepted offer sets the price "
            "for all."
        ),
        "actions": open_links(viewer, links),
        "rfp": rfp,
        "is_open": is_open,
        "offers": offers,
        "has_won": any(offer.accepted for offer in offers),
        "readiness": list(_readiness(viewer, rfp, offers)) if is_open and viewer.company else [],
        "rows": [
            ("Status", _status(rfp)),
            ("Edition", rfp.get_edition_display()),
            ("Duration", f"{rfp.duration_hours} hours"),
            ("Hours of service", f"{rfp.hours:,}"),
            ("Budget", dollars(rfp.budget)),
            ("Offer cap", f"{dollars(rfp.offer_cap)} per MW per hour"),
            ("Qualifications due", day_label(rfp.qualify_by)),
            ("Offers due", day_label(rfp.offers_by)),
            ("Awards due", day_label(rfp.awards_by)),
        ],
    }
    if viewer.is_staff and not is_open:
        competing, clearing = procurement.stack(rfp, offers)
        if rfp.awarded_at:
            competing = [offer for offer in offers if not offer.left_out]
            competing.sort(key=lambda offer: not offer.accepted)
        context |= {
            "clearing": clearing,
            "winners": competing[: clearing.count],
            "fingerprint": procurement.fingerprint(competing[: clearing.count]),
            "chart": _stack_chart(competing, clearing.count),
            "may_award": viewer.has(Role.ANALYST) and not rfp.awarded_at,
            "history": audit.history(rfp),
        }
    return render(request, "ffss/rfp.html", context)


def _offer_or_404(request: Request, pk: int, offer_id: int) -> Offer:
    rfp = get_object_or_404(Rfp, pk=pk)
    return get_object_or_404(records.offers(request.viewer, rfp), pk=offer_id)


@allow(Role.ANALYST)
def leave_out(request: Request, pk: int, offer_id: int) -> HttpResponse:
    offer = _offer_or_404(request, pk, offer_id)
    return act_on(
        request,
        offer,
        ReasonForm,
        procurement.leave_out,
        title=f"Leave out the offer of {offer.primary}",
        lead="The QSE is told the reason when the awards are issued.",
        submit="Leave it out",
        back=offer.rfp.get_absolute_url(),
    )


@allow(Role.ANALYST)
@require_POST
def put_back(request: Request, pk: int, offer_id: int) -> HttpResponse:
    procurement.leave_out(request.viewer, _offer_or_404(request, pk, offer_id), reason="")
    return redirect("ffss:rfp", pk)


@allow(Role.ANALYST)
@require_POST
def issue_awards(request: Request, pk: int, fingerprint: int) -> HttpResponse:
    procurement.award(request.viewer, get_object_or_404(Rfp, pk=pk), expected=fingerprint)
    messages.success(request, "The awards are issued, and the offers are posted.")
    return redirect("ffss:rfp", pk)


class QualificationTable(tables.Table):
    name = tables.Text(
        "Resource", accessor="resource__name", linkify=lambda record: record.get_absolute_url()
    )
    winter = tables.Text("Season", order_by="season")
    path = tables.Text("Fuel path")
    fuel_source = tables.Text("Source of fuel")
    tested_at = tables.Moment("Tested")
    tested_mw = tables.Number("Tested MW")
    lsl = tables.Number("LSL")
    status = tables.Status("Status", accessor="submission__status")


@allow(MEMBER, kinds=QSE)
def qualifications(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        QualificationTable,
        records.qualifications(request.viewer).order_by("-season", "resource__name"),
        title="FFSS qualifications",
        lead="A Resource can be offered up to the MW of its latest approved test for the season.",
        empty="No qualification form has been submitted.",
        search=("resource__name",),
        actions=[
            filing("Qualify a Resource", "qualification"),
            Link("Load net output telemetry", reverse("marketdata:new", args=["ffss-net-output"])),
        ],
    )


@allow(SIGNED_IN)
def reports(request: Request) -> HttpResponse:
    public = (report_types.DEPLOYMENT_REPORT.id, report_types.YEARLY_TOTALS.id)
    posted = {
        (p.report_id, p.period): p
        for p in Posting.objects.filter(report_id__in=public, replaced_by=None)
    }
    winters = map(Winter, sorted(set(Award.objects.values_list("season", flat=True)), reverse=True))
    context = {
        "title": "FFSS season reports",
        "lead": (
            "The deployment report is due 45 days after a season. The yearly totals post once "
            "all its months are settled."
        ),
        "seasons": [
            (
                w,
                w.last_day + REPORT_WITHIN,
                clock.today() > w.last_day,
                *(posted.get((id, str(w))) for id in public),
            )
            for w in winters
        ],
    }
    return render(request, "ffss/reports.html", context)


@allow(Role.ANALYST)
@require_POST
def post_report(request: Request, year: int) -> HttpResponse:
    award = get_object_or_404(Award.objects.filter(season=year)[:1])
    season_reports.post_deployment_report(request.viewer, award.winter)
    messages.success(request, "The deployment report is posted.")
    return redirect("ffss:reports")
