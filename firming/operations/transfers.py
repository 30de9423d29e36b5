"""Generation Firming Transfers (Section 28.5)."""

from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet

from firming import reports
from firming.models import Transfer
from firming.queries import records
from firming.queries.season import OUT_OF_PROGRAM
from firming.rules import applicability
from firming.rules.terms import transfer_window
from firming.rules.transfers import check_quantity, check_window, season_of
from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.seasons import Season
from portal.core.spreadsheets import hour_cells
from portal.core.time import Span, day_start, operating_day
from portal.deadlines import operations as deadlines
from portal.mis.operations import post
from portal.registry import queries as registry
from portal.registry.models import Resource, Tenure
from portal.system import audit, clock, jobs

Status = Transfer.Status


def _resource(name: str, qse: Company, span: Span, side: str) -> Resource:
    resource = records.with_attestations(registry.registered()).filter(name__iexact=name).first()
    # One answer for both faults, so that the form tells nobody who represents what.
    if resource is None or registry.qse_throughout(resource, span) != qse:
        raise Refused(
            f"{qse} represents no Resource of this name throughout these hours.", field=side
        )
    return resource


def _between(transfer: Transfer) -> QuerySet[Transfer]:
    """Other transfers between the same two Resources, either way, that share an hour."""
    pair = [transfer.buyer, transfer.seller]
    same_pair = records.all_transfers().filter(buyer__in=pair, seller__in=pair)
    return same_pair.filter(start__lt=transfer.end, end__gt=transfer.start).exclude(pk=transfer.pk)


def _check_resources(transfer: Transfer, asking: Company) -> None:
    span = transfer.span
    buyer = _resource(transfer.buyer.name, transfer.buying_qse, span, "buyer")
    seller = _resource(transfer.seller.name, transfer.selling_qse, span, "seller")
    if buyer == seller:
        raise Refused("The buying and selling Resources must differ.", field="seller")
    contracted = registry.contracts_during(span).filter(service__in=OUT_OF_PROGRAM)
    may_sell = applicability.eligibility_to_sell(records.facts_of(seller)).holds
    if not may_sell or contracted.filter(resource=seller).exists():
        raise Refused(
            f"{seller} is not eligible to sell in these hours (Section 28.2.2(2)).", field="seller"
        )
    if transfer.mw > seller.nameplate_mw:
        raise Refused(f"This is more than the nameplate of {seller}.", field="mw")
    # A Resource that has sold carries an obligation too, and may pass it on. What it has sold is
    # protected, so only its own QSE gets this check: when it reports, or when it confirms.
    sales = Transfer.objects.filter(seller=buyer, status=Status.CONFIRMED)
    obligated = applicability.obligation(records.facts_of(buyer), transfer.season).holds
    owes = obligated or sales.filter(start__lt=span.end, end__gt=span.start).exists()
    if (asking == transfer.buying_qse and not owes) or contracted.filter(resource=buyer).exists():
        message = f"{buyer} has no obligation to transfer in these hours (Section 28.2.1)."
        raise Refused(message, field="buyer")
    if _between(transfer).filter(status=Status.CONFIRMED).exists():
        message = "These two Resources already have a confirmed transfer in one of these hours"
        raise Refused(f"{message} (Section 28.5.2(1)).", field="first_hour")


def _lock_resources(transfer: Transfer) -> None:
    """Both QSEs' actions on a pair queue up here, always in the same order."""
    list(
        Resource.objects.select_for_update()
        .filter(pk__in=[transfer.buyer_id, transfer.seller_id])
        .order_by("pk")
    )


