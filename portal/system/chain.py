"""The audit trail's hash chain: each seal covers one event and the seal before it.

The sweep seals events after they commit. Sealing inside each change would make every transaction
in the portal wait for the one before.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

from django.db import IntegrityError, transaction

from portal.system.models import AuditEvent, AuditSeal

BATCH = 2000
# Never change these: every seal that exists depends on them.
_COVERED = (
    *("id", "at", "name", "summary", "comment"),
    *("actor_id", "company_id", "target", "sealed_until"),
)


def _instant(value: datetime) -> str:
    # Milliseconds, which is what survives Django's JSON dumps.
    return value.astimezone(UTC).isoformat(timespec="milliseconds")


def _digest(previous: str, event: AuditEvent) -> str:
    covered = [previous, *(getattr(event, name) for name in _COVERED)]
    return hashlib.sha256(json.dumps(covered, default=_instant).encode()).hexdigest()


def head() -> AuditSeal | None:
    return AuditSeal.objects.order_by("number").last()


def extend() -> None:
    """Seal what is not sealed yet. Of two that try at once, the second leaves it to the first."""
    with suppress(IntegrityError):
        while events := list(AuditEvent.objects.filter(seal=None).order_by("pk")[:BATCH]):
            last, seals = head() or AuditSeal(number=0, digest=""), []
            for event in events:
                digest = _digest(last.digest, event)
                seals.append(last := AuditSeal(number=last.number + 1, event=event, digest=digest))
            with transaction.atomic():
                AuditSeal.objects.bulk_create(seals)


def faults() -> Iterator[str]:
    number, previous = 0, ""
    for seal in AuditSeal.objects.order_by("number").prefetch_related("event").iterator(BATCH):
        event = getattr(seal, "event", None)
        if seal.number != number + 1:
            yield f"Seals {number + 1} to {seal.number - 1} of the audit trail are missing."
        elif event is None:
            yield f"Audit event {seal.event_id} is missing."
        elif seal.digest != _digest(previous, event):
            yield f"Audit event {event.pk} does not match its seal."
        number, previous = seal.number, seal.digest
