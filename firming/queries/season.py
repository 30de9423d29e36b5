"""A season's inputs, from the store and the registry, in the form that the rules take."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property

import polars as pl

from firming import determinants
from firming.determinants import Hourly
from firming.layouts import EUE
from firming.models import Baseline, Capability, Exemption, MarketSuspension, Transfer
from firming.queries.records import all_transfers, facts_of, with_attestations
from firming.rules import applicability, reserve_hours, settlement
from firming.rules.reserve_hours import ReserveHour
from firming.rules.terms import LOW_MINUTES
from portal.accounts.models import Company
from portal.core.money import ONE, exact, total
from portal.core.seasons import Season
from portal.core.time import DAY, Span, day_start, hour_ending, in_seconds, operating_day
from portal.core.workings import Source, Working
from portal.marketdata import store
from portal.marketdata.reader.layouts import DAM_AWARDS, OFFER_CAPS, PRC
from portal.marketdata.reader.schema import Layout
from portal.marketdata.series import Series
from portal.registry import queries as registry
from portal.registry.models import ReliabilityContract, Resource
from portal.system.queries import parameters_on

Service = ReliabilityContract.Service
OUT_OF_PROGRAM = (Service.MRA, Service.ERCOT_CONTRACT)
# How far before an hour to look for the SCED interval that still holds in it.
LOOK_BACK = 31 * DAY


def high_risk_hours(season: Season) -> dict[int, Working]:
    rows = store.scan(EUE).rows.collect().rows(named=True)
    eue = [
        reserve_hours.UnservedEnergy(
            int(r["month"]), int(r["hour_ending"].rstrip("*")), exact(r["MWh"])
        )
        for r in rows
    ]
    return reserve_hours.high_risk_hours(season, eue, parameters_on(season.first_day))


def posted_baseline(season: Season) -> list[int] | None:
    return Baseline.objects.filter(season_key=season.key).values_list("hours", flat=True).first()


@dataclass
class SeasonInputs:
    season: Season

    def __post_init__(self) -> None:
        self.values = parameters_on(self.season.first_day)

    def scan(self, layout: Layout) -> Series:
        return store.scan(layout, Span(self.season.span.start - LOOK_BACK, self.season.span.end))

    @cached_property
    def baseline(self) -> list[int]:
        posted = posted_baseline(self.season)
        return posted or reserve_hours.baseline_hours(self.season, high_risk_hours(self.season))

    @cached_property
    def below(self) -> list[ReserveHour]:
        return determinants.hours_below(self.scan(PRC), self.season, self.baseline, self.values)

    @cached_property
    def low_hours(self) -> list[ReserveHour]:
        return reserve_hours.lowest_hours(self.below, self.values)

    @property
    def starts(self) -> list[datetime]:
        return [hour.start for hour in self.low_hours]

    def hours_without_prc(self) -> list[datetime]:
        """Baseline hours with enough unknown time to hide a spell of low reserves."""
        unknown: dict[datetime, Decimal] = defaultdict(Decimal)
        for gap in determinants.prc_gaps(self.scan(PRC), self.season, self.season.span):
            for hour in gap.hours():
                if inside := gap.overlap(Span.of_hour(hour)):
                    unknown[hour] += in_seconds(inside.length) / 60
        long_enough = (
            hour for hour, minutes in unknown.items() if minutes >= self.values(LOW_MINUTES)
        )
        return [hour for hour in long_enough if hour_ending(hour) in self.baseline]

    def hours_without_awards(self) -> list[datetime]:
        """One Resource may have no award, but an hour with no row at all was never loaded."""
        loaded = set(self.scan(DAM_AWARDS).rows.select(pl.col("time").unique()).collect()["time"])
        return [start for start in self.starts if start not in loaded]

    @cached_property
    def hours(self) -> list[settlement.Hour]:
        caps = store.scan(OFFER_CAPS)
        steps = caps.rows.select("time", "DASWCAP", "source").sort("time").collect()
        suspensions = [one.span for one in MarketSuspension.objects.all()]

        def cap(start: datetime) -> Working | None:
            for _, value, source in steps.filter(pl.col("time") <= start).tail(1).iter_rows():
                return Working(
                    "DASWCAP", exact(value), unit="$/MWh", sources=[caps.describe(source)]
                )
            return None

        return [
            settlement.Hour(
                start, cap(start), any(span.touches_hour(start) for span in suspensions)
            )
            for start in self.starts
        ]

    @cached_property
    def resources(self) -> dict[str, Resource]:
        return {resource.name: resource for resource in with_attestations(registry.registered())}

    def qse_of(self, position: settlement.Position) -> Company | None:
        return self.resources[position.resource].qse_on(operating_day(position.hour.start))

    def exemptions(self) -> list[Exemption]:
        span = self.season.span
        rows = Exemption.objects.filter(revoked=False, start__lt=span.end, end__gt=span.start)
        return list(rows.select_related("resource").order_by("pk"))

    def confirmed_transfers(self) -> Iterator[settlement.Transfer]:
        for one in all_transfers().filter(
            season_key=self.season.key, status=Transfer.Status.CONFIRMED
        ):
            source = Source(f"Confirmed transfer {one.reference}", one.get_absolute_url())
            yield settlement.Transfer(one.buyer.name, one.seller.name, one.mw, one.span, source)

    def _add_records(self, found: Hourly, contracts: Sequence[ReliabilityContract]) -> None:
        valued = Capability.objects.filter(season_key=self.season.key).select_related("resource")
        for one in valued.defer("workings"):
            if one.mw is not None:
                source = Source(f"The SAGC posted for {self.season}", one.get_absolute_url())
                for values in found.get(one.resource.name, {}).values():
                    values["SAGC"] = Working("SAGC", one.mw, "28.6", unit="MW", sources=[source])
        for exemption in self.exemptions():
            source = Source(
                f"Exemption: {exemption.get_cause_display()}", exemption.get_absolute_url()
            )
            for hour, values in found.get(exemption.resource.name, {}).items():
                if exemption.span.touches_hour(hour):
                    values["GFEXEMPTFLAG"] = Working(
                        "GFEXEMPTFLAG", ONE, "28.7(1)", sources=[source]
                    )
        # A contract that is split inside an hour still counts once; two services add up.
        carried: dict[tuple[str, datetime], dict[str, Decimal]] = defaultdict(dict)
        for contract in contracts:
            if contract.service not in OUT_OF_PROGRAM and contract.resource.name in found:
                for hour in filter(contract.span.touches_hour, self.starts):
                    services, name = (
                        carried[contract.resource.name, hour],
                        contract.get_service_display(),
                    )
                    services[name] = max(services.get(name, contract.mw), contract.mw)
        for (name, hour), services in carried.items():
            sources = [Source(f"The registry's {service} contract") for service in sorted(services)]
            found[name][hour]["RCCRS"] = Working(
                "RCCRS", total(services.values()), "28.7(2)(b)", unit="MW", sources=sources
            )

    def positions(
        self, *, with_transfers: bool, only: Iterable[str] | None = None
    ) -> list[settlement.Position]:
        """Every hour of an obligated Resource, and the hours in which another one sold."""
        transfers = list(self.confirmed_transfers()) if with_transfers else []
        facts = {name: facts_of(resource) for name, resource in self.resources.items()}
        obligated = {
            name for name in facts if applicability.obligation(facts[name], self.season).holds
        }
        involved = obligated | {transfer.seller for transfer in transfers}
        names = sorted(involved if only is None else involved.intersection(only))

        contracts = list(registry.contracts_during(self.season.span).select_related("resource"))
        outside = defaultdict(
            list, {name: [self.season.span] for name in facts if facts[name].exclusion}
        )
        for name in names:
            # Before its first owner and QSE, a Resource was not in the market.
            joined = day_start(self.resources[name].tenures.all()[0].start)
            outside[name].append(Span(self.season.span.start, joined))
        for contract in contracts:
            if contract.service in OUT_OF_PROGRAM:
                outside[contract.resource.name].append(contract.span)

        kinds = {name: self.resources[name].kind for name in names}
        found = determinants.measure(
            self.scan, {n: self.resources[n].units for n in names}, kinds, self.starts
        )
        self._add_records(found, contracts)
        participants = [
            settlement.Participant(n, kinds[n], n in obligated, found[n]) for n in names
        ]
        held = settlement.positions(self.hours, participants, transfers, outside)
        return [position for position in held if position.facts.takes_part]
