"""What every change to a dispute shares: the lock, the record, the clocks and closing."""

from datetime import date
from typing import Literal

from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import close_of, deadline_label
from portal.deadlines import operations as deadlines
from portal.disputes.models import Dispute
from portal.submissions.models import Submission
from portal.submissions.queries import had_a_hand_in
from portal.system import audit, clock

Clock = Literal["data_due", "exceptions_due", "adr_due"]
# What the QSE is to do, what silence means, and whether it is a chance rather than a duty.
_CLOCKS: dict[Clock, tuple[str, str, bool]] = {
    "data_due": (
        "Answer ERCOT's data request on",
        "Without an answer the dispute is Denied.",
        False,
    ),
    "exceptions_due": ("Accept or refuse the exceptions to", "Silence accepts them.", True),
    "adr_due": ("If you wish, start ADR on", "After that the dispute closes.", True),
}


def lock(dispute: Dispute) -> None:
    """The filing's row guards the dispute too, so the two cannot lock in different orders."""
    submission = Submission.objects.select_for_update().get(pk=dispute.submission_id)
    dispute.refresh_from_db()
    dispute.submission = submission


def require_decider(by: Viewer | None, dispute: Dispute) -> None:
    if by:
        by.require(*dispute.kind.deciders)
        if had_a_hand_in(by.user, dispute.submission):
            raise Refused("You prepared or signed this dispute, so someone else must decide it.")


def overtaken(dispute: Dispute) -> Refused:
    return Refused(
        f"That can no longer be done: {dispute.reference} is now “{dispute.state_label}”."
    )


def record(by: Viewer | None, dispute: Dispute, event: str, words: str, comment: str = "") -> None:
    """Save the dispute, and add to the history that it shares with its filing."""
    dispute.save()
    audit.record(
        by,
        f"dispute.{event}",
        f"{dispute.reference}: {words}",
        target=dispute.submission,
        company=dispute.qse,
        comment=comment,
    )


def tell_qse(dispute: Dispute, news: str, body: str = "") -> None:
    url = dispute.get_absolute_url()
    deadlines.notify(dispute.qse, f"{news}: {dispute}", body, url=url, topic="news of a dispute")


def _duty(dispute: Dispute, name: Clock) -> str:
    # Each data request follows a version of its own.
    return f"dispute:{dispute.pk}:{name}:{dispute.submission.current_id}"


def start_clock(dispute: Dispute, name: Clock, last_day: date) -> None:
    title, consequence, lapses = _CLOCKS[name]
    setattr(dispute, name, close_of(last_day))
    deadlines.oblige(
        dispute.qse,
        _duty(dispute, name),
        f"{title} {dispute}",
        due=close_of(last_day),
        program=dispute.program,
        section="9.14",
        url=dispute.get_absolute_url(),
        consequence=consequence,
        lapses=lapses,
        on_miss=("disputes.apply_clocks", {"dispute_id": dispute.pk}),
    )


def meet_clock(dispute: Dispute, name: Clock, *, key: str = "") -> None:
    """The QSE acts. That is too late once the time is up, even if the job has not run yet."""
    due = getattr(dispute, name)
    if due is None:
        raise overtaken(dispute)
    if clock.now() >= due:
        raise Refused(f"The time for this ran out at the {deadline_label(due)}.")
    setattr(dispute, name, None)
    deadlines.meet(key or _duty(dispute, name))


def meet_data_request(dispute: Dispute) -> None:
    *_, asked_about, _ = dispute.submission.versions.values_list("pk", flat=True)
    meet_clock(dispute, "data_due", key=f"dispute:{dispute.pk}:data_due:{asked_about}")


def drop_data_request(dispute: Dispute) -> None:
    """Nothing more is owed. A missed request leaves the to-do list, and stays in the history."""
    if dispute.data_due:
        dispute.data_due = None
        deadlines.cancel(_duty(dispute, "data_due"))


def close_if_done(dispute: Dispute) -> None:
    """A resolved dispute closes once no clock runs and all that was granted is billed."""
    waiting = dispute.exceptions_due or dispute.adr_due
    resolved = dispute.status == Dispute.Status.OPEN and dispute.resolution
    if resolved and not waiting and not dispute.grants.filter(billed_in=None).exists():
        dispute.status = Dispute.Status.CLOSED
        record(None, dispute, "closed", "closed")
