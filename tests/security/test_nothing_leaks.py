"""All four programs run for years with a marker in every protected field, and none gets out."""

import csv
import io
import logging
import re
import zipfile
from collections import defaultdict
from datetime import date
from decimal import Decimal

import pytest
from dateutil.parser import parse
from django.core import mail
from django.db.models import Count
from django.test import Client, override_settings

from ers.models import Enrollment, Offer, Site
from ers.operations.resources import record_commitment
from ffss import models as ffss
from ffss.operations import certification
from firming.operations import exemptions, studies
from oom_disputes.models import Claim, CostLine
from portal.accounts.models import Company
from portal.core.seasons import Season
from portal.core.time import DAY, Span, at, day_start, operating_day
from portal.demo.cast import Cast
from portal.disputes.filings import StatementDispute, facts_of
from portal.disputes.models import Resolution
from portal.disputes.operations import adr, review
from portal.marketdata.queries import hourly_load
from portal.mis.models import Posting, Subscription
from portal.mis.operations import post_notice
from portal.mis.reports import Area, report_types
from portal.registry.models import Resource
from portal.settlement.models import Line, Run
from portal.submissions import operations as workflow
from portal.system import clock, daily, jobs
from portal.system.models import Job
from tests.security.markers import MARK, ONLY_IF_FILLED, Markers, protected_fields
from tests.support import PRESENT, client_of, span
from tests.verify.support import members

END = at("2032-01-01")
NUMBER = re.compile(r"(?<![\d.])\d[\d,]*\.\d+")


def day_in(*columns):
    return lambda row: max(parse(row[column]).date() for column in columns if row[column])


def season_end(row):
    year, name = row["Season"].split("-")
    return Season(int(year), name).last_day


def offers_closed(row):
    return ffss.Rfp.objects.earliest("pk").offers_by


# The only Public reports that may name a Resource or a company: the day that a row is about, and on
# which day after it. This restates Section 1.3.1.1, and reads nothing from the report types.
NAMED_FROM = {
    "SAGC Disclosure": (season_end, 181),
    "Firming Transfers Disclosure": (season_end, 181),
    "Statements Disclosure": (day_in("OperatingDay"), 181),
    "ADR Amounts Disclosure": (day_in("LastOperatingDay"), 181),
    "FFSS Dispatch Instructions Disclosure": (day_in("Start", "Recall"), 181),
    "FFSS Deployment Report by Resource Disclosure": (day_in("Start", "Recall"), 181),
    "Out-of-Merit Dispatch Instructions Disclosure": (day_in("Start"), 181),
    "FFSS Availability Plans Disclosure": (day_in("DeliveryDate"), 61),
    "Unplanned Outages Disclosure": (day_in("OperatingDay"), 4),
    "FFSS Offered Resources": (offers_closed, 1),
}


def dispute_of(cast, line, *, protect=False):
    typed = facts_of(line) | {"amount": "5000", "reasons": "The telemetry froze."}
    typed |= {"contact_name": f"{MARK} contact", "contact_details": f"{MARK}@demo.example"}
    filed = workflow.file(cast["qse"], StatementDispute(), typed)
    if protect:
        workflow.begin_amendment(cast["qse"], filed)
        workflow.submit(cast["qse"], filed, name="Demo QSE", title="Officer", protect=True)
    return filed.dispute


def go_to_adr(cast, dispute, words):
    review.resolve(None, dispute, Resolution.DENIED, explanation="It is denied.")
    adr.start_adr(cast["qse"], dispute, position=words)
    adr.end_adr(cast["reviewer"], dispute, Resolution.DENIED, explanation=words)


