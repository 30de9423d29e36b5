from datetime import date

from firming.models import Attestation, ChangeNotice
from firming.queries.records import open_attestations
from firming.rules.applicability import form_v_first_season
from portal.core.errors import Refused
from portal.core.seasons import Season
from portal.core.time import operating_day
from portal.deadlines import operations as deadlines
from portal.registry.models import Resource
from portal.submissions.models import Submission
from portal.system import clock


def form_v_duty(resource_id: int, season: Season) -> str:
    return f"firming:form-v:{resource_id}:{season.key}"


def first_season(submission: Submission) -> Season:
    return form_v_first_season(operating_day(submission.submitted_at or clock.now()))


def check_no_other_form(resource: Resource, submission: Submission | None) -> None:
    if (
        other := open_attestations()
        .filter(resource=resource)
        .exclude(submission=submission)
        .first()
    ):
        status = other.submission.get_status_display().lower()
        raise Refused(
            f"{resource} already has a Form V ({status}). One is enough.", field="resource"
        )


def record_attestation(submission: Submission, resource: Resource) -> None:
    Resource.objects.select_for_update().get(pk=resource.pk)
    check_no_other_form(resource, submission)
    Attestation.objects.get_or_create(submission=submission, resource=resource)
    deadlines.meet(form_v_duty(resource.pk, first_season(submission)))


def drop_attestation(submission: Submission) -> None:
    deadlines.reopen(form_v_duty(submission.content["resource"], first_season(submission)))


def record_change(submission: Submission, resource: Resource, changed_on: date) -> None:
    if ChangeNotice.objects.filter(submission=submission).update(changed_on=changed_on):
        return
    Resource.objects.select_for_update().get(pk=resource.pk)
    if not (attestation := open_attestations().filter(resource=resource).first()):
        raise Refused(f"{resource} has no Form V left to end.", field="resource")
    ChangeNotice.objects.create(
        submission=submission, attestation=attestation, changed_on=changed_on
    )
