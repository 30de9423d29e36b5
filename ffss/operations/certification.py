"""Decertification, revocation and recertification (Section 8.1.1.2.1.6(18) to (26))."""

from collections.abc import Iterator

from django.db import transaction

from ffss.models import Award, Decertification, Flag, Qualification
from ffss.operations.common import announce, lock, next_hour, oblige, review_later
from ffss.queries import records
from ffss.queries.ledger import Ledger
from ffss.rules.qualification import same_name
from ffss.rules.terms import TESTING
from portal.accounts.models import Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import plain
from portal.core.time import Span, hour_label, time_label
from portal.deadlines import operations as deadlines
from portal.registry.models import Resource
from portal.submissions.models import Status
from portal.system import clock


def raise_flag(award: Award, resource: Resource, ground: str, key: str, detail: str) -> None:
    facts = {"resource": resource, "ground": ground, "detail": detail}
    flag, created = award.flags.get_or_create(key=key, defaults=facts)
    if created:
        subject = f"Ground to decertify {resource}: {flag.get_ground_display()}"
        for party in (Role.REVIEWER, award.qse):
            deadlines.notify(party, subject, detail, url=flag.get_absolute_url())
    elif flag.status == Flag.Status.OPEN:
        award.flags.filter(pk=flag.pk).update(detail=detail)


def _findings(ledger: Ledger) -> Iterator[tuple[Resource, str, str, str]]:
    """What has happened to each certified Resource since it was last certified."""
    now = clock.now()
    for pk in ledger.usable(next_hour()):
        resource = ledger.resources[pk]
        restored = [d.recertified_at for d in ledger.decertifications if d.resource_id == pk]
        named = [d.successor_from for d in ledger.decertifications if d.successor_id == pk]
        since = max(filter(None, (ledger.span.start, *restored)))
        own = [
            d.facts
            for d in ledger.deployments
            if d.outcome and d.resource_id == pk and d.start >= since
        ]
        # The factor belongs to the award, so it is held against the Resource that leads it.
        since = max(filter(None, (since, *named)))
        led = Span(since, max(now, since) if ledger.lead(now) == pk else since)
        for ground, failures in ledger.season.grounds(own, led).items():
            if failures:
                times = "; ".join(time_label(one.span.start) for one in failures)
                evidence = f"{len(failures)}:{failures[-1].span.start.isoformat()}"
                yield resource, ground, evidence, f"{len(failures)} deployments: {times}."
            elif lowest := ledger.season.lowest(led):
                hour, sums = lowest
                detail = (
                    f"FFSSHREAF fell to {plain(sums.factor * 100, 1)}% in {hour_label(hour)}. That "
                    f"factor rests on {sums.hours:,} hour(s)."
                )
                yield resource, ground, since.isoformat(), detail


def flag_grounds(ledger: Ledger) -> None:
    keys = []
    for resource, ground, evidence, detail in () if ledger.award.revoked else _findings(ledger):
        keys.append(f"{resource.pk}:{ground}:{evidence}")
        raise_flag(ledger.award, resource, ground, keys[-1], detail)
    undecided = ledger.award.flags.filter(status=Flag.Status.OPEN).exclude(key__in=keys)
    undecided.exclude(ground=Flag.Ground.MATERIAL_CHANGE).delete()


def _review_all(award: Award, resource: Resource) -> None:
    naming = records.awards_naming(resource).filter(season__gte=award.season)
    for other in naming.exclude(pk=award.pk):
        review_later(other)


def _lock_open(by: Viewer, flag: Flag) -> None:
    lock(by, flag.award, Role.REVIEWER)
    if not Flag.objects.filter(pk=flag.pk, status=Flag.Status.OPEN).exists():
        raise Refused("Someone acted first: this ground is no longer open.")


def successors(one: Decertification) -> list[Resource]:
    """The alternates that could take over, if the award is left with no Resource."""
    ledger, time = Ledger(one.award), next_hour()
    if one.recertified_at or one.replaced or one.successor_id or ledger.lead(time):
        return []
    leading = records.all_awards().filter(season=one.award.season, revoked="")
    busy = set(leading.values_list("offer__primary", flat=True))
    return [ledger.resources[pk] for pk in ledger.usable(time) if pk not in busy]


