"""The signed forms of a season under way."""

from collections.abc import Iterator
from datetime import date, datetime

from ffss.forms.reports import (
    CorrectivePlanForm,
    ForceMajeureForm,
    FuelClaimForm,
    MaterialChangeForm,
    claimed,
)
from ffss.models import Contract, Decertification, Deployment, Flag
from ffss.operations import certification, claims
from ffss.operations.common import oblige, review_later
from ffss.operations.settlement import PAYMENT
from ffss.queries import records
from ffss.rules.terms import CHANGE_NOTICE_BUSINESS_DAYS, TESTING, Winter
from portal.accounts.models import Kind
from portal.accounts.viewer import Viewer
from portal.core.money import plain
from portal.core.time import close_of, day_label, hour_label, operating_day
from portal.core.workings import Working
from portal.deadlines import operations as deadlines
from portal.disputes.kinds import DisputeKind, Matter
from portal.disputes.models import Dispute
from portal.programs import Link
from portal.submissions.filing_form import FilingForm
from portal.submissions.kinds import FilingKind, Note, Values
from portal.submissions.models import Submission
from portal.system import audit
from portal.system.queries import business_calendar


class ForceMajeureReport(FilingKind):
    key = "ffss-force-majeure"
    program = "ffss"
    title = "FFSS Force Majeure report"
    prefix = "FM"
    purpose = "Report a Force Majeure Event that kept a Resource from being available or deployed."
    section = f"{TESTING}(23)"
    form_class = ForceMajeureForm
    filed_by = (Kind.QSE, Kind.RESOURCE_ENTITY)

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        return self._effect()

    def outcome(self, submission: Submission) -> Iterator[Note]:
        return self._effect()

    def _effect(self) -> Iterator[Note]:
        yield Note(
            "The report is required, and excuses nothing: the hours count like any other "
            f"unavailability (Section {TESTING}(25)). It is never made public.",
            True,
        )


def _notice_due(changed: date) -> date:
    return business_calendar().add(changed, CHANGE_NOTICE_BUSINESS_DAYS)


def _timeliness(changed: date, filed: datetime) -> Note:
    due = _notice_due(changed)
    if operating_day(filed) > due:
        return Note(f"It was due on {day_label(due)}. It is accepted, and flagged as late.", True)
    return Note(f"It is on time: it is due by the end of {day_label(due)}.")


class MaterialChange(FilingKind):
    key = "ffss-material-change"
    program = "ffss"
    title = "FFSS material change notice"
    prefix = "FMC"
    purpose = (
        "Tell ERCOT that a Resource's contracted gas no longer meets the terms on which it "
        "qualified."
    )
    section = f"{TESTING}(26)"
    form_class = MaterialChangeForm
    filed_by = (Kind.QSE, Kind.RESOURCE_ENTITY)
    fixed_fields = ("resource",)

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        if changed := values.get("changed_on"):
            yield _timeliness(changed, form.filed_at)
        yield Note(
            "It is due within two Business Days. ERCOT may decertify the Resource if the change "
            "is adverse."
        )

    def checks(self, submission: Submission, values: Values) -> Iterator[Note]:
        yield _timeliness(values["changed_on"], submission.submitted_at or submission.updated_at)

    def outcome(self, submission: Submission) -> Iterator[Note]:
        return self.checks(
            submission, {"changed_on": date.fromisoformat(submission.content["changed_on"])}
        )

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        resource, changed = values["resource"], values["changed_on"]
        # Only the notice tells the portal of the duty, so the calendar records it as it is met.
        key = f"ffss:change:{submission.pk}"
        oblige(
            by.own_company,
            key,
            f"Report the material change at {resource}",
            due=close_of(_notice_due(changed)),
            section=self.section,
            url=submission.get_absolute_url(),
        )
        deadlines.meet(key)
        for award in records.awards_naming(resource).filter(
            season__gte=Winter.of(changed).year, revoked=""
        ):
            detail = f"{submission.reference} reports a material change on {day_label(changed)}."
            certification.raise_flag(
                award, resource, Flag.Ground.MATERIAL_CHANGE, submission.reference, detail
            )
            review_later(award)

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        content = submission.content
        Contract.objects.filter(pk=content["contract"] or 0).update(
            changed_on=content["changed_on"]
        )

    def on_ended(self, by: Viewer | None, submission: Submission) -> None:
        for flag in Flag.objects.filter(key=submission.reference, status=Flag.Status.OPEN):
            review_later(flag.award)
            flag.delete()


