"""The program's signed forms."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from ers import filing_forms as forms
from ers.models import MOST_SITES_BY_FORM, Enrollment
from ers.operations import awards, offers, resources, trials
from ers.operations.common import meet, oblige
from ers.queries import records
from ers.queries.portfolio import Portfolio
from ers.rules.availability import Notice
from ers.rules.terms import NOTICE_BUSINESS_DAYS, TERMINATION_DAYS
from portal.accounts.models import Kind, Role
from portal.accounts.viewer import Viewer
from portal.core.money import ZERO, plain
from portal.core.time import Span, day_label, operating_day, time_label
from portal.disputes.filings import StatementDispute
from portal.disputes.models import Dispute
from portal.settlement.models import RunType
from portal.submissions.filing_form import FilingForm
from portal.submissions.kinds import FilingKind, Note, Values
from portal.submissions.models import Submission
from portal.system import clock
from portal.system.queries import business_calendar


def _named(viewer: Viewer, query: Mapping[str, Any]) -> Enrollment | None:
    key = str(query.get("enrollment", ""))
    own = records.enrollments(viewer)
    return own.filter(pk=int(key)).first() if key.isdecimal() and len(key) < 18 else None


class _QseFiling(FilingKind):
    program = "ers"
    filed_by = (Kind.QSE,)
    review_role: Role | None = None

    def subject(self, values: Values) -> str:
        return str(values.get("enrollment") or values.get("name") or values.get("term") or "")


class _ForAnRfp(_QseFiling):
    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        if (term := values.get("term")) and records.is_open(term):
            yield Note(f"Deadline: {time_label(term.closes_at)}. Nothing is taken after the close.")
        elif term:
            yield Note(f"This RFP closed on {time_label(term.closes_at)}.", True)
        elif not records.open_terms().exists():
            yield Note("No RFP is open now.", True)


class Identification(_ForAnRfp):
    key = "ers-identification"
    title = "ERS Resource identification"
    prefix = "ERI"
    purpose = "Name a Load or Generator and its sites, so that you can offer it."
    section = "3.14.3.1(7)"
    form_class = forms.IdentificationForm

    def initial(self, viewer: Viewer, query: Mapping[str, Any]) -> Mapping[str, Any]:
        if not (earlier := _named(viewer, query)):
            return {}
        held = earlier.sites.all()
        sites = [
            {"site_name": site.name, "esi_id": site.esi_id, "tdsp": site.tdsp_id}
            for site in (held if held.count() <= MOST_SITES_BY_FORM else ())
        ]
        return {"name": earlier.name, "kind": earlier.kind, "owner": earlier.owner, "sites": sites}

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        resources.identify(by, **values)

    def outcome(self, submission: Submission) -> Iterator[Note]:
        yield Note("Next, open it under ERS Resources, to upload its meter history and offer it.")


class Offers(_ForAnRfp):
    key = "ers-offer"
    title = "ERS offers"
    prefix = "ERO"
    purpose = "Offer Resources by Time Period. ERCOT sees nothing until the RFP closes."
    section = "3.14.3.1(7)"
    form_class: type[FilingForm] = forms.OfferForm
    self_provided = False

    def initial(self, viewer: Viewer, query: Mapping[str, Any]) -> Mapping[str, Any]:
        if not (resource := _named(viewer, query)):
            return {}
        kept = ("mw", "price", "proxy_share", "prorate", "minimum_mw", "base_load", "opt_in")
        made = resource.offers.filter(price__isnull=self.self_provided).values(
            "time_period__name", *kept
        )
        rows = [
            {"resource": resource.pk, "time_period": row["time_period__name"], **row}
            for row in made
        ]
        return {"term": resource.term_id, "offers": rows or [{"resource": resource.pk}]}

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        yield from super().notes(form, values)
        for row in values.get("offers", ()):
            resource, name = row["resource"], row["time_period"]
            supported = resource.supported_mw(name, row["base_load"] or ZERO)
            if supported is not None and supported < row["mw"]:
                history = f"The history of {resource} supports {plain(supported, 3)} MW in {name}."
                yield Note(f"{history} ERCOT may limit the award to that.", True)

    def sealed_until(self, values: Values) -> datetime:
        closes: datetime = values["term"].closes_at
        return closes

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        for row in values["offers"]:
            offers.put_offer(by, **row)


class SelfProvision(Offers):
    key = "ers-self-provision"
    title = "ERS self-provision"
    prefix = "ERP"
    purpose = (
        "Meet your own share of ERS with your Resources, at $0. Estimate that share as an LRS."
    )
    section = "3.14.3.2"
    form_class = forms.SelfProvisionForm
    self_provided = True


class AttachmentG(_QseFiling):
    key = "ers-agreement"
    title = "ERS agreement (Attachment G)"
    prefix = "ERG"
    purpose = "Add ERS to your Market Participant Agreement. ERCOT signs after you."
    section = "22, Attachment G"
    form_class = forms.AgreementForm
    review_role = Role.ANALYST
    attestation = (
        "I have the power to sign for this QSE. Our Market Participant Agreement stays as it is. "
        "In addition, we will offer only Resources that we have found to qualify, and we and ERCOT "
        "will follow the PUCT's ERS rule, the Protocols and the ERS technical requirements. ERCOT "
        "confirms each award in an Award Notification. Either side may end this supplement on "
        f"{TERMINATION_DAYS} days' notice, though never before an awarded Contract Period is over."
    )

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        awards.signed_agreement(submission.filing_company)

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        awards.countersign(by, submission)

    def on_ended(self, by: Viewer | None, submission: Submission) -> None:
        awards.agreement_fell_through(submission.filing_company)


class Unavailability(_QseFiling):
    key = "ers-notice"
    title = "ERS unavailability notice"
    prefix = "ERN"
    purpose = "Tell ERCOT of hours in which a Resource cannot respond."
    section = "8.1.3.1.3"
    form_class = forms.NoticeForm

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        if span := values.get("span"):
            calendar = business_calendar()
            by = day_label(calendar.add(operating_day(span.start), -NOTICE_BUSINESS_DAYS))
            if Notice(span, operating_day(form.filed_at)).is_timely(calendar):
                yield Note(f"It is timely if you submit it by the end of {by}.")
            else:
                yield Note(f"It was due by {by}, so it is recorded but excuses no hour.", True)
        else:
            yield Note(
                f"It excuses hours only if given {NOTICE_BUSINESS_DAYS} Business Days ahead."
            )
        if resource := values.get("enrollment"):
            yield from map(Note, Portfolio(resource.term, resource.qse).allowances(resource))

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        trials.record_absence(by, values["enrollment"], values["span"], clock.today())


class OutageEvidence(_QseFiling):
    key = "ers-outage"
    title = "ERS TDSP outage evidence"
    prefix = "ERT"
    purpose = "Have hours excluded in which a fault on the TDSP's side cut supply or metering."
    section = "8.1.3.1.3"
    form_class = forms.OutageForm
    review_role = Role.REVIEWER
    evidence = "the TDSP's or meter reader's verification"

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        content = submission.content
        span = Span(*(datetime.fromisoformat(content["span"][edge]) for edge in ("start", "end")))
        trials.record_absence(by, Enrollment.objects.get(pk=content["enrollment"]), span, None)


class SelfTests(_QseFiling):
    key = "ers-self-tests"
    title = "ERS self-test schedule"
    prefix = "ERST"
    purpose = "List when a Generator will run for its own tests. Other output counts against it."
    section = "8.1.3.1.3.2(1)"
    form_class = forms.SelfTestForm

    def initial(self, viewer: Viewer, query: Mapping[str, Any]) -> Mapping[str, Any]:
        if not (resource := _named(viewer, query)):
            return {}
        tests = resource.trials.filter(kind="self").values("start", "end", "mw")
        return {"enrollment": resource.pk, "tests": list(tests)}

    def notes(self, form: FilingForm, values: Values) -> Iterable[Note]:
        if resource := values.get("enrollment"):
            yield Note(f"Deadline: end of {day_label(awards.self_tests_due(resource.term))}.")
        yield Note(
            f"After the deadline a test can be moved or dropped until {NOTICE_BUSINESS_DAYS} "
            "Business Days before it, and none can be added."
        )

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        trials.set_schedule(by, values["enrollment"], values["tests"])


class ErsDispute(StatementDispute):
    key = "ers-dispute"
    program = "ers"
    title = "ERS settlement dispute"
    prefix = "ERD"
    section = "9.14.5"
    form_class = forms.ErsDisputeForm

    def on_filed(self, by: Viewer, dispute: Dispute, values: Values) -> None:
        run = values["statement"].run
        if run.type == RunType.TRUE_UP:
            due = business_calendar().add(operating_day(run.approved_at), 30)
            title, url = f"Resolve the ERS dispute {dispute.reference}", dispute.get_absolute_url()
            oblige(Role.REVIEWER, f"dispute:{dispute.pk}", title, due, "9.14.5(2)", url=url)

    def on_decided(self, by: Viewer | None, dispute: Dispute) -> None:
        meet(f"dispute:{dispute.pk}")


ALL = (
    *(Identification(), Offers(), SelfProvision(), AttachmentG()),
    *(Unavailability(), OutageEvidence(), SelfTests(), ErsDispute()),
)
