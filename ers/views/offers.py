"""Offers, agreements and Contract Periods."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.text import slugify

from ers import forms
from ers.models import Offer, Participation, Term
from ers.operations import awards, offers, periods
from ers.operations.postings import in_hours
from ers.operations.settlement import SETTLER, period_of
from ers.queries import records
from ers.rules.terms import TERMINATION_DAYS
from ers.views.common import QSE, Section, act, choices, linked, number, page, to
from portal.accounts.models import Role
from portal.core.money import dollars, plain
from portal.core.time import day_label, time_label
from portal.settlement.models import RunType
from portal.submissions.kinds import Note
from portal.system import audit, clock
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import ReasonForm
from portal.web.tags import badge


class OfferTable(tables.Table):
    resource = tables.Text(
        "Resource", accessor="enrollment__name", linkify=lambda record: record.get_absolute_url()
    )
    time_period = tables.Text("Time Period", accessor="time_period__name")
    term = tables.Text("Term", accessor="enrollment__term", order_by="enrollment__term__first_day")
    qse = tables.Text("QSE", accessor="enrollment__qse__name")
    mw = tables.Number("MW")
    price = tables.Money("Price", default="Self-provided")
    awarded_mw = tables.Number("Awarded MW")
    renewal = tables.Text("Renewal", order_by=("opt_in", "revoked"))


def _offer(request: Request, pk: int) -> Offer:
    return get_object_or_404(records.offers(request.viewer), pk=pk)


@allow(MEMBER, kinds=QSE)
def offer_list(request: Request) -> HttpResponse:
    viewer = request.viewer
    terms = ((term.pk, term) for term in records.terms(viewer))
    return tables.list_page(
        request,
        OfferTable,
        records.offers(viewer).order_by(
            "-enrollment__term__first_day", "enrollment__name", "time_period"
        ),
        title="ERS offers and awards",
        lead="Prices are dollars per MW per hour. Offers are sealed until their RFP closes.",
        empty="There is no offer to show.",
        search=("enrollment__name",),
        filters={"term": tables.choice("Term", "enrollment__term", terms)},
        exclude=() if viewer.is_staff else ("qse",),
        actions=[
            to("Make offers", "submissions:new", "ers-offer"),
            to("Self-provide", "submissions:new", "ers-self-provision"),
            to("Upload a workbook", "marketdata:new", "ers-offers"),
        ],
    )


@allow(MEMBER, kinds=QSE)
def offer(request: Request, pk: int) -> HttpResponse:
    found = _offer(request, pk)
    term = found.enrollment.term
    least = f"{number(found.minimum_mw)} MW" if found.minimum_mw else "the smallest offer"
    proration = f"Down to {least}" if found.prorate else "Refused"
    facts = [
        ("MW offered", number(found.mw)),
        (
            "Price",
            "Self-provided" if found.price is None else f"{dollars(found.price)} per MW per hour",
        ),
        ("Proxy LRS", number(found.proxy_share, 6)),
        ("Proration", None if found.price is None else proration),
        ("Maximum Base Load, MW", number(found.base_load or None)),
        ("Renewal", found.renewal),
        ("Affirmed by", found.representative),
        ("Limited by ERCOT to, MW", number(found.limited_mw)),
        ("ERCOT's reason", found.limit_reason),
        ("MW awarded", number(found.awarded_mw)),
        ("Your proxy upper limit in this Time Period, MW", number(found.proxy_limit, 3)),
    ]
    closed, issued = clock.now() >= term.closes_at, term.state == Term.State.ISSUED
    form = "ers-self-provision" if found.price is None else "ers-offer"
    about = f"?enrollment={found.enrollment_id}"
    last_day = offers.last_day_to_reduce(term)
    reducible = found.proxy_limit is not None and bool(last_day and clock.today() <= last_day)
    return page(
        request,
        f"Offer of {found}",
        f"For {term}. "
        + (
            "Its RFP has closed." if closed else f"It is sealed until {time_label(term.closes_at)}."
        ),
        [Section("Terms", facts=[(label, value) for label, value in facts if value])],
        [
            not closed and to("Change", "submissions:new", form, query=about),
            not closed and to("Withdraw", "withdraw", pk),
            closed and issued and to("Reject or limit", "limit", pk),
            reducible and to("Reduce", "reduce", pk),
        ],
        crumb=to("Offers and awards", "offers"),
        history=audit.history(found),
    )


@allow(Role.SIGNER, kinds=QSE)
def withdraw(request: Request, pk: int) -> HttpResponse:
    found = _offer(request, pk)
    lead = "It will not be cleared. You can offer again until the RFP closes."
    words = {"title": f"Withdraw the offer of {found}", "lead": lead, "submit": "Withdraw"}
    return act(request, offers.withdraw, found, back=reverse("ers:offers"), **words)


@allow(Role.ANALYST)
def limit(request: Request, pk: int) -> HttpResponse:
    found = _offer(request, pk)
    supported = found.enrollment.supported_mw(found.time_period.name, found.base_load)
    notes = [] if supported is None else [Note(f"Its history supports {plain(supported, 3)} MW.")]
    return act(
        request,
        offers.limit,
        found,
        form=forms.OfferLimitForm,
        back=reverse("ers:clear", args=[found.enrollment.term_id]),
        title=f"Reject or limit the offer of {found}",
        lead=f"It offers {plain(found.mw)} MW. The QSE sees your reason.",
        context={"notes": notes},
    )


@allow(Role.SIGNER, kinds=QSE)
def reduce(request: Request, pk: int) -> HttpResponse:
    found = _offer(request, pk)
    lead = (
        f"It is {number(found.awarded_mw)} MW. Your total in the Time Period cannot go below your "
        f"proxy upper limit, {number(found.proxy_limit, 3)} MW. Section 3.14.3.2."
    )
    words = {"title": f"Reduce the self-provision of {found}", "lead": lead, "submit": "Reduce"}
    return act(request, offers.reduce, found, form=forms.ReductionForm, **words)


@allow(MEMBER, kinds=QSE)
def agreements(request: Request) -> HttpResponse:
    held = list(records.agreements(request.viewer).order_by("qse__name", "-pk"))
    rows = [
        (
            one.qse,
            linked(
                one.submission, f"{one.submission.signed.signer_name}, {one.submission.reference}"
            ),
            f"{one.countersigner}, {time_label(one.countersigned_at)}",
            day_label(one.first_day),
            day_label(one.last_day)
            if one.last_day
            else choices(request, to("Give notice", "terminate", one.pk)) or None,
        )
        for one in held
    ]
    header = ("QSE", "Signed for the QSE", "Signed for ERCOT", "Starts", "Ends")
    return page(
        request,
        "ERS agreements",
        "A QSE with an award signs Attachment G once, and ERCOT countersigns it.",
        [Section("Signed by both sides", header, rows)],
        [
            all(one.last_day for one in held)
            and to("Sign the agreement", "submissions:new", "ers-agreement")
        ],
    )


@allow(Role.SIGNER, Role.ANALYST, kinds=QSE)
def terminate(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.agreements(request.viewer), pk=pk)
    return act(
        request,
        awards.terminate,
        found,
        form=ReasonForm,
        back=reverse("ers:agreements"),
        title=f"End the ERS agreement of {found.qse}",
        lead=f"It would end on {day_label(awards.earliest_end(found))}: after {TERMINATION_DAYS} "
        "days' notice, and not inside an awarded period.",
        submit="Give notice",
    )


def _obligation(request: Request, one: Participation, *, revocable: bool) -> list[object]:
    offered = list(one.offers.all())
    renewal = next((offer.renewal for offer in offered if offer.opt_in), "No")
    if revocable and renewal == "Opted in":
        revoke = choices(request, to("Revoke", "revoke", one.enrollment_id))
        renewal = format_html("{} {}", renewal, revoke)
    terms = (
        (o.time_period, number(o.awarded_mw), "$0" if o.price is None else dollars(o.price))
        for o in offered
    )
    return [
        linked(one.enrollment),
        *[one.enrollment.qse] * request.viewer.is_staff,
        format_html_join("", "<div>{}: {} MW at {}</div>", terms),
        one.group,
        plain(in_hours(one.carried)),
        badge("Depleted" if one.depleted_at else "Renewed" if one.renewed else "Serving"),
        renewal,
    ]


@allow(MEMBER)
def period(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.periods(), pk=pk)
    revoke_by = periods.business_day(found, 1)
    revocable = found.number > 1 and found.first_day <= clock.today() <= revoke_by
    serving = records.participations(request.viewer, period=found)
    rows = [_obligation(request, one, revocable=revocable) for one in serving]
    whose = ["Resource", *["QSE"] * request.viewer.is_staff]
    header = (*whose, "Awards", "Group", "Hours carried in", "Status", "Renewal opt-in")
    dates = [
        *([("Last day to revoke an opt-in", day_label(revoke_by))] if found.number > 1 else []),
        ("Settlement", day_label(SETTLER.due(period_of(found), RunType.FINAL))),
        ("Resettlement", day_label(SETTLER.due(period_of(found), RunType.TRUE_UP))),
    ]
    return page(
        request,
        f"ERS, {found}",
        f"{found.days_label}. It ends early on a day when a Resource is depleted.",
        [
            Section("Obligations", header, rows, empty="None to show."),
            Section("Dates", facts=dates),
        ],
        [
            periods.may_renew(found) and to("Renew the opt-ins", "renew", pk),
            to("Documents", "documents", query=f"?term={slugify(str(found.term))}"),
        ],
        crumb=to(str(found.term), "term", found.term_id),
        history=audit.history(found),
    )


@allow(Role.ANALYST)
def renew(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.periods(), pk=pk)
    opted: dict[str, list[str]] = {}
    for one in periods.renewable(found):
        opted.setdefault(one.time_period.name, []).append(
            f"{one.enrollment} ({number(one.awarded_mw)} MW)"
        )
    renewed = records.all_participations(period=found, renewed=True)
    return act(
        request,
        periods.renew,
        found,
        form=forms.RenewalForm,
        form_options={"names": [block.name for block in found.term.blocks]},
        initial={"time_periods": [name for one in renewed for name in one.mw]},
        title=f"Renew the opt-ins for {found}",
        lead="Depleted Resources that opted in serve again on their first terms, within the cap.",
        submit="Renew",
        context={
            "notes": [Note(f"{name}: {', '.join(own)}") for name, own in sorted(opted.items())]
        },
    )
