"""What a program says about one of its forms. The workflow does the rest."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from portal.accounts.models import Company, Kind, Role
from portal.accounts.viewer import Viewer
from portal.submissions.filing_form import FilingForm
from portal.submissions.models import Submission, filing_kinds
from portal.web.access import SIGNED_IN, Access

# A form's cleaned values. In `notes`, only the fields that are valid so far are present.
Values = Mapping[str, Any]


@dataclass(frozen=True)
class Note:
    """A deadline, a consequence or the result of a check, in words."""

    text: str
    warning: bool = False


class FilingKind:
    key: str
    program: str
    title: str
    # Starts each filing's reference number.
    prefix: str
    purpose: str
    section = ""
    form_class: type[FilingForm]
    # The kinds of company that file it. With none, a person files it for themselves.
    filed_by: tuple[Kind, ...] = ()
    attestation = (
        "I am authorized to bind the company named here. I have read this filing and its "
        "attachments, and to the best of my knowledge they are true and complete."
    )
    # What to attach. With none, attachments are optional.
    evidence = ""
    # With None, the filing is accepted as it is submitted.
    review_role: Role | None = Role.REVIEWER
    review_business_days = 10
    # A filing is judged by when it was first submitted, so amendments cannot change these.
    fixed_fields: tuple[str, ...] = ()

    @property
    def access(self) -> Access:
        return (
            Access.of(Role.PREPARER, kinds=self.filed_by) if self.filed_by else Access.of(SIGNED_IN)
        )

    def initial(self, viewer: Viewer, query: Mapping[str, Any]) -> Mapping[str, Any]:
        """What a new form starts with. A link may pre-fill fields through its query."""
        return {name: query[name] for name in query}

    def subject(self, values: Values) -> str:
        """A few words that tell this filing from others of its kind."""
        return str(values.get("resource") or "")

    def notes(self, form: FilingForm, values: Values) -> Iterable[Note]:
        """Shown beside the form as one types, and again before signing."""
        return ()

    def checks(self, submission: Submission, values: Values) -> Iterable[Note]:
        """The automatic checks, run at signing and kept for the reviewer."""
        return ()

    def sealed_until(self, values: Values) -> datetime | None:
        """Until then no member of staff can see that the filing exists."""
        return None

    def also_names(self, values: Values) -> Company | None:
        return None

    def outcome(self, submission: Submission) -> Iterable[Note]:
        """Shown on a signed filing's page: what it means as things stand."""
        return ()

    def page_url(self, submission: Submission) -> str:
        """A page of the kind's own that stands in for a signed filing's."""
        return ""

    def withholds_attachments(self, submission: Submission) -> bool:
        """Whether the attachments have been returned, so that only the filer can download them."""
        return False

    def tells_filer(self, submission: Submission) -> bool:
        """Whether the workflow sends its message about a review step."""
        return True

    def reason_to_reject(self, submission: Submission) -> str:
        """With a reason, the filing gets its receipt and is rejected at once."""
        return ""

    # These run inside the change's transaction. Raising Refused undoes the change.

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        """Runs for every signed version, amendments too."""

    def on_taken_up(self, by: Viewer, submission: Submission) -> None:
        """A reviewer was assigned, or asked for information."""

    def on_rejected(self, by: Viewer | None, submission: Submission, reason: str) -> None:
        """Runs before `on_ended`."""

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        """`by` is the reviewer, or the signer where there is no review."""

    def on_ended(self, by: Viewer | None, submission: Submission) -> None:
        """The filing was rejected or withdrawn."""


def startable(viewer: Viewer) -> list[FilingKind]:
    return [kind for kind in filing_kinds().values() if kind.access.allows(viewer)]
