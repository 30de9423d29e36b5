"""The signed forms that lead to an award."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from ffss.forms.offer import OfferForm, other_offer
from ffss.forms.qualification import QualificationForm, check_against_telemetry, need_of
from ffss.forms.reports import ContractForm
from ffss.models import Contract, Decertification, Offer, Qualification, Rfp
from ffss.operations.common import review_later
from ffss.queries import records
from ffss.rules.procurement import fuel_needed
from ffss.rules.qualification import same_name
from ffss.rules.terms import TEST_LENGTH, TESTING, Winter
from portal.accounts.models import Kind, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import dollars, plain
from portal.core.time import Span, day_label, deadline_label
from portal.deadlines import operations as deadlines
from portal.submissions.filing_form import FilingForm
from portal.submissions.kinds import FilingKind, Note, Values
from portal.submissions.models import Status, Submission
from portal.system import audit, clock


def _agreements(values: Values) -> list[str]:
    if values["path"] != Qualification.Path.CONTRACTED_GAS:
        return []
    names = [values["storage_agreement"], *(row["name"] for row in values["transport"])]
    return list(dict.fromkeys(filter(None, names)))


def _own_tests(viewer: Viewer, query: Mapping[str, Any]) -> QuerySet[Qualification]:
    """The approved tests of the Resource that a link names."""
    named = str(query.get("resource", ""))
    own = records.qualifications(viewer).filter(submission__status=Status.APPROVED)
    return own.filter(resource__pk=named) if named.isdecimal() and len(named) < 10 else own.none()


def _qualified(viewer: Viewer, winter: Winter) -> Iterator[Note]:
    """Alternates must share a source of fuel, so both forms show what has been named."""
    named = [
        f"{test.resource}, {plain(test.tested_mw)} MW on “{test.fuel_source}”"
        for test in records.latest_qualifications(viewer, winter).values()
        if test.submission.status == Status.APPROVED
    ]
    if named:
        yield Note(f"Qualified for {winter}: {'; '.join(named)}.")


class QualificationFiling(FilingKind):
    key = "ffss-qualification"
    program = "ffss"
    title = "FFSS qualification form"
    prefix = "FQ"
    purpose = (
        "Show that a Resource can run on reserved fuel: each year before you offer it, and again "
        "after a decertification."
    )
    section = f"{TESTING}(5)"
    form_class = QualificationForm
    filed_by = (Kind.QSE,)
    fixed_fields = ("resource", "period")
    review_business_days = 5

    def initial(self, viewer: Viewer, query: Mapping[str, Any]) -> Mapping[str, Any]:
        """What does not change from year to year comes from the Resource's last form."""
        last = _own_tests(viewer, query).last()
        kept = ("path", "fuel_source", "heat_rate", "lsl")
        known = {name: getattr(last, name) for name in kept} if last else {}
        return {**known, **super().initial(viewer, query)}

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        if values.get("period"):
            rfp, winter = QualificationForm.period_named(values["period"])
            yield Note(
                f"Deadline: end of {day_label(rfp.qualify_by)}. After that the Resource cannot be "
                "offered in this RFP. One that holds an award may test again at any time."
            )
            yield from _qualified(form.viewer, winter)
        if need := need_of(values):
            yield Note(
                f"{plain(need.mw)} MW needs {plain(need.in_all)} MMBtu for {need.hours} hours, "
                f"and {plain(need.daily)} MMBtu a day."
            )
        # These have no field to stand beside, so they show here as one types.
        for error in form.non_field_errors().as_data() if form.is_bound else ():
            if error.code != "rows":
                yield Note(error.messages[0], True)

    def checks(self, submission: Submission, values: Values) -> Iterator[Note]:
        resource, start = values["resource"], values["tested_at"]
        average, _ = records.telemetry(resource, Span(start, start + TEST_LENGTH))
        if average is None:
            yield Note(
                "No net output telemetry is loaded for the test. Any that is loaded by then is "
                "checked when you approve.",
                True,
            )
        else:
            yield Note(f"Telemetry averages {plain(average)} MW over the 60 minutes.")
        over = values["tested_mw"] > resource.nameplate_mw
        yield Note(
            f"The average is {'above' if over else 'within'} the nameplate of "
            f"{plain(resource.nameplate_mw)} MW.",
            over,
        )
        yield Note("The fuel is enough for the duration.")
        if names := _agreements(values):
            yield Note("The agreements cover the season, and form an unbroken chain to the plant.")
            certified = records.certified_names(resource)
            for name in names:
                known = same_name(name) in certified
                yield Note(f"{name} is {'a' if known else 'not a'} Qualified Contract.", not known)

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        _, winter = QualificationForm.period_named(values["period"])
        copied = ("resource", "path", "fuel_source", "tested_at", "tested_mw", "lsl", "heat_rate")
        facts = {name: values[name] for name in copied} | {
            "season": winter.year,
            "fuel": values["storage_capacity"],
            "daily_fuel": None,
            "agreements": _agreements(values),
        }
        if values["path"] == Qualification.Path.CONTRACTED_GAS:
            carried = [row["daily_quantity"] for row in values["transport"]]
            facts["fuel"] = min(values["storage_capacity"], values["gas_owned"])
            facts["daily_fuel"] = min(values["daily_withdrawal"], *carried)
        Qualification.objects.update_or_create(submission=submission, defaults=facts)
        deadlines.meet(f"ffss:test:{winter.year}:{values['resource'].pk}")

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        test = Qualification.objects.get(submission=submission)
        hour, self_test = (
            Span(test.tested_at, test.tested_at + TEST_LENGTH),
            submission.content["shown_by"] == "self_test",
        )
        check_against_telemetry(test.resource, hour, test.tested_mw, self_test=self_test)
        for award in records.awards_naming(test.resource).filter(season=test.season):
            summary = f"{test.resource} has tested at {plain(test.tested_mw)} MW"
            audit.record(by, "ffss.tested", summary, target=award, company=award.qse)
            review_later(award)
        for one in Decertification.objects.filter(resource=test.resource, recertified_at=None):
            review_later(one.award)

    def on_ended(self, by: Viewer | None, submission: Submission) -> None:
        test = Qualification.objects.get(submission=submission)
        deadlines.reopen(f"ffss:test:{test.season}:{test.resource_id}")