def _announce(by: Viewer | None, transfer: Transfer, event: str, comment: str = "") -> None:
    summary, url = f"Transfer {transfer.reference} {event}: {transfer}", transfer.get_absolute_url()
    audit.record(
        by,
        "firming.transfer_" + event,
        summary,
        target=transfer,
        company=by.company if by else None,
        comment=comment,
    )
    details = [comment, *(f"{name}: {value}" for name, value in records.terms(transfer).items())]
    for other, differing in records.near_matches(transfer):
        fields = "; ".join(
            f"{name} is {here} here and {there} there" for name, here, there in differing
        )
        details.append(f"It nearly matches {other.reference}: {fields}.")
    for qse in transfer.qses:
        deadlines.notify(
            qse, summary, "\n".join(details).strip(), url=url, topic="news of a transfer"
        )
    duty = f"firming:transfer:{transfer.pk}:{transfer.revision}"
    if transfer.status == Status.UNCONFIRMED:
        deadlines.oblige(
            transfer.counterparty,
            duty,
            f"Confirm or reject transfer {transfer.reference} from {transfer.reported_by}",
            due=transfer_window(transfer.season).end,
            program="firming",
            section="28.5.2(4)",
            url=url,
            consequence="The transfer lapses and does not count.",
            lapses=True,
        )
    elif by and by.company == transfer.counterparty:
        deadlines.meet(duty)
    else:
        deadlines.cancel(duty)
    jobs.enqueue(
        "firming.post_transfers", season=transfer.season_key, qse_ids=[q.pk for q in transfer.qses]
    )


def _end(by: Viewer | None, transfer: Transfer, status: Transfer.Status, comment: str = "") -> None:
    transfer.status = status
    transfer.save()
    _announce(by, transfer, status.value, comment)


def _confirm(by: Viewer, transfer: Transfer) -> Transfer:
    _end(by, transfer, Status.CONFIRMED)
    for rival in _between(transfer).filter(status=Status.UNCONFIRMED):
        _end(
            None,
            rival,
            Status.INVALID,
            f"{transfer.reference} now covers these Resources in these hours.",
        )
    return transfer


def _draft(
    by: Viewer,
    *,
    buying_qse: Company,
    buyer: str,
    selling_qse: Company,
    seller: str,
    mw: Decimal,
    span: Span,
) -> Transfer:
    by.require(Role.SIGNER)
    if by.company not in (buying_qse, selling_qse):
        raise Refused("You must be the buying or the selling QSE.", field="buying_qse")
    check_quantity(mw)
    season = season_of(span)
    check_window(season, clock.now())
    transfer = Transfer(
        season_key=season.key,
        buying_qse=buying_qse,
        selling_qse=selling_qse,
        buyer=_resource(buyer, buying_qse, span, "buyer"),
        seller=_resource(seller, selling_qse, span, "seller"),
        mw=mw,
        start=span.start,
        end=span.end,
        reported_by=by.own_company,
    )
    _lock_resources(transfer)
    return transfer


def _identical(transfer: Transfer) -> Transfer | None:
    same = {name: getattr(transfer, name) for name in ("buyer", "seller", "mw", "start", "end")}
    return (
        _between(transfer).filter(status__in=[Status.UNCONFIRMED, Status.CONFIRMED], **same).first()
    )


@transaction.atomic
def report(by: Viewer, **terms: object) -> Transfer:
    """Report a transfer. This confirms the other QSE's identical one, and a repeat does nothing."""
    transfer = _draft(by, **terms)  # type: ignore[arg-type]
    twin = _identical(transfer)
    if twin and (twin.status == Status.CONFIRMED or twin.reported_by == by.company):
        return twin
    _check_resources(transfer, by.own_company)
    if twin:
        return _confirm(by, twin)
    transfer.save()
    if transfer.buying_qse == transfer.selling_qse:
        return _confirm(by, transfer)
    _announce(by, transfer, "reported")
    return transfer


def _open(by: Viewer, transfer: Transfer, *statuses: Transfer.Status) -> None:
    by.require(Role.SIGNER)
    _lock_resources(transfer)
    transfer.refresh_from_db(from_queryset=Transfer.objects.select_for_update())
    if by.company not in transfer.qses:
        raise Refused("This transfer does not name your company.")
    check_window(transfer.season, clock.now())
    if transfer.status not in statuses:
        raise Refused(f"{transfer.reference} is already {transfer.status}.")


def _open_own(by: Viewer, transfer: Transfer) -> None:
    _open(by, transfer, Status.UNCONFIRMED)
    if by.company != transfer.reported_by:
        raise Refused("Only the QSE that reported a transfer may edit or delete it.")


