"""ERS Resources, their baseline review, and ERCOT's findings about them."""

from collections.abc import Iterator
from decimal import Decimal

from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from ers import forms
from ers.models import BaselineType, Enrollment, Site, Term
from ers.operations import periods, resources, suspensions, trials
from ers.operations.postings import no_test_before
from ers.queries import records
from ers.rules.availability import Notice
from ers.views.common import QSE, Section, act, choices, linked, number, page, to
from portal.accounts.models import Role
from portal.core.money import plain
from portal.core.time import day_label
from portal.submissions.kinds import Note
from portal.system import audit, clock
from portal.system.queries import business_calendar
from portal.web import charts, tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import Form
from portal.web.tags import badge

SITES_SHOWN = 200


class ResourceTable(tables.Table):
    name = tables.Text("Resource", linkify=True)
    term = tables.Text("Term", order_by="term__first_day")
    qse = tables.Text("QSE", accessor="qse__name")
    kind = tables.Text("Type")
    site_count = tables.Number("Sites")
    method_label = tables.Text("Measured on", order_by="baseline")


def _resource(request: Request, pk: int) -> Enrollment:
    return get_object_or_404(records.enrollments(request.viewer), pk=pk)


@allow(MEMBER, kinds=QSE)
def resource_list(request: Request) -> HttpResponse:
    viewer = request.viewer
    counted = records.enrollments(viewer).annotate(site_count=Count("sites"))
    return tables.list_page(
        request,
        ResourceTable,
        counted.defer("review").order_by("-term__first_day", "name"),
        title="ERS Resources",
        lead="A Resource is identified anew for each term. Open last term's to start from it.",
        empty="No Resource has been identified.",
        search=("name", "owner"),
        filters={"term": tables.choice("Term", "term", ((t.pk, t) for t in records.terms(viewer)))},
        exclude=() if viewer.is_staff else ("qse",),
        actions=[
            to("Identify a Resource", "submissions:new", "ers-identification"),
            to("Upload a workbook", "marketdata:new", "ers-sites"),
            to("Upload meter data", "marketdata:new", "ers-meter"),
            to("Upload sites committed elsewhere", "marketdata:new", "ers-commitments"),
        ],
    )


def _review(found: Enrollment, sites: int) -> Iterator[Section]:
    review, labels = found.review, dict(BaselineType.choices)
    if not review.get("sites"):
        yield Section("Baseline review", text="No site has meter data yet.")
        return
    rows = [
        (labels[method], *(f"{Decimal(fit[k]):.1%}" for k in ("error", "bias")), fit["note"])
        for method, fit in review["fits"].items()
    ]
    rows += [(labels[method], None, None, why) for method, why in review["lacking"].items()]
    series = {labels[method]: fit["kW"] for method, fit in review["fits"].items()}
    about = f"The metered Load of {found} against each baseline: {', '.join(series)}"
    yield Section(
        "Baseline review",
        ("Baseline", "Mean error", "Bias", "Basis"),
        rows,
        "Each baseline predicts 14:00 to 20:00 of the latest five Business Days from the days "
        f"before. {review['sites']} of {sites} site(s) have meter data.",
        chart=charts.lines(about, review["labels"], {"Metered": review["kW"], **series}, "kW"),
    )
    yield Section(
        "MW that the history supports",
        ("Time Period", "On a default baseline", "Average Load"),
        [
            (name, *(plain(Decimal(mw)) for mw in both))
            for name, both in sorted(review["supported"].items())
        ],
        "On a default baseline, what was available in 95% of the hours. On the alternate one, the "
        "average less your Maximum Base Load.",
    )


def _service(found: Enrollment) -> Iterator[Section]:
    calendar, rows = business_calendar(), []
    for one in found.absences.order_by("start"):
        timely = one.given and Notice(one.span, one.given).is_timely(calendar)
        what = f"Notice of {day_label(one.given)}" if one.given else "TDSP outage"
        rows.append(
            (one.span, what, badge("Timely" if timely else "Late" if one.given else "Approved"))
        )
    yield Section("Unavailable hours", ("When", "Record", "Status"), rows, empty="None.")
    tests = [
        (t.get_kind_display(), t.span, number(t.mw), number(t.factor), badge(t.result))
        for t in found.trials.all()
    ]
    free_until = no_test_before(found)
    text = f"ERCOT cannot test it before {day_label(free_until)}." if free_until else ""
    yield Section("Tests", ("Test", "When", "MW", "Factor", "Result"), tests, text, empty="None.")


