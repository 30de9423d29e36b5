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
    # Padded, because the chart spaces its labels by their length.
    labels = [f"{plain(mw, 0 if edges[-1] > 20 else 2)} MW".center(12) for mw in points]
    return charts.lines(about, labels, series, "$ per MW per hour")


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
    bought = total(one.awarded_mw or ZERO for one in offers if one.price is not None)
    text = f"{plain(bought)} MW is bought for {dollars(stack.cost)}. "
    text += f"Limits: {' and '.join(limits) or 'none'}."
    if provided := total(one.awarded_mw or ZERO for one in offers if one.price is None):
        text += f" The {plain(provided)} MW self-provided counts only up to its QSEs' proxy shares."
    return Section(
        period.name,
        ("Resource", "QSE", "Price", "Offered MW", "History supports, MW", "Award, MW", "Limit"),
        rows,
        text,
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
