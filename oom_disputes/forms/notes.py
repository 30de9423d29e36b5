"""What a claim would pay, in words: beside its form, and among the Reviewer's checks."""

from collections.abc import Iterator

from oom_disputes.models import Claim
from oom_disputes.queries import records
from oom_disputes.queries.quotes import Quote
from oom_disputes.rules import terms
from oom_disputes.rules.claims import Standing, why_not_allowed
from oom_disputes.rules.fuel_index import price_label
from portal.core.money import dollars, plain
from portal.submissions.kinds import Note
from portal.system import clock


def _fuel(quote: Quote) -> Iterator[Note]:
    worked_out = [(line, line.working.leaves()) for line in quote.lines if line.working]
    for line, leaves in worked_out:
        burned = plain(leaves["Fuel burned"] * leaves["Share at this price"], 3)
        yield Note(f"Fuel: {burned} MMBtu at {line.price_label} is {dollars(line.amount)}.")
    if quote.basis.claim.kind not in (Claim.Kind.OOMC, Claim.Kind.UP):
        return
    if worked_out and (idle := quote.basis.idle_intervals):
        yield Note(f"The meter shows no output in {idle} of the instructed intervals.", True)
    outputs = {mw for one in quote.basis.loadings() for mw in (one.scheduled_mw, one.deployed_mw)}
    if (outputs := set(filter(None, outputs))) and not worked_out and not quote.faults:
        reach = " to ".join(map(plain, sorted({min(outputs), max(outputs)})))
        yield Note(f"To claim fuel, give a price, and heat-rate test points that span {reach} MW.")


def _payable(quote: Quote) -> Note:
    payable, terms_applied = quote.assessment.payable, ""
    if premium := payable.leaves().get("Premium"):
        terms_applied = f", with the {plain(premium * 100)}% premium and less the payment received"
    elif cap := dict(payable.steps).get("Cap"):
        terms_applied = f", under a cap of {dollars(cap.value)}"
    return Note(f"Payable once verified: {dollars(payable.value)}{terms_applied}.")


def _held_back(quote: Quote) -> Iterator[str]:
    basis, found = quote.basis, quote.assessment
    if excess := basis.service.excess_payment:
        yield (
            f"{dollars(excess)} is deducted: it was paid for energy that the wind could not have "
            "given."
        )
    if waiting := found.amount(Standing.AWAITING_DOCUMENTS):
        yield (
            f"Waits for documents: {dollars(waiting)} of costs. Each cost's row must name the "
            "files that support it."
        )
    if waiting := found.amount(Standing.AWAITING_BOARD):
        session = records.next_session(clock.today())
        when = f"is on {session}" if session else "is not scheduled yet"
        yield f"Needs the Board: {dollars(waiting)} of costs. Its next Executive Session {when}."
    if barred := found.amount(Standing.NOT_ALLOWED):
        reasons = {why_not_allowed(basis.service, line.cost, basis.values) for line in quote.lines}
        yield f"Not allowed: {dollars(barred)} of costs. {' '.join(sorted(reasons)).strip()}"


def figures(quote: Quote) -> Iterator[Note]:
    basis = quote.basis
    yield Note(f"Payment received: {dollars(basis.received)}.")
    yield from (Note(fault, True) for fault in quote.faults)
    yield from _fuel(quote)
    yield _payable(quote)
    yield from (Note(text, True) for text in _held_back(quote))
    if quote.at_most > quote.assessment.payable.value:
        yield Note(f"With the costs that wait, the claim pays {dollars(quote.at_most)} in all.")
    elif quote.lines and not quote.at_most:
        yield Note("The payment received covers these costs, so the claim pays nothing.", True)
    if price := basis.service.fuel_index:
        limit = price_label(price * basis.values(terms.GAS_THRESHOLD))
        yield Note(
            f"FIP is {price_label(price)}, so gas below {limit} per MMBtu needs no documents."
        )