def do_what_the_demo_does_not(cast):
    analyst, reviewer, secret = cast["analyst"], cast["reviewer"], f"{MARK} as it was typed"
    lines = Line.objects.filter(
        statement__qse=cast.company("qse"), statement__run__period_key="2029-07-31"
    )
    go_to_adr(cast, dispute_of(cast, lines[0]), "Argued in the open.")
    go_to_adr(cast, dispute_of(cast, lines[1], protect=True), secret)
    go_to_adr(cast, Claim.objects.get(resource__name="CAPROCK_PEAKERS").dispute, secret)
    exemptions.record_suspension(analyst, span=span("2029-08-01", "2029-08-02"), reason=secret)
    studies.save_study(
        cast["owner"], None, name="A study", season=Season(2029, "spring"), offer_cap=Decimal(5000)
    )
    days = {"first_day": date(2029, 10, 1), "last_day": date(2029, 10, 31)}
    record_commitment(analyst, esi_id=f"{MARK}1", service="Another service", **days)
    award = ffss.Award.objects.earliest("pk")
    certification.raise_flag(award, award.primary, ffss.Flag.Ground.MATERIAL_CHANGE, "k", secret)
    certification.decertify(reviewer, award.flags.get(key="k"), reason=secret)


class Record(logging.Handler):
    def __init__(self):
        super().__init__()
        self.lines = []

    def emit(self, record):
        self.lines.append(self.format(record))


@pytest.fixture(scope="module")
def years(request):
    """(markers, e-mails, log lines) of the demo's history and of what follows it until 2032."""
    log, mail.outbox = Record(), []
    logging.getLogger().addHandler(log)
    with pytest.MonkeyPatch.context() as monkeypatch, override_settings(PORTAL_DEMO=False):
        markers = Markers(monkeypatch)
        request.getfixturevalue("demo_market")
        cast = Cast()
        Subscription.objects.bulk_create(
            Subscription(membership=cast[part].memberships[0], report_id=report)
            for part in ("qse", "analyst")
            for report in report_types()
        )
        with clock.frozen(PRESENT):
            do_what_the_demo_does_not(cast)
            client_of(cast["reviewer"]).get("/search/", {"q": MARK})
        # Postings have jobs of their own, so the programs' rounds can be months apart.
        Job.objects.filter(name=daily.DAILY_ROUND, state=Job.State.WAITING).delete()
        for days in range(1, (END - PRESENT).days, 45):
            jobs.run_until(now := PRESENT + days * DAY, raise_errors=True)
            with clock.frozen(now):
                daily.repeat_round()
        jobs.run_until(END, raise_errors=True)
    logging.getLogger().removeHandler(log)
    return markers, [one.message().as_string() for one in mail.outbox], log.lines


@pytest.fixture
def secrets_in(years, db):
    markers = years[0]
    words = markers.words | dict.fromkeys(Site.objects.values_list("esi_id", flat=True), "ESI ID")
    words |= dict.fromkeys(Enrollment.objects.values_list("name", flat=True), "an ERS Resource")

    def found(text):
        numbers = {Decimal(n.replace(",", "")) for n in NUMBER.findall(text)}
        return [
            *re.findall(rf"{MARK}[\w-]*", text, re.IGNORECASE),
            *(f"{source}: {one}" for one, source in words.items() if one in text),
            *(f"{markers.numbers[one]}: {one}" for one in numbers & markers.numbers.keys()),
        ]

    return found


@pytest.fixture
def names(years, db):
    """Who or what a fact is about."""
    known = (model.objects.values_list("name", flat=True) for model in (Resource, Company))
    return re.compile("|".join(re.escape(name) for some in known for name in some))


def as_a_visitor(posting):
    """(every text that the document shows, its rows), on the day that it was posted."""
    with clock.frozen(posting.posted_at):
        response = Client().get("/misdownload/servlets/mirDownload", {"doclookupId": posting.pk})
    with zipfile.ZipFile(io.BytesIO(response.getvalue())) as archive:
        (member,) = archive.namelist()
        rows = list(csv.DictReader(io.StringIO(archive.read(member).decode())))
    cells = dict.fromkeys(cell for row in rows for cell in row.values())
    return " | ".join([response["Content-Disposition"], posting.period, *cells]), rows


@pytest.fixture(scope="module")
def public(years):
    with override_settings(API_REQUESTS_A_MINUTE=10**6):
        return [(one, *as_a_visitor(one)) for one in Posting.objects.filter(area=Area.PUBLIC)]


def test_every_protected_field_got_its_marker(years):
    assert set(map(str, protected_fields())) - ONLY_IF_FILLED - years[0].planted == set()


def test_no_public_file_holds_a_marker_on_any_day(public, secrets_in):
    assert {one.report.program for one, *_ in public} == {"portal", "firming", "ffss", "ers", "oom"}
    assert len({operating_day(one.posted_at) for one, *_ in public}) > 100
    assert {str(one): found for one, text, _ in public if (found := secrets_in(text))} == {}


