"""The forms of the smaller filings, and of the fuel replacement claim."""

from datetime import date
from decimal import Decimal
from typing import Any

from django import forms

from ffss.forms.fields import Choice, Name
from ffss.models import Contract, Deployment
from ffss.operations import claims
from ffss.queries import records
from ffss.rules.fee import replacement_cost
from ffss.rules.terms import TESTING
from portal.core.errors import Refused
from portal.core.workings import Working
from portal.disputes.forms import ContactForm
from portal.registry import queries as registry
from portal.registry.models import GENERATING
from portal.submissions.filing_form import FilingForm
from portal.system import clock
from portal.web.forms import DayField, MomentField, QuantityField, RecordField, TextField


class ResourceForm(FilingForm):
    resource = RecordField(label="Generation Resource")

    def prepare(self) -> None:
        self.offer("resource", registry.resources(self.viewer).filter(kind__in=GENERATING))


class ContractForm(ResourceForm):
    name = Name(
        label="Name of the agreement", help_text="As the QSE gives it on the qualification form."
    )
    type = Choice(
        [
            ("storage", "Firm Gas Storage Agreement"),
            ("transport", "Firm Transportation Agreement"),
            ("bundled", "Bundled supply, storage and transportation"),
        ],
        label="Kind of agreement",
    )
    counterparty = Name(label="Pipeline or storage provider")
    change = TextField(
        label="What has changed",
        required=False,
        help_text="If an earlier form of it was certified.",
    )


class MaterialChangeForm(ResourceForm):
    changed_on = DayField(label="Date of the change")
    contract = RecordField(
        label="Qualified Contract that it affects",
        required=False,
        help_text="Its certification ends, and it needs a new one.",
    )
    description = TextField(label="What changed")

    def prepare(self) -> None:
        super().prepare()
        own = Contract.objects.filter(resource__in=registry.resources(self.viewer), changed_on=None)
        self.offer("contract", own.select_related("resource"))

    def clean_changed_on(self) -> date:
        changed: date = self.cleaned_data["changed_on"]
        if changed > clock.today():
            raise forms.ValidationError("This day has not come yet.")
        return changed

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("contract") and values["contract"].resource != values.get("resource"):
            self.add_error("contract", "This contract is for another Resource.")
        return values


_SUPPLY = "For a pipeline or storage facility: from the gas day before the event to the one after."


class ForceMajeureForm(ResourceForm):
    start = MomentField(label="The event began")
    end = MomentField(label="It ended", required=False)
    basis = Choice(
        [
            ("resource", "An event at the Resource"),
            ("supply", "Its pipeline or storage facility was unavailable"),
        ],
        label="Basis",
    )
    description = TextField(label="The event, in full")
    effect = TextField(label="How, why and how far it affected the Resource")
    heat_rate = QuantityField(label="Heat rate (MMBtu/MWh)", places=3)
    nominations = TextField(
        label="Nominations and no-notice deliveries",
        help_text=(
            "From the gas day before the event to the day after. Write “None” if it burns no "
            "pipeline gas."
        ),
    )
    inventory = TextField(label="Storage inventory levels", required=False, help_text=_SUPPLY)
    flows = TextField(label="Capacity and flow data", required=False, help_text=_SUPPLY)

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("end") and values["end"] <= values.get("start", values["end"]):
            self.add_error("end", "The end must be later than the start.")
        if values.get("basis") == "supply":
            section = f"(Section {TESTING}(23)(b))"
            for name in ("inventory", "flows"):
                if not values.get(name):
                    self.add_error(
                        name, forms.ValidationError(f"This basis needs it {section}.", "required")
                    )
            if not (self.submission and self.submission.attachments.filter(removed=False)):
                message = (
                    "Attach the agreements, the nominations and the operator's force majeure notice"
                )
                self.add_error("basis", forms.ValidationError(f"{message} {section}.", "required"))
        return values


class CorrectivePlanForm(FilingForm):
    decertification = RecordField(label="Decertified Resource")
    causes = TextField(label="What went wrong")
    actions = TextField(label="Actions taken to correct it")

    def prepare(self) -> None:
        self.offer(
            "decertification", records.decertifications(self.viewer).filter(recertified_at=None)
        )


def claimed(values: Any) -> Working | None:
    given = [
        values.get(name) for name in ("consumed", "purchased", "paid", "day_ahead", "real_time")
    ]
    if None in given:
        return None
    return replacement_cost(given[0], given[1], given[2], given[3] + given[4])


class FuelClaimForm(ContactForm):
    deployment = RecordField()
    unit = Choice(
        [(name, name) for name in ("gallons", "barrels", "Mcf", "MMBtu")], label="Unit of fuel"
    )
    consumed = QuantityField(
        label="Fuel consumed", min_value=Decimal("0.1"), help_text="In the deployment's hours."
    )
    heat_content = QuantityField(
        label="Heat content (MMBtu per unit)", places=4, min_value=Decimal("0.0001")
    )
    equation = TextField(
        label="Input-output equation",
        help_text="Or say which attachment lets ERCOT verify the fuel consumed.",
    )
    purchased = QuantityField(label="Fuel purchased to replace it", min_value=Decimal("0.1"))
    paid = QuantityField(label="Paid for that fuel, with fees ($)", places=2)
    day_ahead = QuantityField(
        label="Day-Ahead energy revenue ($)",
        places=2,
        help_text="Of this Resource, in the deployment's hours.",
    )
    real_time = QuantityField(
        label="Real-Time imbalance revenue ($)",
        places=2,
        min_value=None,
        help_text="Negative if it was a charge.",
    )
    officer = forms.BooleanField(
        label="The person who signs this is an officer or executive who can bind the QSE"
    )

    def prepare(self) -> None:
        super().prepare()
        self.offer(
            "deployment", records.deployments(self.viewer).filter(status=Deployment.Status.CLOSED)
        )
        self.fields["deployment"].help_text = "Those whose outcome ERCOT has recorded."

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if (cost := claimed(values)) and not cost.value:
            self.add_error(
                "paid", "Energy revenue has already recovered this cost (Section 6.6.14.1(2))."
            )
        elif cost and cost.value >= 10**10:
            self.add_error("paid", "This is too large. Check the amounts.")
        try:
            if "deployment" in values:
                claims.check_no_other(values["deployment"], self.submission)
        except Refused as refusal:
            self.refuse(refusal)
        return values
