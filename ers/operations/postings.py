"""The documents of a Contract Period. Posting them again corrects whatever has changed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal

from ers import reports
from ers.models import ContractPeriod, Enrollment, Participation, Site, Term, Trial
from ers.queries import ledger, records
from ers.rules import terms
from portal.accounts.models import Company
from portal.core.money import ZERO, rounded, total
from portal.core.time import in_seconds, operating_day
from portal.mis.models import Posting
from portal.mis.operations import post
from portal.system import clock
from portal.system.queries import parameters_on

Row = Sequence[object]
GROUPING_METHOD = (
    "Each Resource's size is its largest award. Resources above a twentieth of the whole are "
    "placed first, largest first; the rest follow in the order of a SHA-256 of the seed and the "
    "Resource's record. Each joins the group that is smaller so far. The seed also decides which "
    "group is called first. Below the threshold there is one block."
)


def site_cells(site: Site, term: Term) -> Row:
    resource = site.enrollment
    facts = (resource.name, resource.get_kind_display(), resource.owner)
    return (term.first_day, *facts, site.name, site.esi_id, site.tdsp.name)


def post_approved(term: Term, qse: Company) -> None:
    sites = Site.objects.filter(term=term, enrollment__qse=qse, enrollment__approved=True)
    rows = [
        (*site_cells(site, term), site.enrollment.method_label)
        for site in sites.select_related("enrollment", "tdsp")
    ]
    post(reports.APPROVED, str(term), rows, company=qse)


def in_hours(length: timedelta) -> Decimal:
    return rounded(in_seconds(length) / 3600, 2)


def last_passed_test(resource: Enrollment) -> Trial | None:
    own = Trial.objects.filter(enrollment__in=records.same_resource(resource), passed=True)
    return own.exclude(kind=Trial.Kind.SELF).last()


def no_test_before(resource: Enrollment) -> date | None:
    """Section 8.1.3.2(1): a pass or a good deployment earns a year, unless a self-test fails."""
    trial, same = last_passed_test(resource), records.same_resource(resource)
    deployed = same.exclude(last_success=None).values_list("last_success", flat=True)
    proven = max(filter(None, [*deployed, trial.end if trial else None]), default=None)
    failed = Trial.objects.filter(enrollment__in=same, kind=Trial.Kind.SELF, passed=False)
    if proven is None or failed.filter(start__gte=proven).exists():
        return None
    return operating_day(proven) + terms.TEST_RESPITE


def _award_rows(one: Participation) -> list[Row]:
    period, resource = one.period, one.enrollment
    return [
        (
            *(resource.name, offer.time_period.name, period.first_day, period.last_day),
            *(offer.awarded_mw, offer.price or ZERO, offer.price is None, offer.proxy_limit),
            *(offer.base_load, resource.method_label, offer.renewal, one.renewed),
            in_hours(one.carried),
        )
        for offer in one.offers.all()
    ]


def _post_designations(period: ContractPeriod, qse: Company, own: Iterable[Participation]) -> None:
    respites = {one.enrollment.name: no_test_before(one.enrollment) for one in own}
    rows = [(name, not day or day <= period.last_day, day) for name, day in respites.items()]
    post(reports.TEST_PORTFOLIO, str(period), rows, company=qse)


def post_test_designations(qse: Company) -> None:
    """After a test or a deployment has changed which Resources may be tested."""
    for period in records.periods().filter(last_day__gte=clock.today()):
        if own := records.all_participations(period=period, enrollment__qse=qse):
            _post_designations(period, qse, own)


def _post_to_qse(period: ContractPeriod, qse: Company, own: Sequence[Participation]) -> None:
    post(reports.AWARDS, str(period), [row for one in own for row in _award_rows(one)], company=qse)
    post(reports.GROUPS, str(period), [(p.enrollment.name, p.group) for p in own], company=qse)
    _post_designations(period, qse, own)


def _post_to_tdsps(period: ContractPeriod) -> None:
    told = Posting.objects.filter(report_id=reports.TDSP_LIST.id, period=str(period))
    lists: dict[Company | None, list[Row]] = defaultdict(list, {p.company: [] for p in told})
    sites = Site.objects.filter(enrollment__participations__period=period)
    for site in sites.select_related("enrollment", "tdsp"):
        resource, days = site.enrollment, (period.first_day, period.last_day)
        cells = (resource.name, resource.get_kind_display(), site.name, site.esi_id, *days)
        lists[site.tdsp].append(cells)
    for tdsp, rows in lists.items():
        post(reports.TDSP_LIST, str(period), rows, company=tdsp)


def _post_in_public(period: ContractPeriod, serving: Sequence[Participation]) -> None:
    def count(name: str, kind: str) -> int:
        return sum(name in one.mw and one.enrollment.kind == kind for one in serving)

    rows = [
        (e.time_period, e.mw, *(count(e.time_period, kind) for kind in Enrollment.Kind), e.cost)
        for e in ledger.entries(period)
    ]
    post(reports.PROCUREMENT, str(period), rows)
    method: list[Row] = [
        ("Method", GROUPING_METHOD),
        ("Threshold, MW", parameters_on(period.first_day)(terms.GROUPS_FROM)),
        ("Seed", period.seed),
    ]
    for group in (1, 2):
        size = total(max(one.mw.values()) for one in serving if one.group == group)
        method.append((f"Group {group}, MW", size))
    post(reports.GROUPING, str(period), method)


def post_period(period: ContractPeriod) -> None:
    serving = list(records.all_participations(period=period))
    for qse in records.qses_in(period.term):
        _post_to_qse(period, qse, [one for one in serving if one.enrollment.qse == qse])
    _post_to_tdsps(period)
    _post_in_public(period, serving)
