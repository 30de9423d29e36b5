"""The forms that run one operation, unsigned."""

import re

from django import forms

from ers.models import BaselineType, TimePeriod
from portal.system import clock
from portal.web.forms import DayField, Form, MomentField, QuantityField, ReasonForm, TextField


class RfpForm(Form):
    first_day = DayField(label="First day of the term")
    last_day = DayField(label="Last day of the term")
    closes_at = MomentField(label="Offers close")
    award_by = DayField(label="Awards by")


class LimitsForm(Form):
    mw_limit = QuantityField(label="MW limit", places=3, required=False)
    cost_limit = QuantityField(label="Cost limit ($)", places=2, required=False)


class TimePeriodForm(LimitsForm):
    name = forms.CharField(max_length=20)
    days = forms.ChoiceField(choices=TimePeriod.DAYS)
    endings = forms.CharField(
        label="Hours Ending",
        max_length=100,
        required=False,
        help_text="Such as “6-9, 17”. Leave it empty for the hours that no other period has.",
    )
    field_order = ["name", "days", "endings"]

    def clean_endings(self) -> list[int]:
        endings: list[int] = []
        for part in filter(str.strip, self.cleaned_data["endings"].split(",")):
            run = re.fullmatch(r"\s*([0-9]{1,2})\s*(?:(?:-|–|to)\s*([0-9]{1,2})\s*)?", part)
            if not run or not 1 <= int(run[1]) <= int(run[2] or run[1]) <= 24:
                raise forms.ValidationError("Give hours from 1 to 24, like “6-9, 17”.")
            endings += range(int(run[1]), int(run[2] or run[1]) + 1)
        return endings


class BaselineForm(Form):
    baseline = forms.ChoiceField(choices=BaselineType.choices, help_text="One for all its sites.")


class OtherBaselineForm(ReasonForm):
    baseline = forms.ChoiceField(label="More accurate baseline", choices=BaselineType.choices[:-1])
    field_order = ["baseline"]


class ConsentForm(Form):
    consent = forms.BooleanField(label="We consent to the reassignment", required=False)


class DualCommitmentForm(ReasonForm):
    found = forms.BooleanField(label="It was dually committed", required=False, initial=True)
    field_order = ["found"]


class ReductionForm(Form):
    mw = QuantityField(label="MW", places=3)


class OfferLimitForm(ReasonForm):
    mw = QuantityField(
        label="Most MW to award",
        places=3,
        required=False,
        help_text="0 rejects the offer. Leave it empty to lift a limit.",
    )
    field_order = ["mw"]


class RenewalForm(Form):
    time_periods = forms.MultipleChoiceField(
        label="Time Periods", required=False, widget=forms.CheckboxSelectMultiple
    )

    def __init__(self, *args: object, names: list[str], **kwargs: object) -> None:
        super().__init__(*args, **kwargs)  # type: ignore[arg-type]
        self.offer("time_periods", [(name, name) for name in names])


class WhenForm(Form):
    when = MomentField(label="Time", initial=clock.now)


class LevelForm(WhenForm):
    level = forms.TypedChoiceField(
        coerce=int, choices=[*((n, f"EEA Level {n}") for n in (1, 2, 3)), (0, "The EEA has ended")]
    )
    field_order = ["level"]


class DeploymentForm(WhenForm):
    by_group = forms.BooleanField(label="Call Group 1 only, for now", required=False)


class TrialForm(Form):
    start = MomentField(label="VDI", initial=clock.now)
    end = MomentField(label="Release")


class DecisionForm(Form):
    count = forms.IntegerField(label="Terms of suspension", min_value=0, help_text="0 excuses it.")
    recoup = forms.BooleanField(label="Recoup the term's payments", required=False)
    reason = TextField(
        label="Reasons and mitigating factors",
        help_text="Such as equipment failure, Force Majeure, or a fault that was the QSE's own.",
    )


class FindingsForm(Form):
    findings = TextField(help_text="On effectiveness and benefits. This becomes Public.")
