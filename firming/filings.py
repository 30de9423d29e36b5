"""The program's signed forms."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

from firming import forms
from firming.models import Exemption
from firming.operations import attestations, exemptions
from firming.queries.records import facts_of, with_attestations
from firming.rules.applicability import form_v_first_season, obligation, season_after_change
from firming.rules.terms import CHANGE_NOTICE_DAYS, season_dates
from portal.accounts.models import Kind
from portal.accounts.viewer import Viewer
from portal.core.money import plain
from portal.core.seasons import Season
from portal.core.time import DAY, Span, day_label, operating_day
from portal.registry import outages
from portal.registry.models import Resource
from portal.registry.queries import registered
from portal.submissions.filing_form import FilingForm
from portal.submissions.kinds import FilingKind, Note, Values
from portal.submissions.models import UNDECIDED, Status, Submission


def _obligation_note(resource: Resource, season: Season) -> Note:
    finding = obligation(facts_of(with_attestations(registered()).get(pk=resource.pk)), season)
    status = "obligated" if finding.holds else "not obligated"
    return Note(
        f"As things stand, {resource} is {status} for {season}. {finding.reason}", not finding.holds
    )


class FormV(FilingKind):
    key = "form-v"
    program = "firming"
    title = "Form V"
    prefix = "FV"
    purpose = (
        "Attest that a Generation Resource mostly serves a load in its Private Use Network, so "
        "that it has no firming obligation."
    )
    section = "28.2.1(3)"
    form_class = forms.FormVForm
    filed_by = (Kind.RESOURCE_ENTITY,)
    fixed_fields = ("resource",)
    attestation = (
        "The Generation Resource named in this form shares a Private Use Network with a load, and "
        "over half of its nameplate capacity is set aside to supply that load. I know that ERCOT "
        "will act on this statement when it finds that firming obligations do not apply. I have "
        "the authority to commit the Resource Entity, what I state here is accurate, and we will "
        "give notice within 30 days if it stops being so."
    )

    def notes(self, form: FilingForm, values: Values) -> Iterable[Note]:
        filed = operating_day(form.filed_at)
        season, upcoming = form_v_first_season(filed), Season.of(filed).shifted(1)
        if season != upcoming:
            closed = day_label(season_dates(upcoming).form_v_by)
            yield Note(
                f"The deadline for {upcoming} was {closed}, so this form does not cover that "
                "season.",
                True,
            )
        starts = f"takes effect from {season}, which starts on {day_label(season.first_day)}"
        if form.submission and form.submission.submitted_at:
            yield Note(
                f"The form is judged by its first submission, on {day_label(filed)}. It {starts}."
            )
        else:
            yield Note(f"Submitted today, it {starts}, once approved.")
            deadline = day_label(season_dates(season).form_v_by)
            yield Note(
                f"Deadline for {season}: end of {deadline}. After that, it takes effect from "
                f"{season.shifted(1)}."
            )
        if resource := values.get("resource"):
            yield Note(
                f"The registered nameplate of {resource} is {plain(resource.nameplate_mw)} MW."
            )

    def checks(self, submission: Submission, values: Values) -> Iterable[Note]:
        resource, nameplate = values["resource"], values["nameplate_mw"]
        yield Note(
            f"{values['dedicated_mw'] / nameplate:.1%} of the nameplate is dedicated to the load."
        )
        differs = nameplate != resource.nameplate_mw
        relation = "differs from" if differs else "matches"
        yield Note(
            f"The nameplate {relation} the registry's {plain(resource.nameplate_mw)} MW.", differs
        )
        yield _obligation_note(resource, attestations.first_season(submission))

    def outcome(self, submission: Submission) -> Iterable[Note]:
        season = attestations.first_season(submission)
        if submission.status in UNDECIDED:
            yield Note(
                f"Once approved, it takes effect from {season}, however long the review takes."
            )
        elif submission.status == Status.APPROVED:
            yield Note(
                f"{submission.subject} is not obligated from {season}, until a Notice of Change "
                "ends that."
            )

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        attestations.record_attestation(submission, values["resource"])

    def on_ended(self, by: Viewer | None, submission: Submission) -> None:
        attestations.drop_attestation(submission)


def _timeliness(changed: date, filed: datetime) -> Note:
    due = changed + CHANGE_NOTICE_DAYS * DAY
    late = (operating_day(filed) - due).days
    if late > 0:
        return Note(
            f"It was due on {day_label(due)}. It is accepted, and flagged as {late} day(s) late.",
            True,
        )
    return Note(f"It is on time: it is due by the end of {day_label(due)}.")


def _ending(changed: date) -> Note:
    return Note(
        f"The exclusion ends from {season_after_change(changed)}, the first season that starts "
        "after the change."
    )


class ChangeNotice(FilingKind):
    key = "firming-change-notice"
    program = "firming"
    title = "Notice of Change of Information"
    prefix = "NCI"
    purpose = "Tell ERCOT that a Resource with a Form V no longer mostly serves its own load."
    section = "28.2.1(3)"
    form_class = forms.ChangeNoticeForm
    filed_by = (Kind.RESOURCE_ENTITY,)
    fixed_fields = ("resource",)

    def notes(self, form: FilingForm, values: Values) -> Iterable[Note]:
        if changed := values.get("changed_on"):
            return [_timeliness(changed, form.filed_at), _ending(changed)]
        return [
            Note(
                f"It is due {CHANGE_NOTICE_DAYS} days after the change. A late one is accepted "
                "and flagged."
            )
        ]

    def checks(self, submission: Submission, values: Values) -> Iterable[Note]:
        yield _timeliness(values["changed_on"], submission.submitted_at or submission.updated_at)

    def outcome(self, submission: Submission) -> Iterable[Note]:
        if submission.status not in (Status.REJECTED, Status.WITHDRAWN):
            changed = date.fromisoformat(submission.content["changed_on"])
            yield from (_ending(changed), *self.checks(submission, {"changed_on": changed}))

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        attestations.record_change(submission, values["resource"], values["changed_on"])


class ExemptionRequest(FilingKind):
    key = "firming-exemption"
    program = "firming"
    title = "Firming exemption request"
    prefix = "EXM"
    purpose = (
        "Ask ERCOT to excuse a Resource's own obligation for some hours. What it has sold is "
        "never excused."
    )
    section = "28.7"
    form_class = forms.ExemptionRequestForm
    filed_by = (Kind.QSE,)
    fixed_fields = ("resource",)

    def notes(self, form: FilingForm, values: Values) -> Iterable[Note]:
        season = Season.of(
            operating_day(values["span"].start if "span" in values else form.filed_at)
        )
        last_day = day_label(season_dates(season).last_day_for_transfers)
        yield Note(
            f"Deadline for hours in {season}: end of {last_day}. After that, only a dispute can "
            "raise it."
        )
        yield Note(
            "Day-Ahead awards and Black Start or Firm Fuel contracts count by themselves, with "
            "no request."
        )

    def checks(self, submission: Submission, values: Values) -> Iterable[Note]:
        resource, span = values["resource"], values["span"]
        yield _obligation_note(resource, Season.of(operating_day(span.start)))
        overlaps = Exemption.objects.filter(
            resource=resource, revoked=False, start__lt=span.end, end__gt=span.start
        ).exists()
        yield Note(
            f"It overlaps {'an' if overlaps else 'no'} exemption that is already granted.", overlaps
        )
        attached = submission.attachments.filter(removed=False).count()
        yield Note(f"{attached} document(s) are attached as evidence.", not attached)

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        outages.withdraw_outage(submission.reference)
        if values["outage_type"]:
            outages.report_outage(
                submission.reference,
                values["resource"],
                values["span"],
                type=values["outage_type"],
                available_mw=Decimal(values["available_mw"]),
                cause=str(Exemption.Cause(values["cause"]).label),
            )

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        content = submission.content
        exemptions.grant(
            by,
            resource=Resource.objects.get(pk=content["resource"]),
            cause=content["cause"],
            span=Span(
                *(datetime.fromisoformat(content["span"][edge]) for edge in ("start", "end"))
            ),
            evidence=content["evidence"],
            submission=submission,
        )

    def on_ended(self, by: Viewer | None, submission: Submission) -> None:
        # A rejection denies the exemption, not that the outage happened.
        if submission.status == Status.WITHDRAWN:
            outages.withdraw_outage(submission.reference)
