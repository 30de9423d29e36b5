"""Least-cost awards for one Time Period, and the two deployment groups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from hashlib import sha256
from itertools import groupby

from ers.rules.settlement import upper_limits
from ers.rules.terms import SMALLEST_OFFER
from portal.core.money import ZERO, Key, cents, total
from portal.core.parameters import ParameterValues
from portal.core.workings import Working


@dataclass(frozen=True)
class Offer:
    name: str
    mw: Decimal
    price: Decimal
    prorate: bool = False
    minimum_mw: Decimal | None = None

    def least_share(self, smallest: Decimal) -> Fraction:
        least = (self.minimum_mw or smallest) if self.prorate else self.mw
        return Fraction(least) / Fraction(self.mw)


@dataclass(frozen=True)
class SelfProvision:
    mw: Decimal
    proxy_share: Decimal


@dataclass(frozen=True)
class Cleared:
    awards: dict[str, Decimal]
    cost: Working
    proxy_limits: dict[str, Working]


def _cut(offers: Sequence[Offer], room: Fraction | None, smallest: Decimal) -> dict[str, Decimal]:
    """Share `room` among offers of one price, which are in the order received."""
    # The sort is stable, so the latest of equally inflexible offers is the first to go.
    kept = sorted(offers, key=lambda offer: offer.least_share(smallest))
    offered = sum(Fraction(offer.mw) for offer in kept)
    while kept:
        share = Fraction(1) if room is None else min(room / offered, Fraction(1))
        if share == 1 or share >= kept[-1].least_share(smallest):
            return {o.name: Decimal(int(Fraction(o.mw) * share * 1000)).scaleb(-3) for o in kept}
        offered -= Fraction(kept.pop().mw)
    return {}


def clear(
    offers: Sequence[Offer],
    self_provision: Mapping[str, SelfProvision],
    *,
    hours: int,
    mw_limit: Decimal | None,
    cost_limit: Decimal | None,
    values: ParameterValues,
) -> Cleared:
    """Section 3.14.3.1(12). Self-provision takes its part of the MW limit first."""
    awards, spent, mw_left = dict.fromkeys((o.name for o in offers), Decimal("0.000")), ZERO, None
    if mw_limit is not None:
        taken = total(min(one.mw, one.proxy_share * mw_limit) for one in self_provision.values())
        mw_left = max(mw_limit - taken, ZERO)
    for price, tied in groupby(sorted(offers, key=lambda o: o.price), key=lambda o: o.price):
        rooms = [] if mw_left is None else [Fraction(mw_left)]
        if cost_limit is not None and price * hours:
            rooms.append(Fraction(cost_limit - spent) / Fraction(price * hours))
        won = _cut(list(tied), min(rooms, default=None), values(SMALLEST_OFFER))
        awards |= won
        spent += total(won.values()) * price * hours
        mw_left = None if mw_left is None else mw_left - total(won.values())
    stack = [(o.name, str(o.mw), str(o.price), str(awards[o.name])) for o in offers]
    cost = Working(
        "Cost",
        cents(spent),
        "3.14.3.1(12)",
        "Sum(Price * Awarded MW) * Hours",
        {"Hours": Decimal(hours)},
        "$",
        table=[("Offer", "MW", "Price", "Awarded MW"), *stack],
    )
    limits = upper_limits(
        total(awards.values()),
        {qse: one.mw for qse, one in self_provision.items()},
        {qse: Working("ERSLRS", one.proxy_share) for qse, one in self_provision.items()},
    )
    return Cleared(awards, cost, limits)


def draw_groups(sizes: Mapping[Key, Decimal], seed: str) -> dict[Key, int]:
    """Shuffle by a hash of the seed, then put each Resource in the group that is smaller so far.

    Those above a twentieth of the whole go first, by size, which keeps the groups close. The draw
    also decides which of the two is Group 1.
    """

    def lot(key: object) -> bytes:
        return sha256(f"{seed}:{key}".encode()).digest()

    order = (1, 2) if lot("groups")[0] % 2 else (2, 1)
    totals, groups = dict.fromkeys(order, ZERO), {}
    large = total(sizes.values()) / 20
    for key in sorted(sizes, key=lambda key: (-max(sizes[key], large), lot(key))):
        groups[key] = min(totals, key=totals.__getitem__)
        totals[groups[key]] += sizes[key]
    return groups
