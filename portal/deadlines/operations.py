"""Obligations and messages. A party is a company, or an ERCOT role."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.time import DAY, deadline_label
from portal.deadlines.models import Message, Obligation
from portal.system import audit, clock, jobs

REMINDER_DAYS = (7, 1)
State = Obligation.State
Party = Company | Role


def _address(party: Party) -> dict[str, Any]:
    return (
        {"company": party, "role": ""}
        if isinstance(party, Company)
        else {"company": None, "role": party}
    )


@transaction.atomic
def notify(
    party: Party, subject: str, body: str = "", *, url: str = "", topic: str = "a new message"
) -> Message:
    """Put a message in the inbox. The e-mail says only `topic`, so that must hold no secret."""
    message = Message.objects.create(
        **_address(party), at=clock.now(), subject=subject[:600], body=body, url=url
    )
    jobs.enqueue("deadlines.email", message_id=message.pk, topic=topic)
    return message


def mark_read(viewer: Viewer, messages: QuerySet[Message]) -> None:
    link = Message.read_by.through
    marks = [
        link(message_id=pk, user=viewer.person) for pk in messages.values_list("pk", flat=True)
    ]
    link.objects.bulk_create(marks, batch_size=5000, ignore_conflicts=True)


@transaction.atomic
def oblige(
    party: Party,
    key: str,
    title: str,
    *,
    due: datetime,
    program: str,
    section: str = "",
    url: str = "",
    consequence: str = "",
    lapses: bool = False,
    on_miss: tuple[str, Mapping[str, Any]] | None = None,
) -> Obligation:
    """Record who owes what by when. Asking again for a `key` brings an open one up to date.

    `on_miss` names a job, with its arguments, that applies what a miss means.
    """
    words = {"title": title[:500], "section": section, "url": url, "consequence": consequence}
    facts = _address(party) | words | {"due_at": due, "state": State.OPEN}
    obligation, created = Obligation.objects.get_or_create(
        key=key, defaults=facts | {"program": program, "lapses": lapses, "on_miss": on_miss}
    )
    if not created:
        is_watched = obligation.state == State.OPEN and obligation.due_at == due
        # One statement, so that a duty that is met at this very moment stays met.
        unsettled = Obligation.objects.filter(key=key, state__in=[State.OPEN, State.CANCELLED])
        if not unsettled.exclude(**facts).update(**facts):
            return obligation
        obligation.refresh_from_db()
        if is_watched:
            return obligation
    for days in (*REMINDER_DAYS, 0):
        if not days or due - days * DAY > clock.now():
            jobs.enqueue(
                "deadlines.check",
                # The miss gets a new job, since an earlier one may have found the duty cancelled.
                key=f"{obligation.pk}:{due.timestamp()}:{days}" if days else "",
                at=due - days * DAY,
                obligation_id=obligation.pk,
                days=days,
                due=due.isoformat(),
            )
    return obligation


def meet(key: str) -> None:
    rows = Obligation.objects.filter(key=key)
    # The miss can be on record already, if what came in time has waited long on a busy server.
    unmet = rows.filter(state__in=[State.OPEN, State.MISSED, State.LAPSED])
    unmet.filter(due_at__gt=clock.now()).update(state=State.MET)
    rows.filter(state__in=[State.OPEN, State.MISSED]).update(state=State.MET_LATE)


def reopen(key: str) -> None:
    """What met it was undone, and there is still time."""
    Obligation.objects.filter(key=key, state=State.MET, due_at__gt=clock.now()).update(
        state=State.OPEN
    )


def cancel(key: str) -> None:
    Obligation.objects.filter(key=key, state__in=[State.OPEN, State.MISSED]).update(
        state=State.CANCELLED
    )


@transaction.atomic
def check(obligation_id: int, days: int, due: datetime) -> None:
    """Remind `days` ahead or, at 0, apply the miss."""
    waiting = Obligation.objects.select_for_update().filter(state=State.OPEN, due_at=due)
    if not (obligation := waiting.filter(pk=obligation_id).first()):
        return
    party, title = obligation.party, obligation.title
    body = f"Due: {deadline_label(due)}. {obligation.consequence}".strip()
    if days:
        # After downtime, a reminder that a nearer one has overtaken would only mislead.
        nearer = max(other for other in (*REMINDER_DAYS, 0) if other < days)
        if clock.now() < due - nearer * DAY:
            ahead = "1 day" if days == 1 else f"{days} days"
            notify(
                party,
                f"Due in {ahead}: {title}",
                body,
                url=obligation.url,
                topic=f"a deadline in {ahead}",
            )
        return
    obligation.state = State.LAPSED if obligation.lapses else State.MISSED
    obligation.save()
    subject = f"{'Closed' if obligation.lapses else 'Missed'}: {title}"
    notify(party, subject, body, url=obligation.url, topic="a deadline that has passed")
    if not obligation.lapses:
        audit.record(
            None, "obligation.missed", subject, target=obligation, company=obligation.company
        )
    if obligation.on_miss:
        name, arguments = obligation.on_miss
        jobs.enqueue(name, **arguments)
