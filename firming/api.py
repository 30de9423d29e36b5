"""Transfers through /api/v1/firming/."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from ninja import Field, Schema, Status

from firming.forms import TransferForm
from firming.models import Transfer
from firming.operations import transfers as operations
from firming.queries import records
from portal.accounts.models import Kind, Role
from portal.api.forms import cleaned
from portal.api.routing import Body, Hour, Moment, OneOf, Reason, Router, narrowed, paged
from portal.core.errors import Refused
from portal.web.access import MEMBER, Request, allow

router = Router(tags=["Generation Firming"])
QSE = (Kind.QSE,)


class Terms(Body):
    buying_qse: str = Field(description="The QSE's name or DUNS number.")
    buyer: str = Field(description="The Resource that passes on its obligation.")
    selling_qse: str
    seller: str
    mw: Decimal
    first_hour: Hour
    last_hour: Hour


class Confirmation(Body):
    revision: int = Field(description="The one that you read. An edit since then refuses it.")


class TransferOut(Schema):
    id: int
    reference: str
    season: str = Field(alias="season_key")
    buying_qse: str = Field(alias="buying_qse.name")
    buyer: str = Field(alias="buyer.name")
    selling_qse: str = Field(alias="selling_qse.name")
    seller: str = Field(alias="seller.name")
    mw: Decimal
    first_hour: Moment = Field(alias="start")
    last_hour: Moment
    reported_by: str = Field(alias="reported_by.name")
    status: OneOf[Transfer.Status]
    revision: int


def _attempt(request: Request, terms: Terms, operation: Callable[..., Transfer]) -> Transfer:
    values = cleaned(request.viewer, TransferForm, terms)
    try:
        return operation(**values)
    except Refused as refusal:
        operations.tell_invalid(request.viewer, str(refusal))
        raise


@router.get("/transfers", response=list[TransferOut], summary="Transfers, the newest first")
@allow(MEMBER, kinds=QSE)
@paged
def transfers(
    request: Request, status: OneOf[Transfer.Status] | None = None, season: str | None = None
) -> QuerySet[Transfer]:
    return narrowed(records.transfers(request.viewer), status=status, season_key=season)


@router.post("/transfers", response={201: TransferOut}, summary="Report a transfer")
@allow(Role.SIGNER, kinds=QSE)
def report(request: Request, terms: Terms) -> Status[Transfer]:
    """If the other QSE has reported an identical one, this confirms it."""
    return Status(201, _attempt(request, terms, partial(operations.report, request.viewer)))


@router.get("/transfers/{int:pk}", response=TransferOut, summary="One transfer")
@allow(MEMBER, kinds=QSE)
def transfer(request: Request, pk: int) -> Transfer:
    return get_object_or_404(records.transfers(request.viewer), pk=pk)


@router.put("/transfers/{int:pk}", response=TransferOut, summary="Edit an unconfirmed report")
@allow(Role.SIGNER, kinds=QSE)
def edit(request: Request, pk: int, terms: Terms) -> Transfer:
    return _attempt(request, terms, partial(operations.edit, request.viewer, transfer(request, pk)))


@router.delete("/transfers/{int:pk}", response=TransferOut, summary="Delete an unconfirmed report")
@allow(Role.SIGNER, kinds=QSE)
def delete(request: Request, pk: int) -> Transfer:
    found = transfer(request, pk)
    operations.delete(request.viewer, found)
    return found


@router.post("/transfers/{int:pk}/confirm", response=TransferOut, summary="Confirm a transfer")
@allow(Role.SIGNER, kinds=QSE)
def confirm(request: Request, pk: int, body: Confirmation) -> Transfer:
    return operations.confirm(request.viewer, transfer(request, pk), revision=body.revision)


@router.post("/transfers/{int:pk}/reject", response=TransferOut, summary="Reject a transfer")
@allow(Role.SIGNER, kinds=QSE)
def reject(request: Request, pk: int, body: Reason) -> Transfer:
    found = transfer(request, pk)
    operations.reject(request.viewer, found, reason=body.reason)
    return found