@transaction.atomic
def decertify(by: Viewer, flag: Flag, *, reason: str) -> Decertification:
    _lock_open(by, flag)
    award, resource = flag.award, flag.resource
    if award.decertifications.filter(resource=resource, recertified_at=None).exists():
        raise Refused(f"{resource} is already decertified.")
    award.flags.filter(resource=resource, status=Flag.Status.OPEN).update(
        status=Flag.Status.DECERTIFIED
    )
    one = award.decertifications.create(resource=resource, start=next_hour(), reason=reason)
    announce(by, award, "decertified", str(one), one, reason)
    _review_all(award, resource)
    if one.start < award.span.end and successors(one):
        oblige(
            award.qse,
            f"ffss:successor:{one.pk}",
            f"Name an alternate in place of {resource}",
            due=one.start,
            section=f"{TESTING}(19)",
            url=one.get_absolute_url(),
            consequence="Payment stops until you name one, or the Resource is recertified.",
        )
    return one


@transaction.atomic
def dismiss(by: Viewer, flag: Flag, *, reason: str) -> None:
    _lock_open(by, flag)
    Flag.objects.filter(pk=flag.pk).update(status=Flag.Status.DISMISSED)
    summary = f"{flag.resource} stays certified: {flag.get_ground_display()}"
    announce(by, flag.award, "flag_dismissed", summary, flag, reason)


@transaction.atomic
def name_successor(by: Viewer, one: Decertification, *, alternate: Resource) -> None:
    lock(by, one.award, Role.SIGNER)
    one.refresh_from_db()
    if alternate not in successors(one):
        raise Refused(f"{alternate} cannot take over this award.", field="alternate")
    one.successor, one.successor_from = alternate, max(one.start, next_hour())
    one.save()
    deadlines.meet(f"ffss:successor:{one.pk}")
    summary = f"{alternate} replaces {one.resource} from {time_label(one.successor_from)}"
    announce(by, one.award, "successor_named", summary, one)
    _review_all(one.award, alternate)


def new_test(one: Decertification) -> Qualification | None:
    tests = Qualification.objects.filter(resource=one.resource, submission__status=Status.APPROVED)
    return tests.filter(tested_at__gte=one.start, tested_mw__gte=one.award.offer.mw).last()


@transaction.atomic
def recertify(by: Viewer, one: Decertification, *, reason: str) -> None:
    lock(by, one.award, Role.REVIEWER)
    one.refresh_from_db()
    section = f"(Section {TESTING}(21))"
    if one.recertified_at:
        raise Refused("Someone acted first: the Resource is recertified.")
    if one.replaced:
        raise Refused(f"ERCOT has replaced this capacity {section}.")
    if not one.plan_agreed:
        raise Refused(f"No corrective action plan has been approved {section}.")
    if not new_test(one):
        mw = plain(one.award.offer.mw)
        raise Refused(f"No test at {mw} MW has been approved since the decertification {section}.")
    one.recertified_at = next_hour()
    one.save()
    deadlines.cancel(f"ffss:successor:{one.pk}")
    summary = f"{one.resource} is recertified from {time_label(one.recertified_at)}"
    announce(by, one.award, "recertified", summary, one, reason)
    _review_all(one.award, one.resource)


def agreements(award: Award) -> dict[str, bool]:
    """The gas agreements that the award rests on, and whether each is certified."""
    found: dict[str, bool] = {}
    tests = records.approved_tests(award.winter) | records.approved_tests(
        award.offer.rfp.winters[0]
    )
    for test in tests.filter(resource__in=award.resources).select_related("resource"):
        certified = records.certified_names(test.resource) if test.agreements else set()
        for name in test.agreements:
            found[name] = found.get(name, False) or same_name(name) in certified
    return found


@transaction.atomic
def revoke(by: Viewer, award: Award, *, agreement: str, reason: str) -> None:
    lock(by, award, Role.REVIEWER)
    if agreements(award).get(agreement, True):
        message = f"Only an agreement that is not certified is a ground (Section {TESTING}(24))."
        raise Refused(message, field="agreement")
    award.revoked = f"{agreement}: {reason}"
    for one in award.offer.awards.filter(season__gte=award.season, revoked=""):
        one.revoked = award.revoked
        one.save(update_fields=["revoked"])
        announce(by, one, "revoked", f"The award of {one} is revoked", one, one.revoked)
