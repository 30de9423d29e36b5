"""Resource identification, and the choice of baseline (Section 8.1.3.1.1)."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from django.db import transaction

from ers.models import MOST_SITES_BY_FORM, BaselineType, Commitment, Enrollment, Site, Term
from ers.operations.common import correct_reports, lock, require_open, require_own, tell
from ers.operations.postings import post_approved, post_period
from ers.queries import records
from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.system import audit, jobs

METER_ID = re.compile(r"[A-Za-z0-9_-]{1,64}")
NOT_A_METER_ID = "An ESI ID or meter ID has up to 64 letters and digits, with no spaces or points."


def _record(by: Viewer, resource: Enrollment, name: str, what: str, comment: str = "") -> None:
    summary = f"{resource} ({resource.term}): {what}"
    audit.record(by, f"ers.{name}", summary, target=resource, company=resource.qse, comment=comment)


def _short(text: str, most: int, field: str) -> str:
    if len(text) > most:
        raise Refused(f"Shorten it to {most} characters.", field=field)
    return text


def site_conflict(term: Term, qse: Company | None, name: str, esi_id: str) -> str:
    """Why the site cannot be in this Resource. It never names another company."""
    if not METER_ID.fullmatch(esi_id):
        return NOT_A_METER_ID
    held = Site.objects.filter(term=term, esi_id=esi_id).select_related("enrollment").first()
    if held and held.enrollment.qse != qse:
        return f"Site {esi_id} is already in another ERS Resource for this term. Ask its owner."
    if held and held.enrollment.name != name.upper():
        return (
            f"Site {esi_id} is already in your Resource {held.enrollment}. A Generator on a Load's "
            "premise needs its own meter ID."
        )
    if records.commitments(term).filter(esi_id=esi_id).exists():
        return f"Site {esi_id} is committed to another program during this term."
    return ""


def enroll(by: Viewer, term: Term, *, name: str, kind: str, owner: str) -> Enrollment:
    by.require(Role.PREPARER)
    require_open(term)
    baseline = BaselineType.ALTERNATE if kind == Enrollment.Kind.LOAD else ""
    resource, _ = Enrollment.objects.update_or_create(
        term=term,
        qse=by.own_company,
        name=_short(name.upper(), 60, "name"),
        defaults={"owner": _short(owner, 200, "owner"), "approved": False},
        create_defaults={"owner": owner, "kind": kind, "baseline": baseline},
    )
    if resource.kind != kind:
        message = f"{resource} is a {resource.get_kind_display()}. A Load and a Generator are "
        raise Refused(f"{message}separate Resources, so give this one its own name.", field="kind")
    return resource


def put_site(resource: Enrollment, *, esi_id: str, site_name: str, tdsp: Company) -> None:
    if conflict := site_conflict(resource.term, resource.qse, resource.name, esi_id):
        raise Refused(conflict, field="esi_id")
    facts = {"term": resource.term, "name": _short(site_name, 200, "site_name"), "tdsp": tdsp}
    resource.sites.update_or_create(esi_id=esi_id, defaults=facts)


@transaction.atomic
def identify(
    by: Viewer, *, term: Term, name: str, kind: str, owner: str, sites: Sequence[Mapping[str, Any]]
) -> Enrollment:
    """The sites given replace those that the Resource had."""
    resource = enroll(by, term, name=name, kind=kind, owner=owner)
    if (count := resource.sites.count()) > MOST_SITES_BY_FORM:
        message = f"{resource} has {count:,} sites, more than this form holds. Use a workbook."
        raise Refused(message, field="name")
    resource.sites.all().delete()
    for site in sites:
        put_site(resource, **site)
    _record(
        by, resource, "identified", f"identified with {len(sites)} site{'s' * (len(sites) > 1)}"
    )
    jobs.enqueue("ers.review", qse_id=resource.qse_id, resource_id=resource.pk)
    return resource


@transaction.atomic
def remove_site(by: Viewer, site: Site) -> str:
    """A Resource goes with its last site."""
    resource = site.enrollment
    require_own(by, resource.qse, Role.PREPARER)
    require_open(resource.term)
    site.delete()
    _record(by, resource, "site_removed", "a site was removed")
    if resource.sites.exists():
        Enrollment.objects.filter(pk=resource.pk).update(approved=False)
        jobs.enqueue("ers.review", qse_id=resource.qse_id, resource_id=resource.pk)
        return resource.get_absolute_url()
    if resource.offers.exists():
        raise Refused("Withdraw the Resource's offers before you remove its last site.")
    resource.delete()
    return resource.term.get_absolute_url()


@transaction.atomic
def record_commitment(
    by: Viewer, *, esi_id: str, service: str, first_day: date, last_day: date
) -> None:
    by.require(Role.ANALYST, Role.REVIEWER)
    if not METER_ID.fullmatch(esi_id):
        raise Refused(NOT_A_METER_ID, field="esi_id")
    if last_day < first_day:
        raise Refused("The last day must not be before the first.", field="last_day")
    Commitment.objects.update_or_create(
        esi_id=esi_id,
        service=_short(service, 200, "service"),
        first_day=first_day,
        defaults={"last_day": last_day},
    )
    during = {"term__first_day__lte": last_day, "term__last_day__gte": first_day}
    for resource in Enrollment.objects.filter(sites__esi_id=esi_id, **during):
        subject = f"{resource} may be dually committed in {resource.term}"
        body = f"Site {esi_id} is also in {service}."
        tell(Role.REVIEWER, subject, body, url=resource.get_absolute_url())
        if resource.term.state == Term.State.ISSUED:
            advice = f"Site {esi_id} is in another program. With it, the Resource wins no award."
            tell(resource.qse, subject, advice, url=resource.get_absolute_url())


def _adopt(by: Viewer, resource: Enrollment, baseline: str, comment: str = "") -> None:
    resource.baseline, resource.proposed_baseline, resource.baseline_chosen = baseline, "", True
    resource.save()
    _record(by, resource, "baseline_set", f"measured on: {resource.method_label}", comment)
    if resource.approved:
        post_approved(resource.term, resource.qse)
    for period in records.periods().filter(participations__enrollment=resource):
        post_period(period)
    correct_reports(resource)


@transaction.atomic
def assign_baseline(by: Viewer, resource: Enrollment, *, baseline: str = "") -> None:
    """This approves the Resource. After the award it is only a proposal, for the QSE's consent."""
    by.require(Role.ANALYST)
    lock(resource)
    url = resource.get_absolute_url()
    if resource.kind == Enrollment.Kind.GENERATOR:
        baseline = ""
    elif baseline != BaselineType.ALTERNATE and not resource.review.get("fits", {}).get(baseline):
        raise Refused("The meter data does not support this baseline yet.", field="baseline")
    if resource.term.state != Term.State.AWARDED:
        resource.approved = True
        _adopt(by, resource, baseline)
        tell(resource.qse, f"{resource} is approved, on: {resource.method_label}", url=url)
        return
    if baseline == resource.baseline:
        raise Refused("It is measured this way already.", field="baseline")
    resource.proposed_baseline = baseline
    resource.save()
    proposal = f"ERCOT proposes {resource.get_proposed_baseline_display()}"
    _record(by, resource, "baseline_proposed", proposal)
    tell(resource.qse, f"{proposal} for {resource}", "It changes only if you consent.", url=url)


@transaction.atomic
def answer_reassignment(by: Viewer, resource: Enrollment, *, consent: bool) -> None:
    require_own(by, resource.qse)
    lock(resource)
    if not resource.proposed_baseline:
        raise Refused("No reassignment is waiting for an answer.")
    baseline = resource.proposed_baseline if consent else resource.baseline
    answer = f"The QSE {'consented to' if consent else 'declined'} the reassignment"
    _adopt(by, resource, baseline, f"{answer}.")
    tell(Role.ANALYST, f"{answer} of {resource}", url=resource.get_absolute_url())


@transaction.atomic
def request_alternate(by: Viewer, resource: Enrollment) -> None:
    require_own(by, resource.qse)
    require_open(resource.term)
    if resource.kind != Enrollment.Kind.LOAD:
        raise Refused("A Generator has no baseline.")
    _adopt(by, resource, BaselineType.ALTERNATE, "At the QSE's request.")
