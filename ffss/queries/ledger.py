"""An award's records, gathered into the facts that the rules settle."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import cached_property

from django.db.models import Q

from ffss.models import Award, Decertification, Deployment, Notice, Qualification
from ffss.queries import records
from ffss.rules.availability import Hour, after_exhaustion
from ffss.rules.season import FuelCost, Records, Season
from ffss.rules.terms import Edition
from portal.core.money import ZERO
from portal.core.time import Span
from portal.core.workings import Source
from portal.disputes.models import Grant
from portal.marketdata.queries import hours_in_words
from portal.registry.models import Resource
from portal.system import clock
from portal.system.queries import parameters_on

Kind = Notice.Kind


class Ledger:
    """An hour with no plan is listed in `unplanned`, and projected at the awarded MW."""

    def __init__(self, award: Award) -> None:
        self.award, self.span = award, award.span
        self.resources = {resource.pk: resource for resource in award.resources}
        self.notices = [one for one in award.notices.all() if one.stands]
        self.deployments = list(award.deployments.all())
        # One under another award counts here too, and so does one of this offer's earlier seasons.
        self.decertifications = list(
            Decertification.objects.filter(
                Q(resource__in=self.resources) | Q(successor__in=self.resources),
                Q(award__season=award.season)
                | Q(award__offer=award.offer, award__season__lt=award.season),
            ).select_related("award")
        )
        self.watches = [watch.span for watch in records.watches(self.span)]
        self.unplanned: dict[Resource, list[datetime]] = defaultdict(list)
        # The Resource that has the duty in each hour.
        self.carriers: dict[datetime, Resource] = {}
        self.hours = list(self._hours())

    def _of(self, kind: Kind) -> list[Notice]:
        return [one for one in self.notices if one.kind == kind]

    def _touched(self, spans: Iterable[Span]) -> set[datetime]:
        inside = filter(None, (span.overlap(self.span) for span in spans))
        return {start for span in inside for start in span.hours()}

    def _exhausted(self, kind: Kind, restocked: list[datetime]) -> set[datetime]:
        return self._touched(
            after_exhaustion(n.start, restocked, self.span.end) for n in self._of(kind)
        )

    def _is_own(self, one: Decertification) -> bool:
        return one.award.offer_id == self.award.offer_id

    def usable(self, time: datetime) -> list[int]:
        """The award's Resources that are certified, and have not taken over another award."""
        gone = set()
        for one in self.decertifications:
            if one.holds_at(time):
                gone.add(one.resource_id)
                if not self._is_own(one) and (one.successor_from or self.span.end) <= time:
                    gone.add(one.successor_id or 0)
        return [pk for pk in self.resources if pk not in gone]

    def lead(self, time: datetime) -> int | None:
        """The primary or, while that is decertified, the alternate named in its place."""
        usable = self.usable(time)
        named = [
            one.successor_id
            for one in reversed(self.decertifications)
            if self._is_own(one) and one.successor_from and one.successor_from <= time
        ]
        return next((pk for pk in (self.award.primary.pk, *named) if pk in usable), None)

    def _hours(self) -> Iterator[Hour]:
        plans = records.plans(self.resources.values(), self.span)
        current = self.award.edition == Edition.CURRENT
        reports = self._of(Kind.UNAVAILABLE)
        out = {pk: self._touched(n.span for n in reports if n.resource_id == pk) for pk in plans}
        switched = {
            h: n.resource_id for n in self._of(Kind.SWITCH) for h in self._touched([n.span])
        }
        no_emissions = self._exhausted(Kind.EMISSIONS_EXHAUSTED, [])
        deemed = self._exhausted(Kind.FUEL_EXHAUSTED, [n.end for n in self._of(Kind.RESTOCKING)])
        deemed |= no_emissions if current else set()
        excused = no_emissions | self._touched(
            [n.span for n in reports if n.transmission]
            + [d.span for d in self.deployments if d.cause == Deployment.Cause.TRANSMISSION]
            + [n.span for n in self._of(Kind.MAINTENANCE)]
        )
        hsl = awarded = self.award.offer.mw
        turns = {
            time
            for one in self.decertifications
            for time in (one.start, one.successor_from, one.recertified_at)
        }
        lead = self.lead(self.span.start)
        for start in self.span.hours():
            if start in turns:
                lead = self.lead(start)
            if lead is None:
                yield Hour(start, ZERO, in_service=False)
                continue
            available, planned = plans[lead].get(start, (True, awarded))
            available = available and start not in out[lead]
            # An hour that is only deemed available may show no HSL, so the last one stands in.
            hsl = planned or hsl
            needed = [lead] if available and start not in deemed else []
            standing_in = {}
            if not available and start not in deemed:
                others = [pk for pk in self.usable(start) if pk != lead and start not in out[pk]]
                shown = {pk: plans[pk].get(start, (False, ZERO)) for pk in others}
                standing_in = {pk: mw for pk, (on, mw) in shown.items() if on}
                needed = [] if current else others
            for pk in needed:
                if start not in plans[pk]:
                    self.unplanned[self.resources[pk]].append(start)
            carrier = min(standing_in, key=standing_in.__getitem__, default=lead)
            chosen = switched.get(start, carrier)
            self.carriers[start] = self.resources[chosen if chosen in standing_in else carrier]
            yield Hour(
                start,
                hsl,
                available,
                tuple(standing_in.values()),
                start in deemed,
                start in excused,
            )

    @cached_property
    def season(self) -> Season:
        award, now = self.award, clock.now()
        tests = records.approved_tests(award.winter).filter(resource=award.primary)
        latest = {
            max(test.tested_at, self.span.start): test
            for test in tests.select_related("submission")
        }
        dated = {since: test.tested_mw for since, test in latest.items()}
        return Season(
            award.edition,
            award.offer.mw,
            award.price,
            dated.pop(self.span.start, award.offer.tested_mw),
            self.hours,
            parameters_on(award.winter.first_day),
            # How much of a Watch was missed is known only once it is over.
            [watch for watch in self.watches if min(watch.end, self.span.end) <= now],
            [one.facts for one in self.deployments if one.outcome],
            self._fuel_costs(),
            dated,
            bool(award.revoked),
            self._records(latest),
        )

    def _records(self, tests: dict[datetime, Qualification]) -> Records:
        award, form = self.award, self.award.offer.submission
        offer = [Source(f"Offer {form.reference}", form.get_absolute_url())]
        tested = {
            since: [Source(f"Qualification {test.submission.reference}", test.get_absolute_url())]
            for since, test in tests.items()
        }
        return Records(
            offer,
            {self.span.start: offer} | tested,
            [Source("The Availability Plans", award.plan_url(award.primary))],
            [Source("The season view", award.get_absolute_url())],
        )

    def _fuel_costs(self) -> list[FuelCost]:
        spans = {one.pk: one.span for one in self.deployments}
        grants = Grant.objects.filter(dispute__ffss_claim__deployment__in=spans)
        return [
            FuelCost(spans[one.dispute.ffss_claim.deployment_id], one.cost, one.working.sources)
            for one in grants.select_related("dispute__ffss_claim")
        ]

    def missing(self, until: datetime) -> Iterator[str]:
        """What the settlement of the hours before `until` lacks."""
        if self.award.revoked:
            return
        watched = self._touched(self.season.watches)
        for resource, hours in self.unplanned.items():
            if gaps := [start for start in hours if start < until or start in watched]:
                yield f"{resource} has no Availability Plan for {hours_in_words(gaps)}."
        for one in self.deployments:
            if one.instructed and not one.outcome and one.start < until:
                yield f"The deployment of {one} has no recorded outcome."