@transaction.atomic
def confirm(by: Viewer, transfer: Transfer, *, revision: int) -> Transfer:
    """The identical report, in one click. `revision` is the one that was on the page."""
    _open(by, transfer, Status.UNCONFIRMED)
    if by.company == transfer.reported_by:
        raise Refused("You reported this transfer, so the other QSE confirms it.")
    if revision != transfer.revision:
        raise Refused("The other QSE has edited this transfer. Read the new terms, then confirm.")
    _check_resources(transfer, by.own_company)
    return _confirm(by, transfer)


@transaction.atomic
def edit(by: Viewer, transfer: Transfer, **terms: object) -> Transfer:
    _open_own(by, transfer)
    edited = _draft(by, **terms)  # type: ignore[arg-type]
    edited.pk, edited.revision = transfer.pk, transfer.revision + 1
    # A new counterparty must not inherit the history, and a match is confirmed like any report.
    if (edited.qses, edited.season) != (transfer.qses, transfer.season) or _identical(edited):
        _end(by, transfer, Status.DELETED, "It was replaced by another report.")
        return report(by, **terms)
    _check_resources(edited, by.own_company)
    deadlines.cancel(f"firming:transfer:{transfer.pk}:{transfer.revision}")
    edited.save()
    _announce(by, edited, "edited")
    return edited


@transaction.atomic
def delete(by: Viewer, transfer: Transfer) -> None:
    _open_own(by, transfer)
    _end(by, transfer, Status.DELETED)


@transaction.atomic
def reject(by: Viewer, transfer: Transfer, *, reason: str) -> None:
    _open(by, transfer, Status.UNCONFIRMED, Status.CONFIRMED)
    _end(by, transfer, Status.REJECTED, reason)


def tell_invalid(by: Viewer, reason: str, url: str = "") -> None:
    """Section 28.5(2): an invalid report gets a message, which colleagues see too."""
    body = f"{reason} It can be corrected and reported again while the window is open."
    deadlines.notify(
        by.own_company,
        "A transfer that you reported is invalid",
        body,
        url=url,
        topic="news of a transfer",
    )


def _end_at_change_of_qse(transfer: Transfer) -> None:
    """A new QSE never agreed to the transfer, so it stops where either representation does."""
    sides = ((transfer.buyer, transfer.buying_qse), (transfer.seller, transfer.selling_qse))
    changes = [
        max(day_start(tenure.start), transfer.start)
        for resource, qse in sides
        for tenure in registry.tenures_during(
            operating_day(transfer.start), operating_day(transfer.last_hour)
        )
        .filter(resource=resource)
        .exclude(qse=qse)
    ]
    if changes and min(changes) == transfer.start:
        _end(None, transfer, Status.INVALID, "Another QSE now represents one of its Resources.")
    elif changes:
        transfer.end = min(changes)
        transfer.save()
        _announce(None, transfer, "shortened", "After this, another QSE represents a Resource.")


@transaction.atomic
def revalidate() -> None:
    """Section 28.5.2(3): an unconfirmed transfer ends with its window, or once invalid."""
    moved = Tenure.objects.exclude(end=None).values("resource")
    affected = Transfer.objects.filter(Q(buyer__in=moved) | Q(seller__in=moved))
    for transfer in affected.select_for_update().filter(status=Status.CONFIRMED):
        _end_at_change_of_qse(transfer)
    for transfer in Transfer.objects.select_for_update().filter(status=Status.UNCONFIRMED):
        if clock.now() >= transfer_window(transfer.season).end:
            _end(None, transfer, Status.LAPSED, "It was not confirmed before the window closed.")
            continue
        try:
            _check_resources(transfer, transfer.reported_by)
        except Refused as refusal:
            _end(None, transfer, Status.INVALID, str(refusal))


def post_transfers(season: Season, qse: Company) -> None:
    own = records.all_transfers().filter(
        Q(buying_qse=qse) | Q(selling_qse=qse), season_key=season.key
    )
    rows = [
        (
            *(season.key, one.reference, one.buying_qse.name, one.buyer.name, one.selling_qse.name),
            *(one.seller.name, one.mw, *hour_cells(one.start), *hour_cells(one.last_hour)),
            one.get_status_display(),
        )
        for one in own.exclude(status=Status.DELETED).order_by("pk")
    ]
    post(reports.TRANSFERS, season.label, rows, company=qse, day=season.last_day)
