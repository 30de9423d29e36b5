"""The portal's form fields, and the page that shows one form and runs one operation."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.core.validators import MaxValueValidator, MinValueValidator
from django.forms.renderers import TemplatesSetting
from django.http import HttpResponse
from django.shortcuts import redirect, render

from portal.accounts.viewer import Viewer
from portal.core import time
from portal.core.errors import Refused
from portal.web.access import Request


class Renderer(TemplatesSetting):
    form_template_name = "components/form.html"
    field_template_name = "components/field.html"


class Form(forms.Form):
    def __init__(self, *args: Any, viewer: Viewer | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **{"label_suffix": "", **kwargs})
        self.viewer = viewer or Viewer()
        self.prepare()
        for field in self.fields.values():
            field.error_messages["required"] = "Fill this in."
            if isinstance(field, forms.ChoiceField):
                field.error_messages["required"] = "Choose from the list."
                field.error_messages["invalid_choice"] = "Choose from the list."
            elif isinstance(field, forms.BooleanField):
                field.error_messages["required"] = "Tick this box to go on."

    def prepare(self) -> None:
        """Limit the choices to what `self.viewer` may post, and fill in known facts."""

    def offer(self, name: str, choices: Any) -> None:
        """Set a field's choices, from a queryset or from (value, label) pairs."""
        field = self.fields[name]
        if isinstance(field, forms.ModelChoiceField):
            field.queryset = choices
        elif isinstance(field, forms.ChoiceField):
            field.choices = choices

    def refuse(self, refusal: Refused) -> None:
        self.add_error(refusal.field if refusal.field in self.fields else None, str(refusal))


class RecordField(forms.ModelChoiceField):
    """A choice among records. It offers none until the form's `prepare` names them."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"queryset": None, "empty_label": "Choose…", **kwargs})


class TextField(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"max_length": 5000, "widget": forms.Textarea({"rows": 3}), **kwargs})


class QuantityField(forms.DecimalField):
    """A number, zero or more unless `min_value` says otherwise."""

    def __init__(self, *, places: int = 1, **kwargs: Any) -> None:
        defaults: dict[str, Any] = {
            "min_value": Decimal(0),
            "max_digits": places + 9,
            "decimal_places": places,
        }
        super().__init__(**(defaults | kwargs))


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
    default_error_messages = {"invalid": "Enter a date like 2029-08-06."}
    default_validators = [
        MinValueValidator(time.EARLIEST_DAY, "Check the year: it is before 1900."),
        MaxValueValidator(time.LATEST_DAY, "Check the year: it is after 2199."),
    ]


class _DayAndPart(forms.MultiWidget):
    template_name = "components/widget_row.html"

    def __init__(self, part: forms.Widget, split: Callable[[datetime], object]) -> None:
        day = forms.DateInput({"type": "date", "aria-label": "Date"}, format="%Y-%m-%d")
        super().__init__([day, part])
        self.split = split

    def decompress(self, value: datetime | None) -> list[object]:
        return [time.operating_day(value), self.split(value)] if value else [None, None]


class _InstantField(forms.MultiValueField):
    def __init__(
        self, part: forms.Field, split: Callable[[datetime], object], **kwargs: Any
    ) -> None:
        super().__init__([DayField(), part], widget=_DayAndPart(part.widget, split), **kwargs)

    def compress(self, data_list: Sequence[Any]) -> datetime | None:
        if not any(data_list):
            return None
        if not all(data_list):
            raise forms.ValidationError("Give both the date and the time.")
        try:
            return self.instant(*data_list)
        except Refused as refusal:
            raise forms.ValidationError(str(refusal)) from None

    def instant(self, day: date, part: Any) -> datetime:
        raise NotImplementedError


class HourField(_InstantField):
    """An Operating Day and an Hour Ending. Cleans to the start of that hour."""

    def __init__(self, **kwargs: Any) -> None:
        hours = [(str(ending), f"Hour Ending {ending}") for ending in range(1, 25)]
        choices = [("", "Hour…"), *hours, ("2*", "Hour Ending 2, repeated")]
        part = forms.ChoiceField(
            choices=choices, widget=forms.Select({"aria-label": "Hour Ending"})
        )
        super().__init__(
            part, lambda at: f"{time.hour_ending(at)}{'*' * time.is_repeated(at)}", **kwargs
        )

    def instant(self, day: date, part: str) -> datetime:
        return time.hour_start(day, part)


class MomentField(_InstantField):
    """A date and a Central time. A time that occurs twice means the first."""

    def __init__(self, **kwargs: Any) -> None:
        widget = forms.TimeInput({"type": "time", "aria-label": "Time, Central"}, format="%H:%M")
        super().__init__(
            forms.TimeField(widget=widget), lambda at: time.central(at).time(), **kwargs
        )

    def instant(self, day: date, part: Any) -> datetime:
        return time.from_central(datetime.combine(day, part))


class HoursForm(Form):
    """A form about a run of whole hours. It cleans `first_hour` and `last_hour` into `span`."""

    first_hour = HourField()
    last_hour = HourField()

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("first_hour") and values.get("last_hour"):
            if values["last_hour"] < values["first_hour"]:
                self.add_error("last_hour", "The last hour must not be before the first.")
            else:
                values["span"] = time.Span(
                    values.pop("first_hour"), values.pop("last_hour") + time.HOUR
                )
        return values


class ReasonForm(Form):
    reason = TextField()


def form_page(
    request: Request,
    form_class: type[Form],
    operation: Callable[..., object],
    *,
    title: str,
    lead: str = "",
    submit: str = "Save",
    done: str = "",
    back: str = "",
    initial: Mapping[str, Any] | None = None,
    form_options: Mapping[str, Any] | None = None,
    template: str = "components/form_page.html",
    context: Mapping[str, Any] | None = None,
) -> HttpResponse:
    """Call `operation` with the cleaned values. A refusal shows on the form, which keeps them.

    It then leads to the address or record that the operation returned, or else to `back`.
    """
    posted = (request.POST, request.FILES) if request.method == "POST" else ()
    form = form_class(
        *posted, viewer=request.viewer, initial=dict(initial or {}), **(form_options or {})
    )
    if form.is_valid():
        try:
            result = operation(**form.cleaned_data)
        except Refused as refusal:
            form.refuse(refusal)
        else:
            if done:
                messages.success(request, done)
            leads_on = isinstance(result, str) or hasattr(result, "get_absolute_url")
            target: Any = result if leads_on else back
            return redirect(target)
    page = {"form": form, "title": title, "lead": lead, "submit": submit, "back": back}
    return render(request, template, page | dict(context or {}))
