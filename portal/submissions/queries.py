from django.db.models import Q, QuerySet

from portal.accounts.models import Membership, Role, User
from portal.accounts.viewer import Viewer
from portal.submissions.kinds import FilingKind
from portal.submissions.models import UNDECIDED, Attachment, Status, Submission, Version, Wording
from portal.system import audit, clock


def submissions(viewer: Viewer) -> QuerySet[Submission]:
    rows = Submission.objects.select_related("company", "created_by", "assignee")
    if viewer.user is None:
        return rows.none()
    visible = Q(company=None, created_by=viewer.user)
    signed = ~Q(status=Status.DRAFT)
    if viewer.is_staff:
        visible |= signed & ~Q(sealed_until__gt=clock.now())
    elif viewer.company:
        visible |= Q(company=viewer.company) | (signed & Q(also_names=viewer.company))
    return rows.filter(visible)


def queue(viewer: Viewer) -> QuerySet[Submission]:
    """What this member of staff may decide, over all programs, the soonest due first."""
    rows = submissions(viewer).filter(status__in=UNDECIDED, review_role__in=viewer.roles)
    return rows.order_by("review_due", "pk")


def unfinished(viewer: Viewer) -> QuerySet[Submission]:
    """What waits for the viewer's own side. A filing that only names their company does not."""
    own = Q(company=None, created_by=viewer.user)
    if viewer.company:
        own |= Q(company=viewer.company)
    return Submission.objects.filter(own, status__in=[Status.DRAFT, Status.INFORMATION_REQUESTED])


def is_filer(viewer: Viewer, submission: Submission) -> bool:
    if submission.company_id is None:
        return submission.created_by == viewer.user
    return submission.company == viewer.company


def may_draft(viewer: Viewer, submission: Submission) -> bool:
    return is_filer(viewer, submission) and (not submission.company_id or viewer.has(Role.PREPARER))


def may_sign(viewer: Viewer, submission: Submission) -> bool:
    return is_filer(viewer, submission) and (not submission.company_id or viewer.has(Role.SIGNER))


def had_a_hand_in(user: User | None, submission: Submission) -> bool:
    return submission.created_by == user or submission.versions.filter(signer=user).exists()


def reviewers(submission: Submission) -> QuerySet[User]:
    staff = Membership.objects.filter(company=None)
    able = [member.user_id for member in staff if submission.review_role in member.roles]
    involved = [submission.created_by_id, *submission.versions.values_list("signer", flat=True)]
    return User.objects.filter(pk__in=able).exclude(pk__in=involved).order_by("name")


def attachments(viewer: Viewer, submission: Submission) -> QuerySet[Attachment]:
    """The filer sees the working copy's too; everyone else, only what was signed."""
    rows = submission.attachments.all()
    if is_filer(viewer, submission):
        return rows
    return (
        rows.none()
        if submission.kind.withholds_attachments(submission)
        else rows.exclude(versions=None)
    )


def wording(kind: FilingKind) -> str:
    replaced = Wording.objects.filter(kind_key=kind.key).first()
    return replaced.text if replaced else kind.attestation


def changes(earlier: Version, later: Version) -> list[tuple[str, str, str]]:
    """(label, before, after) for whatever an amendment changed."""

    def lines(version: Version) -> dict[str, str]:
        files = ", ".join(f"{a.name} ({a.checksum[:8]})" for a in version.attachments.all())
        return dict(version.shown) | {"Attachments": files or "None"}

    before, after = lines(earlier), lines(later)
    pairs = ((label, before.get(label, "—"), after.get(label, "—")) for label in after | before)
    return [(label, old, new) for label, old, new in pairs if old != new]


def open_question(submission: Submission) -> str:
    if submission.status != Status.INFORMATION_REQUESTED:
        return ""
    asked = audit.history(submission).filter(name="submission.information_requested").last()
    return asked.comment if asked else ""