class ContractCertification(FilingKind):
    key = "ffss-contract"
    program = "ffss"
    title = "FFSS Qualified Contract certification"
    prefix = "FQC"
    purpose = "Ask ERCOT to certify a gas storage or transportation agreement. It is voluntary."
    section = f"{TESTING}(4)"
    form_class = ContractForm
    filed_by = (Kind.RESOURCE_ENTITY,)
    evidence = "the form of the agreement"

    def subject(self, values: Values) -> str:
        return ", ".join(str(values[name]) for name in ("resource", "name") if values.get(name))

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        yield Note(
            "There is no deadline. An award is not revoked for the terms of a certified "
            "agreement. After a material change it needs certifying again. The agreement is "
            "never made public."
        )

    def outcome(self, submission: Submission) -> Iterator[Note]:
        for contract in Contract.objects.filter(submission=submission):
            if contract.changed_on:
                yield Note(
                    f"A material change on {day_label(contract.changed_on)} ended this "
                    "certification. File the new form of the agreement.",
                    True,
                )
            else:
                yield Note(f"{contract.name} is an FFSS Qualified Contract.")

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        content = submission.content
        Contract.objects.create(
            submission=submission, resource_id=content["resource"], name=content["name"]
        )


class OfferFiling(FilingKind):
    key = "ffss-offer"
    program = "ffss"
    title = "FFSS Offer Submission Form"
    prefix = "FO"
    purpose = "Offer a qualified Resource, with up to three alternates, in an open RFP."
    section = "3.14.5(3)"
    form_class = OfferForm
    filed_by = (Kind.QSE,)
    fixed_fields = ("rfp", "resource")
    review_role = Role.ANALYST
    review_business_days = 20

    def initial(self, viewer: Viewer, query: Mapping[str, Any]) -> Mapping[str, Any]:
        latest = Rfp.objects.filter(offers_by__gte=clock.today()).first()
        known: dict[str, object] = {"rfp": latest and latest.pk}
        if test := _own_tests(viewer, query).last():
            known["mw"] = test.tested_mw
        return {**known, **super().initial(viewer, query)}

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        if rfp := values.get("rfp"):
            yield Note(
                f"Deadline: {deadline_label(rfp.closes)}. Until then you can amend or withdraw "
                "the offer, and not even ERCOT staff can see it. A later one is refused."
            )
            yield Note(
                f"The offer cap is {dollars(rfp.offer_cap)}, and the duration "
                f"{rfp.duration_hours} hours."
            )
            yield from _qualified(form.viewer, rfp.winters[0])
            resource, mw = values.get("resource"), values.get("mw")
            if resource and mw and (test := records.qualification_of(resource, rfp.winters[0])):
                needed = fuel_needed(mw, test.heat_rate, rfp.duration_hours)
                yield Note(f"{plain(mw)} MW from {resource} needs {plain(needed)} MMBtu of fuel.")
        yield Note(
            "With the awards, the Resources, the price and the MW become public. Nothing else on "
            "this form ever does."
        )

    def checks(self, submission: Submission, values: Values) -> Iterator[Note]:
        yield Note("Each Resource is qualified for the MW, and the fuel covers the duration.")
        yield Note("Offers are awarded together, on the RFP's page.")
        if values["limitations"]:
            yield Note("The QSE has named limitations.", True)

    def sealed_until(self, values: Values) -> datetime:
        closes: datetime = values["rfp"].closes
        return closes

    def on_submitted(self, by: Viewer, submission: Submission, values: Values) -> None:
        rfp, resource = Rfp.objects.select_for_update().get(pk=values["rfp"].pk), values["resource"]
        # The close may have come, or the award been made, since the form was checked.
        if submission.updated_at >= rfp.closes or rfp.awarded_at:
            raise Refused(f"This RFP closed on {day_label(rfp.offers_by)}.")
        test = records.qualification_of(resource, rfp.winters[0])
        if (taken := other_offer(resource, rfp, submission.pk, by.own_company.pk)) or not test:
            raise Refused(taken)
        copied = ("mw", "price", "emission_hours", "restock_hours")
        facts = {name: values[name] for name in copied} | {
            "rfp": rfp,
            "qse": submission.company,
            "primary": resource,
            "fuel": values["fuel"] - (values["black_start_fuel"] or 0),
            "lsl": test.lsl,
            "tested_mw": test.tested_mw,
            "signed_at": submission.updated_at,
        }
        offer, _ = Offer.objects.update_or_create(submission=submission, defaults=facts)
        offer.alternates.set(values["alternates"])

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        if not Offer.objects.get(submission=submission).accepted:
            raise Refused("Offers are awarded together. Open the RFP, and issue its awards.")

    def on_ended(self, by: Viewer | None, submission: Submission) -> None:
        closed = clock.now() >= Offer.objects.get(submission=submission).rfp.closes
        if closed and submission.status == Status.WITHDRAWN:
            raise Refused("The RFP has closed, so the offer binds you.")
