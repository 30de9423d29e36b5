"""The program's uploads."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl
from django.http import Http404
from django.urls import reverse

from ers import layouts, reports
from ers.models import Site, Term
from ers.operations import offers, resources
from ers.queries import meters, records
from portal.accounts.models import Company, Kind, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import time_label
from portal.marketdata.kinds import UploadKind
from portal.marketdata.models import Upload
from portal.marketdata.reader.layouts import METER
from portal.marketdata.reader.schema import Layout
from portal.mis.operations import post
from portal.mis.reports import ReportType
from portal.system import clock, jobs
from portal.web.access import Access

PREPARERS = Access.of(Role.PREPARER, kinds=(Kind.QSE,))


def _term(row: Mapping[str, Any]) -> Term:
    """A row that names no term is for the only RFP that is not awarded yet."""
    terms = records.unawarded_terms()
    found = list(terms.filter(first_day=row["term"]) if row["term"] else terms)
    if len(found) != 1:
        raise Refused("Give the first day of a term whose RFP is open.", field="term")
    return found[0]


def _post_faults(report: ReportType, by: Viewer, upload: Upload) -> None:
    columns = ("sheet", "row", "column", "value", "remedy")
    faults = [fault for original in upload.originals.all() for fault in original.problems]
    subject = f"{upload.names[:150]}, {time_label(upload.created_at, seconds=True)}"
    post(report, subject, [[fault[c] for c in columns] for fault in faults], company=by.company)


class SiteList(UploadKind):
    key = "ers-sites"
    title = "ERS Resource identification"
    purpose = (
        "A row for each site. Rows with one Resource name are an aggregation, and add to the sites "
        "that it has. Last term's sites are in your pre-populated form, under Reports."
    )
    access = PREPARERS
    records = (layouts.IDENTIFICATION,)

    def return_url(self, scope: str) -> str:
        return reverse("ers:resources")

    def apply_row(self, by: Viewer, scope: str, layout: Layout, row: Mapping[str, Any]) -> None:
        tdsps = Company.objects.filter(is_tdsp=True)
        tdsp = (tdsps.filter(name__iexact=row["tdsp"]) | tdsps.filter(duns=row["tdsp"])).first()
        if not tdsp:
            raise Refused("No registered TDSP has this name or DUNS number.", field="tdsp")
        facts = {name: row[name] for name in ("name", "kind", "owner")}
        resource = resources.enroll(by, _term(row), **facts)
        resources.put_site(resource, esi_id=row["esi_id"], site_name=row["site_name"], tdsp=tdsp)

    def on_rejected(self, by: Viewer, upload: Upload) -> None:
        _post_faults(reports.SUBMISSION_ERRORS, by, upload)

    def on_stored(self, by: Viewer, scope: str) -> None:
        jobs.enqueue("ers.review", qse_id=by.own_company.pk)


class MeterData(UploadKind):
    key = "ers-meter"
    title = "ERS meter data"
    purpose = (
        "15-minute readings of your ERS sites: history for the baseline review, then each term's. "
        "No other company can read them."
    )
    access = PREPARERS
    series = (METER,)

    def default_scope(self, viewer: Viewer) -> str:
        return meters.scope_of(viewer.own_company)

    def check_scope(self, viewer: Viewer, scope: str) -> None:
        if scope and scope != self.default_scope(viewer):
            raise Http404

    def return_url(self, scope: str) -> str:
        return reverse("ers:resources")

    def warnings(self, by: Viewer, layout: Layout, frame: pl.DataFrame) -> Iterator[str]:
        own = Site.objects.filter(enrollment__qse=by.own_company).values_list("esi_id", flat=True)
        if unknown := sorted(set(frame["site"].unique()) - set(own)):
            yield f"These sites are in none of your ERS Resources yet: {', '.join(unknown[:10])}."

    def on_stored(self, by: Viewer, scope: str) -> None:
        jobs.enqueue("ers.review", qse_id=by.own_company.pk)
        jobs.enqueue("ers.measure", corrected_qse=by.own_company.pk)
        served = Term.objects.filter(periods__participations__enrollment__qse=by.own_company)
        for term in served.filter(last_day__lt=clock.today(), reported_on=None).distinct():
            jobs.enqueue("ers.report", term_id=term.pk, qse_id=by.own_company.pk)


class OfferList(UploadKind):
    key = "ers-offers"
    title = "ERS offers"
    purpose = (
        "A row for each Resource and Time Period. To self-provide, give a Proxy LRS and a price "
        "of 0. A Y in its column affirms each of these. "
        + (" ".join(f"{label}: {words}" for label, words in layouts.AFFIRMATIONS.values()))
    )
    access = Access.of(Role.SIGNER, kinds=(Kind.QSE,))
    # Not even the file's name may reach staff before the close.
    private = True
    records = (layouts.OFFERS,)

    def return_url(self, scope: str) -> str:
        return reverse("ers:offers")

    def apply_row(self, by: Viewer, scope: str, layout: Layout, row: Mapping[str, Any]) -> None:
        for name, (_, words) in layouts.AFFIRMATIONS.items():
            if not row[name]:
                raise Refused(f"An offer needs this affirmation, as Y: {words}", field=name)
        own = records.enrollments(by).filter(term=_term(row), name=row["name"].upper())
        if not (resource := own.first()):
            raise Refused("Identify this Resource for the term first.", field="name")
        given = ("time_period", "mw", "price", "minimum_mw", "base_load", "proxy_share")
        terms = {name: row[name] for name in given}
        terms |= {name: bool(row[name]) for name in ("prorate", "opt_in")}
        if row["proxy_share"] is not None:
            if row["price"]:
                message = "Self-provision has a price of 0. To be paid, leave Proxy LRS empty."
                raise Refused(message, field="price")
            terms["price"] = None
        offers.put_offer(by, resource, **terms)


class CommitmentList(UploadKind):
    key = "ers-commitments"
    title = "Sites committed outside ERS"
    purpose = "Sites that another program pays to respond. They cannot be identified for ERS then."
    access = Access.of(Role.ANALYST, Role.REVIEWER)
    records = (layouts.COMMITMENTS,)

    def return_url(self, scope: str) -> str:
        return reverse("ers:resources")

    def apply_row(self, by: Viewer, scope: str, layout: Layout, row: Mapping[str, Any]) -> None:
        resources.record_commitment(by, **{field.name: row[field.name] for field in layout.fields})


ALL = (SiteList(), MeterData(), OfferList(), CommitmentList())
