"""The registration forms, which an Administrator decides."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from portal.accounts import operations as accounts
from portal.accounts.models import Company, Kind, Role
from portal.accounts.viewer import Viewer
from portal.core.money import plain
from portal.core.seasons import MONTHS
from portal.deadlines.operations import notify
from portal.registry import forms, operations, queries
from portal.registry.models import Resource
from portal.submissions.filing_form import FilingForm
from portal.submissions.kinds import FilingKind, Note, Values
from portal.submissions.models import Submission
from portal.system import clock
from portal.system.daily import repeat_round


def _day(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


def _rating_checks(values: Values, nameplate: Decimal) -> Iterable[Note]:
    highest = max(forms.ratings_in(values).values())
    relation = "above" if highest > nameplate else "within"
    yield Note(
        f"The highest rating is {relation} the nameplate of {plain(nameplate)} MW.",
        highest > nameplate,
    )


def _still_theirs(submission: Submission) -> tuple[Resource, date]:
    """What a change is about, and its day. A sale may have been approved since it was filed."""
    resource = Resource.objects.select_for_update().get(pk=submission.content["resource"])
    effective = date.fromisoformat(submission.content["effective"])
    operations.check_owner(submission.filing_company, resource, effective)
    return resource, effective


class Registration(FilingKind):
    program = "portal"
    review_role = Role.ADMINISTRATOR
    filed_by: tuple[Kind, ...] = (Kind.RESOURCE_ENTITY,)

    def notes(self, form: FilingForm, values: Values) -> Iterable[Note]:
        yield Note("There is no deadline. Nothing changes until an Administrator approves it.")


class CompanyRegistration(Registration):
    key = "company-registration"
    title = "Company registration"
    prefix = "REG"
    purpose = (
        "Register a new company. You become its Security Administrator and Authorized "
        "Representative."
    )
    form_class = forms.CompanyRegistrationForm
    filed_by = ()

    def subject(self, values: Values) -> str:
        return str(values.get("name", ""))

    def checks(self, submission: Submission, values: Values) -> Iterable[Note]:
        yield Note("No registered company has this name or DUNS number.")
        yield Note(
            f"Confirm that {submission.created_by.email} speaks for this company.", warning=True
        )

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        company = accounts.add_company(by, **submission.content)
        accounts.join(submission.created_by, company, [Role.SECURITY_ADMINISTRATOR, Role.SIGNER])
        submission.company = company


class ResourceRegistration(Registration):
    key = "resource-registration"
    title = "Resource registration"
    prefix = "RES"
    purpose = "Register a Resource that you own, with its QSE and seasonal ratings."
    form_class = forms.ResourceRegistrationForm

    def subject(self, values: Values) -> str:
        return str(values.get("name", ""))

    def checks(self, submission: Submission, values: Values) -> Iterable[Note]:
        yield from _rating_checks(values, values["nameplate_mw"])
        yield Note(
            "Approval shows the filer and its QSE all telemetry under these names from the start "
            "date. Confirm that the Resource is theirs.",
            warning=values["start"] < clock.today(),
        )

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        content, qse = submission.content, Company.objects.get(pk=submission.content["qse"])
        as_filed = ("name", "kind", "fuel", "exclusion", "in_private_network", "units")
        resource = operations.register_resource(
            by,
            owner=submission.filing_company,
            qse=qse,
            start=date.fromisoformat(content["start"]),
            ratings=forms.ratings_in(content),
            nameplate_mw=Decimal(content["nameplate_mw"]),
            sgia_executed=_day(content["sgia_executed"]),
            commissioned=_day(content["commissioned"]),
            **{name: content[name] for name in as_filed},
        )
        notify(qse, f"You are registered as the QSE of {resource}", url=resource.get_absolute_url())
        repeat_round()


class RatingChange(Registration):
    key = "rating-change"
    title = "Change of seasonal ratings"
    prefix = "RAT"
    purpose = "Give a Resource new net maximum sustainable ratings from a date."
    form_class = forms.RatingChangeForm

    def initial(self, viewer: Viewer, query: Mapping[str, Any]) -> Mapping[str, Any]:
        today = clock.today()
        known: dict[str, Any] = {"effective": today}
        for resource in queries.owned(viewer.company, today):
            if str(resource.pk) == query.get("resource"):
                ratings = {name: resource.rating_on(name, today) for name in MONTHS}
                known |= {"resource": resource.pk} | {n: r.mw for n, r in ratings.items() if r}
        return known

    def checks(self, submission: Submission, values: Values) -> Iterable[Note]:
        return _rating_checks(values, values["resource"].nameplate_mw)

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        resource, effective = _still_theirs(submission)
        operations.set_ratings(by, resource, effective, forms.ratings_in(submission.content))
        repeat_round()


class PartyChange(Registration):
    key = "party-change"
    title = "Change of QSE or owner"
    prefix = "CHG"
    purpose = "Move a Resource to another QSE, or record its sale, from a date."
    form_class = forms.PartyChangeForm

    def on_approved(self, by: Viewer, submission: Submission) -> None:
        content, (resource, effective) = submission.content, _still_theirs(submission)
        operations.change_parties(
            by,
            resource,
            owner=Company.objects.get(pk=content["owner"]),
            qse=Company.objects.get(pk=content["qse"]),
            effective=effective,
        )
        repeat_round()
