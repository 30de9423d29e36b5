from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Q, Value
from django.db.models.functions import Upper

from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import plain
from portal.core.time import Span, day_label
from portal.deadlines.operations import notify
from portal.registry.models import ReliabilityContract, Resource, Tenure
from portal.system import audit, clock

FACT_NAMES = {
    "kind": "kind",
    "fuel": "fuel",
    "nameplate_mw": "nameplate MW",
    "sgia_executed": "SGIA date",
    "commissioned": "commissioning date",
    "exclusion": "special status",
    "in_private_network": "Private Use Network",
    "units": "configurations",
}


def _log(
    by: Viewer | None, resource: Resource, event: str, summary: str, comment: str = ""
) -> None:
    tenure = resource.tenure_on(clock.today()) or resource.tenures.last()
    owner = tenure.owner if tenure else None
    audit.record(
        by,
        f"registry.{event}",
        f"{resource}: {summary}",
        target=resource,
        company=owner,
        comment=comment,
    )


def _in_words(resource: Resource, name: str) -> str:
    value = getattr(resource, f"get_{name}_display", lambda: getattr(resource, name))()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal | date):
        return plain(value) if isinstance(value, Decimal) else day_label(value)
    return (", ".join(value) if isinstance(value, list) else value) or "none"


def check_names(name: str, units: Sequence[str], resource: Resource | None = None) -> None:
    """Telemetry is matched by name, so no two Resources may share one."""
    wanted = [Upper(Value(one)) for one in (name, *units)]
    # Only the few Combined Cycle Trains have further names.
    others = Resource.objects.alias(upper=Upper("name")).filter(Q(upper__in=wanted) | ~Q(units=[]))
    if resource:
        others = others.exclude(pk=resource.pk)
    taken = {one.upper() for own, its in others.values_list("name", "units") for one in (own, *its)}
    if name.upper() in taken:
        raise Refused(f"The name {name} is in use. Choose another.", field="name")
    if clash := next((unit for unit in units if unit.upper() in taken), None):
        raise Refused(f"The name {clash} is in use by another Resource.", field="units")


def check_owner(company: Company, resource: Resource, day: date) -> None:
    """A change is the owner's to make only until a sale takes effect."""
    later = Tenure.objects.filter(Q(end=None) | Q(end__gt=day), resource=resource)
    if not (tenure := later.first()) or tenure.owner != company:
        message = (
            f"{company} does not own {resource} on {day_label(day)}, so cannot change it then."
        )
        raise Refused(message, field="effective")


def _check_parties(owner: Company, qse: Company) -> None:
    if not owner.is_resource_entity:
        raise Refused(f"{owner} is not registered as a Resource Entity.", field="owner")
    if not qse.is_qse:
        raise Refused(f"{qse} is not registered as a QSE.", field="qse")


@transaction.atomic
def set_ratings(
    by: Viewer, resource: Resource, effective: date, ratings: Mapping[str, Decimal]
) -> None:
    by.require(Role.ADMINISTRATOR)
    for season, mw in ratings.items():
        resource.ratings.update_or_create(season=season, effective=effective, defaults={"mw": mw})
    listed = ", ".join(f"{season} {plain(mw)} MW" for season, mw in ratings.items())
    _log(by, resource, "rated", f"rated {listed} from {day_label(effective)}")


@transaction.atomic
def register_resource(
    by: Viewer,
    *,
    owner: Company,
    qse: Company,
    start: date,
    ratings: Mapping[str, Decimal],
    **facts: Any,
) -> Resource:
    by.require(Role.ADMINISTRATOR)
    check_names(facts["name"], facts.get("units", ()))
    _check_parties(owner, qse)
    resource = Resource.objects.create(**facts)
    resource.tenures.create(owner=owner, qse=qse, start=start)
    _log(by, resource, "registered", f"registered, represented by {qse} from {day_label(start)}")
    set_ratings(by, resource, min(start, resource.commissioned or start), ratings)
    return resource


