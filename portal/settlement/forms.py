from typing import Any

from django import forms

from portal import programs
from portal.settlement.models import RunType, settlers
from portal.system import clock
from portal.web.forms import Form, TextField


class RunForm(Form):
    period = forms.ChoiceField(
        label="Program and period", help_text="A period is listed once it has ended."
    )
    type = forms.TypedChoiceField(label="Run", choices=RunType.choices, coerce=RunType)
    reason = TextField(required=False, help_text="Needed for a Resettlement.")

    def prepare(self) -> None:
        self.periods = {
            f"{key}/{period.key}": (settler, period)
            for key, settler in settlers().items()
            for period in settler.periods(clock.today())
        }
        labels = [
            (k, f"{programs.name_of(s.program)}: {p.label}") for k, (s, p) in self.periods.items()
        ]
        self.offer("period", [("", "Choose…"), *labels])

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("type") == RunType.RESETTLEMENT and not values.get("reason"):
            self.add_error("reason", "Say what the Resettlement corrects.")
        if "period" in values:
            values["settler"], values["period"] = self.periods[values["period"]]
        return values
