"""The preview of an RFP's awards, with each Time Period's stack."""

from bisect import bisect_right
from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect

from ers.models import Offer, Term
from ers.operations import awards
from ers.queries import records
from ers.queries.ledger import Ledger
from ers.rules.terms import cap_year
from ers.views.common import Section, act, choices, linked, number, to
from portal.accounts.models import Role
from portal.core.errors import MissingInputs
from portal.core.money import ZERO, dollars, plain, total
from portal.web import charts
from portal.web.access import Request, allow

STEPS = 200


def _chart(name: str, offers: Sequence[Offer]) -> charts.Chart | None:
    """Price against MW, sampled evenly. `offers` are in order of price."""
    parts = [
        (mw, offer.price or ZERO, won)
        for offer in offers
        for won, mw in ((True, offer.awarded_mw), (False, offer.mw - (offer.awarded_mw or ZERO)))
        if mw
    ]
    if not parts:
        return None
    parts.sort(key=lambda part: (part[1], not part[2]))
    edges = list(accumulate(mw for mw, _, _ in parts))
    points = [edges[-1] * step / STEPS for step in range(STEPS)]
    sampled = [parts[bisect_right(edges, mw)] for mw in points]
    series: dict[str, list[Decimal | None]] = {
        label: [price if won == wanted else None for _, price, won in sampled]
        for label, wanted in (("Awarded", True), ("Not awarded", False))
    }
    about = f"The MW offered and awarded in {name}, by rising price"
    return charts.lines(about, [f"{plain(mw, 1)} MW" for mw in points], series, "$ per MW per hour")


def _section(request: Request, stack: awards.Stack) -> Section:
    period, offers = stack.time_period, sorted(stack.offers, key=lambda one: one.price or ZERO)
    rows = [
        (
            linked(one, one.enrollment.name),
            one.enrollment.qse,
            "Self-provided" if one.price is None else dollars(one.price),
            number(one.mw),
            number(one.enrollment.supported_mw(period.name, one.base_load), 3),
            number(one.awarded_mw),
            choices(request, to(one.limit_reason or "Reject or limit", "limit", one.pk)),
        )
        for one in offers
    ]
    limits = [
        *([] if period.mw_limit is None else [f"{plain(period.mw_limit)} MW"]),
        *([] if period.cost_limit is None else [dollars(period.cost_limit)]),
    ]
    won = total(one.awarded_mw or ZERO for one in offers)
    return Section(
        period.name,
        ("Resource", "QSE", "Price", "Offered MW", "History supports, MW", "Award, MW", "Limit"),
        rows,
        f"{plain(won)} MW for {dollars(stack.cost)}. Limits: {' and '.join(limits) or 'none'}.",
        chart=_chart(period.name, offers),
        empty="No offer was made.",
    )


def _left(term: Term) -> tuple[str, str, str]:
    book = Ledger.of(cap_year(term.first_day))
    try:
        return "Left under the ERS Cap", dollars(book.left), "Before this award"
    except MissingInputs:
        return "ERS Cap", "Not set", "An Administrator sets it under Parameters"


@allow(Role.ANALYST)
def clear(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.terms(request.viewer), pk=pk)
    if found.state != Term.State.ISSUED:
        return redirect(found)
    stacks = awards.stacks(request.viewer, found)
    cost = ("Cost of these awards", dollars(total(one.cost for one in stacks)), "If all delivered")
    return act(
        request,
        awards.award,
        found,
        title=f"Clear the offers for {found}",
        lead="This is a preview. Reject or limit any offer first: an award cannot be undone.",
        submit="Award and post",
        done="The awards are posted.",
        template="ers/clearing.html",
        context={
            "sections": [_section(request, stack) for stack in stacks],
            "figures": [cost, _left(found)],
        },
    )