@transaction.atomic
def correct_facts(by: Viewer, resource: Resource, *, reason: str, **facts: Any) -> None:
    by.require(Role.ADMINISTRATOR)
    check_names(resource.name, facts.get("units", ()), resource)
    before = {name: _in_words(resource, name) for name in facts}
    for name, value in facts.items():
        setattr(resource, name, value)
    resource.save(update_fields=list(facts))
    after = {name: _in_words(resource, name) for name in facts}
    if changed := [name for name in facts if before[name] != after[name]]:
        listed = "; ".join(f"{FACT_NAMES[n]} from {before[n]} to {after[n]}" for n in changed)
        _log(by, resource, "corrected", f"corrected {listed}", reason)


@transaction.atomic
def change_parties(
    by: Viewer, resource: Resource, *, owner: Company, qse: Company, effective: date
) -> None:
    by.require(Role.ADMINISTRATOR)
    _check_parties(owner, qse)
    Resource.objects.select_for_update().get(pk=resource.pk)
    current = resource.tenures.get(end=None)
    if effective <= current.start:
        message = f"The change must take effect after {day_label(current.start)}, the last one."
        raise Refused(message, field="effective")
    current.end = effective
    current.save()
    resource.tenures.create(owner=owner, qse=qse, start=effective)
    summary = f"owned by {owner} and represented by {qse} from {day_label(effective)}"
    _log(by, resource, "parties_changed", summary)
    for company in {owner, qse, current.owner, current.qse}:
        notify(company, f"{resource} is {summary}")


@transaction.atomic
def record_contract(
    by: Viewer, *, resource: Resource, service: str, mw: Decimal, span: Span
) -> None:
    by.require(Role.ANALYST)
    if mw > resource.nameplate_mw:
        message = f"It is above the nameplate of {resource}, {plain(resource.nameplate_mw)} MW."
        raise Refused(message, field="mw")
    Resource.objects.select_for_update().get(pk=resource.pk)
    if resource.contracts.filter(service=service, start__lt=span.end, end__gt=span.start).exists():
        raise Refused(
            f"{resource} already carries this service in some of these hours.", field="first_hour"
        )
    contract = resource.contracts.create(service=service, mw=mw, start=span.start, end=span.end)
    _log(
        by,
        resource,
        "contracted",
        f"carries {contract.get_service_display()}, {plain(mw)} MW, {span}",
    )


@transaction.atomic
def hand_over(
    by: Viewer, contract: ReliabilityContract, *, span: Span, alternate: Resource | None
) -> None:
    """Take a span out of a contract: an alternate carries the duty then, or nobody does."""
    by.require(Role.ANALYST)
    locked = (
        ReliabilityContract.objects.select_for_update().filter(pk=contract.pk, source="").first()
    )
    if locked is None or (inside := span.overlap(locked.span)) is None:
        raise Refused("These hours are outside the contract.", field="first_hour")
    locked.delete()
    for start, end in ((contract.start, inside.start), (inside.end, contract.end)):
        if start < end:
            contract.resource.contracts.create(
                service=contract.service, mw=contract.mw, start=start, end=end
            )
    _log(
        by,
        contract.resource,
        "relieved",
        f"does not carry {contract.get_service_display()}, {inside}",
    )
    if alternate:
        if not alternate.generates:
            raise Refused("An alternate must be a Generation Resource.", field="alternate")
        record_contract(
            by, resource=alternate, service=contract.service, mw=contract.mw, span=inside
        )


@transaction.atomic
def replace_contracts(
    source: str, service: str, carriers: Iterable[tuple[Resource, Span, Decimal]]
) -> None:
    """For a program to say, afresh, which Resource carries one of its duties in each span."""
    ReliabilityContract.objects.filter(source=source).delete()
    ReliabilityContract.objects.bulk_create(
        ReliabilityContract(
            source=source, service=service, resource=resource, mw=mw, start=span.start, end=span.end
        )
        for resource, span, mw in carriers
    )