def test_nobody_is_named_before_the_protection_ends(public, names):
    waits = defaultdict(set)
    for posting, text, rows in public:
        name = re.sub(".* (Statements Disclosure)", r"\1", posting.report.name)
        if name == "ADR Material" or re.fullmatch("ADR .* has ended", posting.period):
            assert not re.search("[A-Z]{4}_[A-Z]", text), "An ADR names its QSE, not a Resource."
        elif names.search(text):
            day_of, _ = NAMED_FROM[name]
            waits[name] |= {(operating_day(posting.posted_at) - day_of(row)).days for row in rows}
    assert waits.keys() == NAMED_FROM.keys()
    assert {
        name: min(days) for name, days in waits.items() if min(days) < NAMED_FROM[name][1]
    } == {}


def test_whatever_was_to_become_public_did_so_on_its_day(years, db):
    due = Posting.objects.filter(public_from__lt=operating_day(END), replaced_by=None)
    disclosed = Posting.objects.filter(area=Area.PUBLIC)
    posted = set(disclosed.values_list("report_id", "period", "posted_at"))
    assert due
    assert [
        str(one)
        for one in due
        if (one.report.disclosure.report.id, one.period, day_start(one.public_from)) not in posted
        and one.posted_at < day_start(one.public_from)
    ] == []


def test_no_mail_or_log_holds_a_marker_a_resource_or_an_amount(years, secrets_in):
    _, mails, log = years
    assert len(mails) > 500 and any("/search/" in line for line in log)
    resources = list(Resource.objects.values_list("name", flat=True))
    for text in ("\n".join(re.sub("Message-ID:.*", "", one) for one in mails), "\n".join(log)):
        assert [*secrets_in(text), *(name for name in [*resources, "$"] if name in text)] == []


def test_a_leak_would_be_found(years, secrets_in, time):
    site, price = Site.objects.earliest("pk"), next(iter(years[0].numbers))
    for secret in (site.name, site.esi_id, f"${price:,}", next(iter(years[0].words))):
        assert secrets_in(as_a_visitor(post_notice("A slip", f"It is {secret}."))[0])


def own_to(qse):
    """(names, numbers) that are this QSE's alone."""
    sites = Site.objects.filter(enrollment__qse=qse)
    names = [
        *(qse.name, qse.duns),
        *Resource.objects.filter(tenures__qse=qse).values_list("name", flat=True),
        *(name for pair in sites.values_list("esi_id", "enrollment__name") for name in pair),
    ]
    numbers = [
        *Offer.objects.filter(enrollment__qse=qse).values_list("price", flat=True),
        *CostLine.objects.filter(claim__qse=qse).values_list("amount", flat=True),
        *CostLine.objects.filter(claim__qse=qse).values_list("fuel_price", flat=True),
    ]
    return set(names), set(numbers) - {None}


@pytest.mark.parametrize("program", ["firming", "ffss", "ers", "oom"])
def test_no_bundle_holds_another_companys_names_prices_costs_or_load(years, db, program):
    qses = {qse: own_to(qse) for qse in Company.objects.filter(is_qse=True)}
    runs = Run.objects.filter(program=program, state=Run.State.APPROVED)
    run = runs.annotate(size=Count("statements__lines")).order_by("size", "pk").last()
    loads = hourly_load(Span.of_days(run.first_day, run.last_day).hours())
    assert run.statements.count() == len(qses)
    for statement in run.statements.all():
        files = members(statement)
        text, others = "".join(files.values()), qses.keys() - {statement.qse}
        assert [name for qse in others for name in qses[qse][0] if name in text] == []
        # The series are matched by name above. Among their many values, any number could occur.
        stated = " ".join(content for name, content in files.items() if name.endswith(".json"))
        numbers = {Decimal(one) for one in re.findall(r"\d+\.\d+", stated)}
        assert numbers & {number for qse in others for number in qses[qse][1]} == set()
        hours_shown = sum(load[qse] in numbers for load in loads.values() for qse in others)
        assert hours_shown <= len(loads) / 4, "That is more than chance."
