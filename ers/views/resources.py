"""ERS Resources, their sites and their baseline review."""

from collections.abc import Iterator
from decimal import Decimal

from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.html import format_html
from django_tables2 import A

from ers.models import MOST_SITES_BY_FORM, BaselineType, Enrollment
from ers.operations.postings import no_test_before
from ers.queries import records
from ers.queries.portfolio import Portfolio
from ers.rules.availability import Notice
from ers.views.common import QSE, Section, choices, linked, number, page, to
from portal.accounts.models import Role
from portal.core.money import plain
from portal.core.time import day_label
from portal.programs import Link
from portal.submissions.kinds import Note
from portal.system import audit, clock
from portal.system.queries import business_calendar
from portal.web import charts, tables
from portal.web.access import MEMBER, Request, allow
from portal.web.tags import badge

SITES_SHOWN = 10


class ResourceTable(tables.Table):
    name = tables.Text("Resource", linkify=True)
    term = tables.Text("Term", order_by="term__first_day")
    qse = tables.Text("QSE", accessor="qse__name")
    kind = tables.Text("Type")
    site_count = tables.Number("Sites")
    method_label = tables.Text("Measured on", order_by="baseline")


class SiteTable(tables.Table):
    name = tables.Text("Site")
    esi_id = tables.Text("ESI ID")
    tdsp = tables.Text("TDSP", accessor="tdsp__name")
    change = tables.Text(
        "Change",
        accessor="pk",
        orderable=False,
        exclude_from_export=True,
        linkify=("ers:remove-site", [A("pk")]),
    )

    def render_change(self) -> str:
        return "Remove"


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
        yield Section(
            "Baseline review", text="It follows once the sites' meter history is uploaded."
        )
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
        f"before. Sites with meter data: {review['sites']:,} of {sites:,}.",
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


def _service(request: Request, found: Enrollment) -> Iterator[Section]:
    calendar, rows = business_calendar(), []
    for one in found.absences.order_by("start"):
        what, status, cancel = "TDSP outage", "Approved", ""
        if one.given:
            what = f"Notice of {day_label(one.given)}"
            status = "Timely" if Notice(one.span, one.given).is_timely(calendar) else "Late"
            if one.end > clock.now():
                cancel = choices(request, to("Cancel", "cancel-notice", one.pk))
        rows.append((one.span, what, format_html("{} {}", badge(status), cancel)))
    text = " ".join(Portfolio(found.term, found.qse).allowances(found)) if rows else ""
    yield Section("Unavailable hours", ("When", "Record", "Status"), rows, text, empty="None.")
    tests = [
        (t.get_kind_display(), t.span, number(t.mw), number(t.factor), badge(t.result))
        for t in found.trials.all()
    ]
    free_until = no_test_before(found)
    text = f"ERCOT cannot test it before {day_label(free_until)}." if free_until else ""
    yield Section("Tests", ("Test", "When", "MW", "Factor", "Result"), tests, text, empty="None.")


def _actions(found: Enrollment, *, sites: int, awarded: bool) -> list[object]:
    pk, load, query = found.pk, found.kind == Enrollment.Kind.LOAD, f"?enrollment={found.pk}"
    is_open, running = records.is_open(found.term), clock.today() <= found.term.last_day
    next_term = None if is_open else records.open_terms().first()
    by_form = sites <= MOST_SITES_BY_FORM

    def form(label: str, key: str) -> Link:
        return to(label, "submissions:new", f"ers-{key}", query=query)

    return [
        bool(found.proposed_baseline) and to("Answer the proposal", "consent", pk),
        is_open and form("Offer it", "offer"),
        is_open and form("Self-provide", "self-provision"),
        is_open and by_form and form("Edit", "identification"),
        next_term and by_form and form("Identify it again", "identification"),
        awarded and running and form("Give notice", "notice"),
        running and not load and form("Self-test schedule", "self-tests"),
        awarded and form("TDSP outage", "outage"),
        to("Upload meter data", "marketdata:new", "ers-meter"),
        is_open and load and to("Ask for the alternate baseline", "alternate", pk),
        awarded and running and to("Test it", "test", pk),
        (load or not found.approved)
        and to("Assign the baseline" if load else "Approve", "assign", pk),
        awarded and to("Dual commitment", "dual", pk),
        awarded and load and to("Judge on another baseline", "judge", pk),
    ]


def _warnings(found: Enrollment) -> Iterator[str]:
    if records.is_open(found.term) and (bar := records.bar_to_offering(found)):
        yield bar
    if found.dually_committed:
        yield "It was dually committed, so it counts as having failed."
    if found.proposed_baseline:
        yield f"ERCOT proposes {found.get_proposed_baseline_display()}, if the QSE consents."


@allow(MEMBER, kinds=QSE)
def resource(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    load, awarded = found.kind == Enrollment.Kind.LOAD, found.participations.exists()
    count = found.sites.count()
    facts = [
        ("QSE", found.qse),
        ("Owner", found.owner),
        ("Measured on", found.method_label + ("" if found.approved else " (preliminary)")),
        *([("Events judged on", found.get_judged_on_display())] if found.judged_on else []),
        ("Sites", choices(request, to(f"{count:,} in all", "sites", pk))),
    ]
    sites = [(s.name, s.esi_id, s.tdsp) for s in found.sites.select_related("tdsp")[:SITES_SHOWN]]
    offers = [
        (linked(o, o.time_period.name), number(o.mw), number(o.awarded_mw), o.renewal)
        for o in records.offers(request.viewer).filter(enrollment=found)
    ]
    sealed = request.viewer.is_staff and records.is_open(found.term)
    sections = [
        Section("Identification", ("Site", "ESI ID", "TDSP"), sites, facts=facts),
        Section(
            "Offers",
            ("Time Period", "MW", "Awarded MW", "Renewal"),
            offers,
            empty="Any offer is sealed until the RFP closes." if sealed else "None has been made.",
        ),
        *(_service(request, found) if awarded or not load else ()),
        *(_review(found, count) if load else ()),
    ]
    return page(
        request,
        found.name,
        f"An ERS {found.get_kind_display()} for {found.term}.",
        sections,
        _actions(found, sites=count, awarded=awarded),
        notes=[Note(text, True) for text in _warnings(found)],
        crumb=to("ERS Resources", "resources"),
        job=records.pending_review(found.qse),
        history=audit.history(found),
    )


@allow(MEMBER, kinds=QSE)
def site_list(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    removable = records.is_open(found.term) and request.viewer.has(Role.PREPARER)
    return tables.list_page(
        request,
        SiteTable,
        found.sites.select_related("tdsp"),
        title=f"Sites of {found}",
        lead=f"For {found.term}. Sites can be added or removed until its RFP closes.",
        search=("name", "esi_id"),
        exclude=() if removable else ("change",),
        actions=[to("The Resource", "resource", pk)],
    )