class CorrectivePlan(FilingKind):
    key = "ffss-corrective-plan"
    program = "ffss"
    title = "FFSS corrective action plan"
    prefix = "CAP"
    purpose = "Say what you have corrected at a decertified Resource."
    section = f"{TESTING}(21)"
    form_class = CorrectivePlanForm
    filed_by = (Kind.QSE,)
    fixed_fields = ("decertification",)

    def subject(self, values: Values) -> str:
        return str(values["decertification"].resource) if values.get("decertification") else ""

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        yield Note(
            "With an approved plan, the Resource can be offered for a later season. With a new "
            "test as well, ERCOT may recertify it for this one."
        )

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        one = Decertification.objects.select_for_update().get(
            pk=submission.content["decertification"]
        )
        one.plan_agreed = True
        one.save()
        summary = f"The corrective action plan for {one.resource} is agreed"
        audit.record(by, "ffss.plan_agreed", summary, target=one, company=one.award.qse)
        review_later(one.award)


class FuelReplacementClaim(DisputeKind):
    key = "ffss-fuel-claim"
    program = "ffss"
    title = "FFSS fuel replacement claim"
    prefix = "FRC"
    purpose = (
        "Claim the cost of replacing the fuel that a deployment burned, less its energy revenue."
    )
    section = "6.6.14.1"
    form_class = FuelClaimForm
    fixed_fields = ("deployment",)
    evidence = "the invoices, and whatever else supports the amount and cost of the fuel"
    attestation = (
        "I am an officer or executive of this QSE, with the authority to bind it. The Resource "
        "switched to its reserved fuel as instructed, and what this dispute and its attachments "
        "state is accurate."
    )
    days_to_ask = None
    days_to_answer = 15
    bills_itself = True

    def subject(self, values: Values) -> str:
        return str(values.get("deployment") or "")

    def matter(self, values: Values) -> Matter:
        deployment, cost = values["deployment"], claimed(values)
        days, hours = deployment.span.days(), deployment.span.hours()
        assert cost is not None
        return Matter(
            program="ffss",
            period_key=f"{days[0]:%Y-%m}",
            charge_code=PAYMENT.code,
            first_day=days[0],
            last_day=days[-1],
            amount=cost.value,
            resource=deployment.award.primary.name,
            hours=f"{hour_label(hours[0])} to {hour_label(hours[-1])}",
        )

    def last_day_to_file(self, values: Values) -> date | None:
        return records.last_day_to_claim(values["deployment"]) if values.get("deployment") else None

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        yield from super().notes(form, values)
        if cost := claimed(values):
            yield Note(
                f"You claim {cost.shown}: the cost of as much fuel as was consumed, less the "
                "energy revenue. What is granted is spread over the deployment's hours."
            )

    def checks(self, submission: Submission, values: Values) -> Iterator[Note]:
        deployment = values["deployment"]
        failed = deployment.outcome == Deployment.Outcome.FAILED
        yield Note(f"Recorded outcome: {deployment.get_outcome_display()}.", failed)
        test = records.qualification_of(deployment.resource, deployment.award.winter)
        if test and deployment.average_generation is not None:
            burned = values["consumed"] * values["heat_content"]
            expected = deployment.average_generation * test.heat_rate * len(deployment.span.hours())
            yield Note(
                f"It claims {plain(burned, 0)} MMBtu. The average generation at the qualified "
                f"heat rate burns {plain(expected, 0)}.",
                burned * 10 > expected * 11,
            )

    def links(self, viewer: Viewer, dispute: Dispute) -> Iterator[Link]:
        if deployment := records.deployments(viewer).filter(claims__dispute=dispute).first():
            yield Link("Open the deployment", deployment.get_absolute_url())

    def on_filed(self, by: Viewer, dispute: Dispute, values: Values) -> None:
        claims.record(dispute, values["deployment"])

    def on_ended(self, by: Viewer | None, submission: Submission) -> None:
        super().on_ended(by, submission)
        deadlines.reopen(f"ffss:claim:{submission.content['deployment']}")

    def grant_cost(self, by: Viewer | None, dispute: Dispute, key: str, cost: Working) -> None:
        super().grant_cost(by, dispute, key, cost)
        award = dispute.ffss_claim.deployment.award
        summary = f"{cost.shown} of replacement fuel is granted in {dispute.reference}"
        audit.record(by, "ffss.fuel_granted", summary, target=award, company=award.qse)
        review_later(award)
