from decimal import Decimal
from typing import Any

from django import forms

from portal.core.time import day_label
from portal.disputes.models import Dispute, DisputeType, Resolution
from portal.settlement import queries as settlement
from portal.settlement.models import settlers
from portal.submissions.filing_form import FilingForm
from portal.submissions.models import filing_kinds
from portal.submissions.queries import attachments
from portal.system import files
from portal.web.forms import DayField, Form, QuantityField, RecordField, TextField


class ContactForm(FilingForm):
    """What every dispute and claim holds. The contact comes last, pre-filled."""

    contact_name = forms.CharField(label="Contact person", max_length=150)
    contact_details = forms.CharField(
        max_length=200, help_text="An e-mail address, a telephone number, or both."
    )

    below_rows: tuple[str, ...] = ("contact_name", "contact_details")

    def prepare(self) -> None:
        for name in ("contact_name", "contact_details"):
            self.fields[name] = self.fields.pop(name)
        if self.viewer.user:
            self.initial.setdefault("contact_name", self.viewer.user.name)
            self.initial.setdefault("contact_details", self.viewer.user.email)


def _has_claim_form(program: str) -> bool:
    """A cost filed as an ordinary dispute would escape that form's rules, and be paid twice."""
    kinds = filing_kinds().values()
    return any(one.program == program and getattr(one, "claims_costs", False) for one in kinds)


class DisputeForm(ContactForm):
    statement = RecordField()
    line = RecordField(label="Statement line", required=False, widget=forms.HiddenInput)
    charge_code = forms.ChoiceField(label="Charge Type", help_text="One for each dispute.")
    first_day = DayField(label="First Operating Day")
    last_day = DayField(label="Last Operating Day", help_text="In the same month as the first.")
    hours = forms.CharField(
        max_length=200, initial="All", help_text="Such as “HE 18 to 20”, or “All”."
    )
    resource = forms.CharField(max_length=100, required=False)
    amount = QuantityField(
        label="Amount disputed ($)",
        places=2,
        min_value=Decimal("0.01"),
        error_messages={"min_value": "Enter an amount above 0."},
        help_text="By how much the statement should change in your favor.",
    )
    type = forms.TypedChoiceField(
        label="Type of dispute",
        choices=DisputeType.choices,
        coerce=DisputeType,
        help_text="For wrong data, attach a file with the right values.",
    )
    reasons = TextField()

    # The key of the filing kind. It is offered the statements of the programs that name it.
    kind_key = "dispute"

    def prepare(self) -> None:
        super().prepare()
        served = {key: one for key, one in settlers().items() if one.dispute_kind == self.kind_key}
        self.offer("statement", settlement.statements(self.viewer).filter(run__program__in=served))
        self.offer("line", settlement.lines(self.viewer))
        names = {
            c.code: f"{c.name} ({c.code})" for one in served.values() for c in one.all_charge_types
        }
        self.offer("charge_code", [("", "Choose…"), *names.items()])

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        statement, code, line = (
            values.get("statement"),
            values.get("charge_code"),
            values.get("line"),
        )
        first, last = values.get("first_day"), values.get("last_day")
        if line and (line.statement, line.charge_code) != (statement, code):
            values["line"] = None
        if first and last and last < first:
            self.add_error("last_day", "The last day must not be before the first.")
        elif first and last and (first.year, first.month) != (last.year, last.month):
            self.add_error(
                "last_day",
                "The days of a dispute must lie in one month. File another dispute for each "
                "further month.",
            )
        if statement:
            run = statement.run
            if code and code not in [one.code for one in run.settler.all_charge_types]:
                self.add_error("charge_code", f"Choose a Charge Type of {run.program_name}.")
            if values.get("type") == DisputeType.COST and _has_claim_form(run.program):
                self.add_error(
                    "type",
                    f"{run.program_name} has a form of its own for costs. Choose it under New "
                    "filing.",
                )
            for name in ("first_day", "last_day"):
                if values.get(name) and not run.first_day <= values[name] <= run.last_day:
                    self.add_error(
                        name,
                        f"This statement covers {day_label(run.first_day)} to "
                        f"{day_label(run.last_day)}. Choose one of those days.",
                    )
        return values


class QuestionForm(Form):
    question = TextField(label="Data that you need")


class CorrectionForm(Form):
    attachment = forms.TypedChoiceField(
        label="A file that the QSE attached", coerce=int, required=False
    )
    file = forms.FileField(
        label="Or a file of your own",
        required=False,
        help_text="In any layout that Market data takes.",
    )

    def __init__(self, *args: Any, dispute: Dispute, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.attached = {one.pk: one for one in attachments(self.viewer, dispute.submission)}
        self.offer(
            "attachment", [("", "Choose…"), *((pk, one.name) for pk, one in self.attached.items())]
        )

    def clean(self) -> dict[str, Any]:
        chosen, file = self.cleaned_data.get("attachment"), self.cleaned_data.get("file")
        if file and not chosen:
            return {
                "path": files.path(files.put(file.chunks())),
                "name": files.safe_name(file.name),
            }
        if chosen and not file:
            return {
                "path": files.path(self.attached[chosen].checksum),
                "name": self.attached[chosen].name,
            }
        raise forms.ValidationError("Choose either an attachment or a file of your own.")


class ResolutionForm(Form):
    resolution = forms.TypedChoiceField(
        choices=[("", "Choose…"), *Resolution.choices], coerce=Resolution
    )
    amount = QuantityField(
        label="Cost to pay ($)",
        places=2,
        required=False,
        help_text="Besides any part that is granted already. Load is charged the same.",
    )
    corrected = forms.BooleanField(
        label="The input has been corrected elsewhere",
        required=False,
        help_text=(
            "No corrected data is prepared on this dispute. To grant it, first have the record "
            "or the market data changed."
        ),
    )
    explanation = TextField(label="Reasons", help_text="The QSE sees this. Name any exceptions.")
    version = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, *args: Any, dispute: Dispute, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.dispute = dispute
        if dispute.type != DisputeType.COST:
            del self.fields["amount"]
        if dispute.type == DisputeType.COST or dispute.corrections.filter(batch=None).exists():
            del self.fields["corrected"]

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if not values.pop("corrected", True) and values.get("resolution") != Resolution.DENIED:
            self.add_error(
                "corrected",
                "A grant would change nothing yet. Go back to correct the data, or tick this box.",
            )
        if "amount" in values and "resolution" in values:
            if values["resolution"] == Resolution.DENIED and values["amount"]:
                self.add_error("amount", "A denial pays nothing. Leave this empty.")
            elif (
                values["resolution"] != Resolution.DENIED
                and not values["amount"]
                and not self.dispute.grants.exists()
            ):
                self.add_error("amount", "Give the cost that ERCOT is to pay.")
        return values


class AdrForm(Form):
    position = TextField(
        label="Your position",
        help_text=(
            "It becomes public when the proceeding ends, unless this is a cost claim or you "
            "marked the dispute as protected."
        ),
    )
    protected_detail = TextField(
        label="Protected Information",
        required=False,
        help_text=(
            "Amounts, meter data, costs and anything else that must stay between you and ERCOT."
        ),
    )
