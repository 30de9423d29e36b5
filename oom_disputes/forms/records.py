from typing import Any

from django import forms

from oom_disputes.models import BoardSession, Claim, CostLine, Profile, Service
from oom_disputes.rules.terms import CATEGORIES
from portal.core.time import Span, operating_day
from portal.registry.models import Resource
from portal.registry.queries import resources
from portal.system import clock
from portal.web.forms import DayField, Form, MomentField, QuantityField, RecordField, TextField


class ProfileForm(Form):
    resource = RecordField()
    effective = DayField(label="From")
    zone = forms.ChoiceField(
        label="Congestion Zone", choices=[("", "Choose…"), *Profile.Zone.choices]
    )
    category = forms.ChoiceField(
        label="Resource Category",
        choices=[("", "None: it is a Load"), *CATEGORIES.items()],
        required=False,
    )
    aggregated = forms.BooleanField(
        label="It is an Aggregated Unit",
        required=False,
        help_text=(
            "Its registered units are instructed one by one, and metered and planned together."
        ),
    )

    def prepare(self) -> None:
        self.offer("resource", resources(self.viewer).exclude(kind=Resource.Kind.STORAGE))


class InstructionForm(Form):
    resource = RecordField(help_text="Listed once it has a Congestion Zone.")
    unit = forms.CharField(
        max_length=100, required=False, help_text="For an Aggregated Unit: which of its units."
    )
    service = forms.ChoiceField(choices=[("", "Choose…"), *Service.choices])
    start = MomentField()
    end = MomentField(
        help_text=(
            "OOMC counts for every hour that it touches, and energy for every 15-minute interval."
        )
    )
    mw = QuantityField(
        label="MW",
        places=3,
        help_text="For OOMC, the capacity awarded. For energy, how far from the Resource Plan.",
    )
    online = forms.BooleanField(
        label="It was already On-line",
        required=False,
        help_text="OOMC pays for a start only if it was not. Zonal OOME needs it to be.",
    )

    def prepare(self) -> None:
        self.offer("resource", Resource.objects.filter(pk__in=Profile.objects.values("resource")))

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("start") and values.get("end"):
            values["span"] = Span(values.pop("start"), values.pop("end"))
        return values


class DayForm(Form):
    day = DayField(label="Operating Day")


class _DecisionForm(Form):
    decision = forms.ChoiceField()
    documents = forms.ChoiceField(
        label="Attachment that supports it",
        required=False,
        help_text="The QSE named none for this cost. Choose one if it is attached all the same.",
    )
    amount = QuantityField(
        label="Amount allowed ($)", places=2, required=False, help_text="Only to reduce it."
    )
    comment = TextField(
        label="Reason or request",
        required=False,
        help_text="The QSE sees this. It is needed unless you allow the whole cost.",
    )
    version = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, *args: Any, line: CostLine, **kwargs: Any) -> None:
        self.line = line
        super().__init__(*args, **kwargs)
        attached = [one.name for one in line.claim.dispute.submission.signed.attachments.all()]
        self.offer("documents", [("", "None"), *zip(attached, attached, strict=True)])
        if line.documents or not attached:
            del self.fields["documents"]

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if "decision" in values and "amount" in values:
            if values["decision"] == "reduce" and values["amount"] is None:
                self.add_error("amount", "Give the amount that is allowed.")
            elif values["decision"] != "reduce" and values["amount"] is not None:
                self.add_error("amount", "Leave this empty, or choose to reduce the cost.")
        return values


class VerifyForm(_DecisionForm):
    further_excess = QuantityField(
        label="Further excess payment ($)",
        places=2,
        required=False,
        help_text=(
            "OOME Down that the wind speeds do not support, beyond what the file itself shows."
        ),
    )

    def prepare(self) -> None:
        self.offer(
            "decision",
            {
                "": "Choose…",
                "accept": "Accept",
                "reduce": "Reduce",
                "refuse": "Refuse",
                "ask": "Ask for documents",
            },
        )
        self.initial["further_excess"] = self.line.claim.further_excess or None
        if self.line.claim.kind != Claim.Kind.WIND:
            del self.fields["further_excess"]


class BoardDecisionForm(_DecisionForm):
    session = RecordField(
        label="Executive Session", help_text="A session is listed from the day that it is held."
    )

    field_order = ["session"]

    def prepare(self) -> None:
        filed = operating_day(self.line.claim.dispute.submission.submitted_at or clock.now())
        held = BoardSession.objects.filter(day__range=(filed, clock.today()))
        self.offer("session", held)
        self.initial["session"] = held.last()
        self.offer(
            "decision",
            {
                "": "Choose…",
                "approve": "Approve",
                "reduce": "Reduce and approve",
                "refuse": "Refuse",
            },
        )


class SessionForm(Form):
    day = DayField(label="Day of the meeting")


class RevisionForm(Form):
    number = forms.CharField(label="Number of the request", max_length=30)


class AdoptionForm(Form):
    effective = DayField(label="In effect from")
    name = forms.CharField(
        label="Name of the cost in the Protocols",
        max_length=100,
        required=False,
        help_text="Needed for an “Other” cost. Every QSE will see it.",
    )


class CertificationForm(Form):
    name = forms.CharField(label="Your name", max_length=150)
    title = forms.CharField(label="Your title", max_length=150)
    agree = forms.BooleanField(label="I make the certification")
    version = forms.IntegerField(widget=forms.HiddenInput)
