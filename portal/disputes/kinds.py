"""A dispute is a filing. A program's claim is a `DisputeKind` with a form of its own."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from portal.accounts.models import Kind, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import close_of, day_label, operating_day
from portal.core.workings import Working
from portal.disputes import queries
from portal.disputes.models import Dispute, DisputeType, Grant, Resolution
from portal.disputes.operations import billing, reminders, review, steps
from portal.programs import Link
from portal.settlement.models import Line, Statement
from portal.settlement.settler import CLAIM_CHARGE, CLAIM_PAYMENT
from portal.submissions.filing_form import FilingForm
from portal.submissions.kinds import FilingKind, Note, Values
from portal.submissions.models import Status, Submission
from portal.system import clock
from portal.system.queries import business_calendar


@dataclass(frozen=True, kw_only=True)
class Matter:
    """What is disputed. Each field becomes the `Dispute`'s own."""

    program: str
    period_key: str
    charge_code: str
    first_day: date
    last_day: date
    amount: Decimal
    type: DisputeType = DisputeType.COST
    statement: Statement | None = None
    line: Line | None = None
    resource: str = ""
    hours: str = ""


class DisputeKind(FilingKind):
    filed_by = (Kind.QSE,)
    section = "9.14"
    # Business Days for ERCOT to ask for data (None: at any time), and for the QSE to answer.
    days_to_ask: int | None = 7
    days_to_answer = 5
    # Business Days to approve a Resettlement that starts because no run is left.
    days_to_resettle = 10
    deciders: tuple[Role, ...] = (Role.REVIEWER,)
    # The program's costs are claimed only on such forms, and not as an ordinary dispute.
    claims_costs = True
    # The program's own pages grant and resolve it, so the dispute's page offers no Resolve.
    resolves_itself = False
    # When the review ends, staff can no longer download the attachments.
    returns_documents = False
    # The portal writes a granted cost's line and charges Load, unless the program does both.
    bills_itself = False
    payment = CLAIM_PAYMENT
    load_charge = CLAIM_CHARGE
    # A template for the top of the dispute's page. It gets `dispute` and `panel_context`.
    panel = ""

    def matter(self, values: Values) -> Matter:
        raise NotImplementedError

    def last_day_to_file(self, values: Values) -> date | None:
        """None while an unfinished form does not say yet. A later filing is Rejected."""
        raise NotImplementedError

    def links(self, viewer: Viewer, dispute: Dispute) -> Iterable[Link]:
        """The program's buttons on the dispute's page."""
        return ()

    def panel_context(self, viewer: Viewer, dispute: Dispute) -> Mapping[str, Any]:
        return {}

    # These run inside the change's transaction. Raising Refused undoes the change.

    def on_filed(self, by: Viewer, dispute: Dispute, values: Values) -> None:
        """Runs for every signed version, a late one too, which `on_decided` then follows."""

    def check_resolution(self, dispute: Dispute, resolution: Resolution) -> None:
        """Raise Refused if staff may not resolve it this way."""

    def grant_cost(self, by: Viewer | None, dispute: Dispute, key: str, cost: Working) -> None:
        """Staff typed an amount in resolving the claim, or in ending its ADR."""
        billing.grant(by, dispute, key, "Cost allowed", cost)

    def on_decided(self, by: Viewer | None, dispute: Dispute) -> None:
        """It was resolved, rejected or withdrawn, or its ADR ended."""

    def on_billed(self, grant: Grant) -> None:
        """The run in `grant.billed_in` was approved."""

    # How the one workflow drives a dispute. A program extends `notes` and `outcome` only.

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        if last_day := self.last_day_to_file(values):
            if form.filed_at < close_of(last_day):
                yield Note(
                    f"The last day to file is {day_label(last_day)}. A later filing is Rejected."
                )
            else:
                yield Note(
                    f"The last day to file was {day_label(last_day)}, so this will be Rejected.",
                    True,
                )

    def outcome(self, submission: Submission) -> Iterator[Note]:
        dispute = submission.dispute
        if dispute.status == Dispute.Status.REJECTED:
            yield Note(f"Rejected. {dispute.explanation}", True)

    def page_url(self, submission: Submission) -> str:
        return submission.dispute.get_absolute_url()

    def tells_filer(self, submission: Submission) -> bool:
        """A resolution has a message of its own."""
        return not Dispute.objects.get(submission=submission).review_ended_at

    def withholds_attachments(self, submission: Submission) -> bool:
        returned = Dispute.objects.exclude(documents_returned_at=None)
        return returned.filter(submission=submission).exists()

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        matter = self.matter(values)
        dispute, first = Dispute.objects.update_or_create(
            submission=submission,
            defaults=vars(matter),
            create_defaults=vars(matter)
            | {"qse": submission.company, "last_day_to_file": self.last_day_to_file(values)},
        )
        dispute.submission, submission.program = submission, matter.program
        if not first and not self._filed_in_time(submission, self.last_day_to_file(values)):
            raise Refused("An amendment cannot turn to a statement whose last day had passed.")
        if dispute.data_due:
            steps.meet_data_request(dispute)
            steps.record(by, dispute, "data_given", "data request answered")
        if self.is_in_time(dispute):
            reminders.window_used(dispute)
            reminders.open_asking(dispute)
        self.on_filed(by, dispute, values)

    def is_in_time(self, dispute: Dispute) -> bool:
        return self._filed_in_time(dispute.submission, dispute.last_day_to_file)

    @staticmethod
    def _filed_in_time(submission: Submission, last_day: date | None) -> bool:
        filed = operating_day(submission.submitted_at or clock.now())
        return last_day is None or filed <= last_day

    def reason_to_reject(self, submission: Submission) -> str:
        dispute = submission.dispute
        if self.is_in_time(dispute):
            return ""
        return f"It is late: the last day to file was {day_label(dispute.last_day_to_file)}."

    def on_taken_up(self, by: Viewer, submission: Submission) -> None:
        dispute = Dispute.objects.get(submission=submission)
        dispute.status, dispute.submission = Dispute.Status.OPEN, submission
        if submission.status == Status.INFORMATION_REQUESTED:
            by.require(Role.REVIEWER)
            last_day = queries.last_day_to_ask(dispute)
            if last_day and clock.today() > last_day:
                raise Refused(
                    f"The last day to ask for data was {day_label(last_day)}. Decide on what was "
                    "filed."
                )
            reminders.asking_used(dispute)
            answer_by = business_calendar().add(clock.today(), self.days_to_answer)
            steps.start_clock(dispute, "data_due", answer_by)
        dispute.save()

    def on_approved(self, by: Viewer | None, submission: Submission) -> None:
        if not Dispute.objects.get(submission=submission).review_ended_at:
            raise Refused("A dispute is resolved on its own page.")

    def on_rejected(self, by: Viewer | None, submission: Submission, reason: str) -> None:
        dispute = Dispute.objects.get(submission=submission)
        if dispute.resolution:
            return
        if by:
            by.require(Role.REVIEWER)
        if dispute.grants.exists():
            raise Refused("A part has been granted, so resolve it as Granted with Exceptions.")
        dispute.explanation = reason
        self._end(by, dispute, Dispute.Status.REJECTED)

    def on_ended(self, by: Viewer | None, submission: Submission) -> None:
        if submission.status == Status.WITHDRAWN:
            self._end(by, Dispute.objects.get(submission=submission), Dispute.Status.WITHDRAWN)

    def _end(self, by: Viewer | None, dispute: Dispute, status: Dispute.Status) -> None:
        steps.drop_data_request(dispute)
        reminders.close_asking(dispute)
        dispute.status = status
        dispute.save()
        if self.returns_documents:
            review.return_documents(dispute)
        self.on_decided(by, dispute)