@allow(MEMBER, kinds=QSE)
def resource(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    term, load, query = found.term, found.kind == Enrollment.Kind.LOAD, f"?enrollment={pk}"
    is_open = term.state == Term.State.ISSUED and clock.now() < term.closes_at
    awarded, running = found.participations.exists(), clock.today() <= term.last_day
    count = found.sites.count()
    facts = [
        ("QSE", found.qse),
        ("Owner", found.owner),
        ("Measured on", found.method_label + ("" if found.approved else " (preliminary)")),
        *([("Events judged on", found.get_judged_on_display())] if found.judged_on else []),
    ]
    removable = is_open and request.viewer.has(Role.PREPARER)
    sites = [
        (
            s.name,
            s.esi_id,
            s.tdsp,
            *[choices(request, to("Remove", "remove-site", s.pk))] * removable,
        )
        for s in found.sites.select_related("tdsp")[:SITES_SHOWN]
    ]
    offers = [
        (
            linked(offer, offer.time_period.name),
            number(offer.mw),
            number(offer.awarded_mw),
            offer.renewal,
        )
        for offer in records.offers(request.viewer).filter(enrollment=found)
    ]
    more = f"The first {SITES_SHOWN} of {count:,}." if count > SITES_SHOWN else ""
    sections = [
        Section("Identification", facts=facts),
        Section("Sites", ("Site", "ESI ID", "TDSP", *["Change"] * removable), sites, more),
        *(_review(found, count) if load else ()),
        Section(
            "Offers", ("Time Period", "MW", "Awarded MW", "Renewal"), offers, empty="None to show."
        ),
        *(_service(found) if awarded or not load else ()),
    ]
    warnings = [
        is_open and records.bar_to_offering(found),
        found.dually_committed and "It was dually committed, so it counts as having failed.",
        found.proposed_baseline
        and (
            f"ERCOT proposes {found.get_proposed_baseline_display()}. That needs the QSE's consent."
        ),
    ]
    new, again = "submissions:new", is_open or records.open_terms().exists()
    actions = [
        bool(found.proposed_baseline) and to("Answer the proposal", "consent", pk),
        is_open and to("Offer it", new, "ers-offer", query=query),
        again
        and to("Edit" if is_open else "Identify it again", new, "ers-identification", query=query),
        to("Upload meter data", "marketdata:new", "ers-meter"),
        is_open and load and to("Ask for the alternate baseline", "alternate", pk),
        awarded and running and to("Give notice", new, "ers-notice", query=query),
        running and not load and to("Self-test schedule", new, "ers-self-tests", query=query),
        awarded and to("TDSP outage", new, "ers-outage", query=query),
        (load or not found.approved)
        and to("Assign the baseline" if load else "Approve", "assign", pk),
        awarded and to("Test it", "test", pk),
        awarded and to("Dual commitment", "dual", pk),
        awarded and load and to("Judge on another baseline", "judge", pk),
    ]
    return page(
        request,
        found.name,
        f"An ERS {found.get_kind_display()} for {term}.",
        sections,
        actions,
        notes=[Note(text, True) for text in warnings if isinstance(text, str) and text],
        crumb=to("ERS Resources", "resources"),
        job=records.pending_review(found.qse),
        history=audit.history(found),
    )


@allow(Role.PREPARER, kinds=QSE)
def remove_site(request: Request, pk: int) -> HttpResponse:
    site = get_object_or_404(Site, pk=pk, enrollment__in=records.enrollments(request.viewer))
    words = {"title": f"Remove {site.name}", "lead": "A Resource goes with its last site."}
    return act(request, resources.remove_site, site, back=site.enrollment, submit="Remove", **words)


@allow(Role.ANALYST)
def assign(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    return act(
        request,
        resources.assign_baseline,
        found,
        form=forms.BaselineForm if found.baseline else Form,
        initial={"baseline": found.baseline},
        title=f"Approve {found}, and how it is measured",
        lead="After the award, a change waits for the QSE's consent.",
    )


@allow(Role.SIGNER, kinds=QSE)
def consent(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    lead = f"From {found.method_label} to {found.get_proposed_baseline_display()}, for the term."
    words = {"title": f"Reassign {found}?", "lead": lead, "submit": "Answer"}
    return act(request, resources.answer_reassignment, found, form=forms.ConsentForm, **words)


@allow(Role.SIGNER, kinds=QSE)
def alternate(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    lead = "In an event it must then drop to the Maximum Base Load in its offer."
    title = f"Measure {found} on the alternate baseline"
    return act(request, resources.request_alternate, found, title=title, lead=lead, submit="Ask")


@allow(Role.SIGNER, kinds=QSE)
def revoke(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    return act(
        request,
        periods.revoke,
        found,
        title=f"Revoke the renewal opt-in of {found}",
        lead="It still serves in this Contract Period, and is not renewed for a later one.",
        submit="Revoke",
        done="The opt-in is revoked.",
    )


@allow(Role.ANALYST)
def test(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    lead = "The QSE is told at once. A test uses none of the eight hours. Section 8.1.3.2."
    words = {"title": f"Test {found}", "lead": lead, "submit": "Record the test"}
    return act(request, trials.record_test, found, form=forms.TrialForm, **words)


@allow(Role.REVIEWER)
def dual(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    lead = "It then fails its availability and its events for the term. Section 3.14.3.1(7)(e)."
    words = {"title": f"Dual commitment of {found}", "lead": lead}
    return act(
        request, suspensions.find_dual_commitment, found, form=forms.DualCommitmentForm, **words
    )


@allow(Role.REVIEWER)
def judge(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    lead = "It applies only if the Load met its obligation on that baseline. Section 8.1.3.1.4."
    words = {"title": f"Judge {found} on another baseline", "lead": lead}
    return act(request, suspensions.judge_on, found, form=forms.OtherBaselineForm, **words)
