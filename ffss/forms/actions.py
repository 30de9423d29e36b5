"""The forms of pages that run one operation."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms

from ffss.forms.fields import Choice, Megawatts
from ffss.models import Award, Deployment, Notice
from ffss.models.procurement import EDITIONS
from ffss.rules.terms import Winter
from portal.core.time import HOUR, Span, hour_ending
from portal.registry.models import Outage, Resource
from portal.system import clock
from portal.web.forms import (
    DayField,
    Form,
    HourField,
    HoursForm,
    MomentField,
    QuantityField,
    RecordField,
    TextField,
)


class RfpForm(Form):
    """A replacement RFP has a first day instead of seasons."""

    edition = forms.ChoiceField(choices=EDITIONS)
    season = forms.TypedChoiceField(label="First season", coerce=int)
    seasons = forms.IntegerField(label="Number of seasons", min_value=1, max_value=5, initial=1)
    first_day = DayField(label="First day of service")
    duration_hours = forms.IntegerField(
        label="Duration (hours)", min_value=1, max_value=2903, initial=48
    )
    budget = QuantityField(
        label="Budget ($)", places=2, min_value=Decimal(1), help_text="For all its seasons."
    )
    offer_cap = QuantityField(
        label="Offer cap ($/MW per hour)",
        places=2,
        min_value=Decimal("0.01"),
        max_value=Decimal(10_000),
    )
    qualify_by = DayField(
        label="Qualifications due", required=False, help_text="August 15 if left empty."
    )
    offers_by = DayField(label="Offers due", required=False, help_text="September 1 if left empty.")

    def __init__(self, *args: Any, replacement: bool = False, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        year = clock.today().year
        self.offer("season", [(one, str(Winter(one))) for one in range(year, year + 3)])
        for name in ("season", "seasons") if replacement else ("first_day",):
            del self.fields[name]
        for name in ("qualify_by", "offers_by") if replacement else ():
            self.fields[name].required, self.fields[name].help_text = True, ""

    def clean(self) -> dict[str, Any]:
        if "season" in self.cleaned_data:
            self.cleaned_data["first_day"] = Winter(self.cleaned_data.pop("season")).first_day
        return self.cleaned_data


class EndForm(Form):
    end = MomentField(label="Ends")


class WatchForm(Form):
    start = MomentField(label="Starts")
    end = MomentField(label="Expected to end")
    note = forms.CharField(
        label="Weather expected", max_length=300, help_text="The Market Notice says this."
    )


class ChangeWatchForm(EndForm):
    cancelled = forms.BooleanField(label="It was recorded in error: withdraw it", required=False)


def _optional_span(form: Form, first: str, last: str, *, hours: bool = False) -> Span | None:
    start, end = form.cleaned_data.pop(first, None), form.cleaned_data.pop(last, None)
    if start and end and start < end + HOUR * hours:
        return Span(start, end + HOUR * hours)
    if (start or end) and not {first, last} & set(form.errors):
        form.add_error(last, "Give both, in order, or neither.")
    return None


class DisruptionForm(Form):
    start = MomentField(label="Deploy from")
    reason = Choice(Deployment.Reason.choices)
    evidence = TextField(label="Evidence of the disruption")


class RequestForm(DisruptionForm):
    limitations = TextField(
        label="Environmental limitations",
        required=False,
        help_text="Any that could cut the deployment short.",
    )


class ApprovalForm(Form):
    start = MomentField(label="Deploy from")
    ruc_first = HourField(label="First hour of a RUC instruction", required=False)
    ruc_last = HourField(
        label="Last hour of that instruction",
        required=False,
        help_text="The hours that the VDI also covers are marked as cancelled.",
    )

    def clean(self) -> dict[str, Any]:
        self.cleaned_data["ruc"] = _optional_span(self, "ruc_first", "ruc_last", hours=True)
        return self.cleaned_data


class InstructionForm(DisruptionForm, ApprovalForm):
    field_order = ["start", "reason", "evidence"]


class OutcomeForm(Form):
    outcome = Choice(Deployment.Outcome.choices)
    cause = Choice(
        Deployment.Cause.choices, required=False, help_text="Needed if it failed or ran short."
    )
    average_hsl = QuantityField(
        label="Average telemetered HSL (MW)",
        required=False,
        help_text="If it ran, give this and the next two.",
    )
    average_instructed = QuantityField(label="Average instructed (MW)", required=False)
    average_generation = QuantityField(label="Average generation (MW)", required=False)
    off_from = MomentField(label="Went Off-Line", required=False)
    off_until = MomentField(
        label="Came back On-Line", required=False, help_text="Checked against approved maintenance."
    )

    def clean(self) -> dict[str, Any]:
        self.cleaned_data["off_line"] = _optional_span(self, "off_from", "off_until")
        return self.cleaned_data


class NoticeForm(Form):
    kind = Choice(
        [
            pair
            for pair in Notice.Kind.choices
            if pair[0] not in (Notice.Kind.UNAVAILABLE, Notice.Kind.SWITCH)
        ],
        label="Notice",
    )
    start = MomentField(
        label="Time",
        help_text="When it runs out, ran out or starts. Give a warning six hours ahead.",
    )
    end = MomentField(label="Until", required=False, help_text="For maintenance and restocking.")
    text = TextField(label="Details", required=False)


def _outage_type() -> Choice:
    return Choice(
        Outage.Type.choices,
        label="Unplanned outage",
        required=False,
        help_text="If it is one. Its facts and cause are public from day 4.",
    )


def _identified() -> MomentField:
    return MomentField(
        label="Change identified",
        required=False,
        help_text="If it was earlier than now. A plan is due within 60 minutes.",
    )


class AwardForm(Form):
    def __init__(self, *args: Any, award: Award, **kwargs: Any) -> None:
        self.award = award
        super().__init__(*args, **kwargs)


class UnavailableForm(AwardForm):
    resource = RecordField()
    start = MomentField(label="Unavailable from")
    end = MomentField(label="Expected back")
    text = forms.CharField(label="Cause", max_length=300)
    outage_type = _outage_type()
    transmission = forms.BooleanField(
        label="A transmission outage or limitation is the only cause", required=False
    )

    def prepare(self) -> None:
        self.offer("resource", Resource.objects.filter(pk__in=[r.pk for r in self.award.resources]))
        if not self.viewer.is_staff:
            del self.fields["transmission"]


class SwitchForm(AwardForm, HoursForm):
    field_order = ["alternate"]
    alternate = RecordField()
    hsl = Megawatts(label="The alternate's HSL (MW)")
    text = forms.CharField(label="Why the primary is out", max_length=300)
    outage_type = _outage_type()
    identified_at = _identified()

    def prepare(self) -> None:
        self.offer("alternate", self.award.offer.alternates.all())


class SuccessorForm(Form):
    alternate = RecordField(help_text="From then on it backs no other primary.")

    def __init__(self, *args: Any, choices: Sequence[Resource], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.offer("alternate", Resource.objects.filter(pk__in=[one.pk for one in choices]))


class RevocationForm(Form):
    agreement = Choice(label="Agreement that does not ensure firmness")
    reason = TextField()

    def __init__(self, *args: Any, agreements: dict[str, bool], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        named = [
            (name, name + " (certified)" * certified) for name, certified in agreements.items()
        ]
        self.offer("agreement", [("", "Choose…"), *named])


class PlanForm(AwardForm):
    """One day's hours, which may be repeated over the days that follow."""

    through = DayField(label="Repeat these hours through", required=False)
    identified_at = _identified()
    outage_type = _outage_type()
    outage_cause = forms.CharField(label="Cause of the outage", max_length=300, required=False)

    def __init__(self, *args: Any, day: date, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.day, self.starts = day, Span.of_days(day).hours()
        self.details = list(self)
        for ending in map(hour_ending, self.starts):
            self.fields[f"available_{ending}"] = forms.BooleanField(
                label=f"HE {ending} available", required=False
            )
            self.fields[f"hsl_{ending}"] = QuantityField(label=f"HE {ending} HSL", required=False)

    @property
    def grid(self) -> list[tuple[forms.BoundField, forms.BoundField]]:
        return [
            (self[f"available_{he}"], self[f"hsl_{he}"]) for he in map(hour_ending, self.starts)
        ]

    def clean(self) -> dict[str, Any]:
        values, typed = self.cleaned_data, {}
        for ending in map(hour_ending, self.starts):
            available, hsl = values.pop(f"available_{ending}"), values.pop(f"hsl_{ending}", None)
            if available and not hsl and f"hsl_{ending}" not in self.errors:
                self.add_error(f"hsl_{ending}", "An available hour needs an HSL above 0.")
            typed[ending] = (available, hsl or Decimal(0))
        through = values.pop("through", None) or self.day
        if not self.day <= through <= self.award.winter.last_day:
            self.add_error("through", "Choose a day from this one to the end of the season.")
            through = self.day
        if values.get("outage_type") and not values.get("outage_cause"):
            self.add_error("outage_cause", "An unplanned outage needs its cause.")
        # The 23-hour day has no Hour Ending 3 to repeat, so the hour before stands in.
        starts = Span.of_days(self.day, through).hours()
        values["hours"] = {start: typed.get(hour_ending(start), typed[2]) for start in starts}
        return values
