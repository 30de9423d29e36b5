"""JSON goes through the same forms as the pages, so the two cannot check differently."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, Literal

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS
from django.utils.datastructures import MultiValueDict
from ninja import Field, Schema

from portal.accounts.viewer import Viewer
from portal.api.errors import Fault, Invalid
from portal.core import time
from portal.core.errors import Refused
from portal.submissions.filing_form import FilingForm, Typed
from portal.web.forms import Form, HourField, MomentField

_Type = Literal["text", "number", "boolean", "date", "hour", "time", "choice", "choices", "rows"]
# The first that fits, so a class stands before its parent.
_TYPES: tuple[tuple[Any, _Type], ...] = (
    (HourField, "hour"),
    (MomentField, "time"),
    (forms.ModelMultipleChoiceField | forms.MultipleChoiceField, "choices"),
    (forms.ChoiceField, "choice"),
    (forms.BooleanField, "boolean"),
    (forms.DateField, "date"),
    (forms.IntegerField, "number"),
)


class Choice(Schema):
    value: str | int
    label: str


class FieldOut(Schema):
    name: str
    label: str
    type: _Type = Field(
        description="An `hour` is its start, and a `time` any minute: ISO 8601, Central unless it "
        "has an offset. A `choice` is a value or its label. `rows` is a list of objects."
    )
    required: bool
    help: str
    choices: list[Choice] = []
    fields: list["FieldOut"] = Field([], description="The fields of one row.")


def _type_of(field: forms.Field) -> _Type:
    return next((name for kind, name in _TYPES if isinstance(field, kind)), "text")


def _choices(field: forms.Field) -> list[tuple[Any, str]]:
    # A hidden choice, such as one among all statement lines, is too long to list.
    offered = () if field.widget.is_hidden else getattr(field, "choices", ())
    return [(getattr(key, "value", key), str(label)) for key, label in offered if key != ""]


def _open_fields(form: forms.Form) -> dict[str, forms.Field]:
    return {name: field for name, field in form.fields.items() if not field.disabled}


def _row_forms(form: Form) -> dict[str, Form]:
    formsets = form.formsets if isinstance(form, FilingForm) else {}
    return {name: formset.empty_form for name, formset in formsets.items()}


def describe(form: Form) -> list[dict[str, Any]]:
    described: list[dict[str, Any]] = [
        {
            "name": name,
            "label": form[name].label,
            "type": _type_of(field),
            "required": field.required,
            "help": str(field.help_text),
            "choices": [{"value": key, "label": label} for key, label in _choices(field)],
        }
        for name, field in _open_fields(form).items()
    ]
    for name, rows, formset in form.row_sets if isinstance(form, FilingForm) else ():
        about = {"label": rows.label, "required": rows.least > 0, "help": rows.help_text}
        described.append(
            {"name": name, "type": "rows", "fields": describe(formset.empty_form), **about}
        )
    return described


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise Refused("Send text or a number.")
    return str(value)


def _chosen(field: forms.Field, value: Any) -> str:
    """A label or a DUNS number stands for its value. As text, it wins over a record's key."""
    text = _text(value)
    if not isinstance(field, forms.ModelChoiceField):
        names = [(key, name) for key, label in _choices(field) for name in (key, label)]
    elif isinstance(value, str) and not field.widget.is_hidden:
        names = [
            (one.pk, name)
            for one in field.queryset or ()
            for name in (field.label_from_instance(one), getattr(one, "duns", None))
            if name
        ]
    else:
        return text
    named = list({str(key) for key, name in names if str(name).casefold() == text.casefold()})
    return named[0] if len(named) == 1 else text


def _day_and_part(field: forms.Field, value: Any) -> list[str]:
    try:
        instant = time.at(_text(value))
        wall = time.central(instant)
    except (ValueError, OverflowError):
        raise Refused("Send a time like 2029-08-06T18:00-05:00.") from None
    if len(str(value)) <= len("2029-08-06"):
        raise Refused("Give both the date and the time.")
    if time.is_repeated(time.from_central(wall.replace(tzinfo=None), repeated=True)) and (
        not datetime.fromisoformat(str(value)).tzinfo
    ):
        raise Refused("This time occurs twice. Add its offset, -05:00 or -06:00.")
    if isinstance(field, HourField):
        if wall.minute or wall.second or wall.microsecond:
            raise Refused("Send the start of an hour.")
        part = f"{time.hour_ending(instant)}{'*' * time.is_repeated(instant)}"
    elif time.is_repeated(instant):
        raise Refused("This form cannot take a time in the repeated hour.")
    else:
        part = wall.time().isoformat()
    return [wall.date().isoformat(), part]


def _typed_field(name: str, field: forms.Field, value: Any) -> Typed:
    match _type_of(field):
        case "hour" | "time":
            return {f"{name}_{i}": [part] for i, part in enumerate(_day_and_part(field, value))}
        case "boolean":
            if not isinstance(value, bool):
                raise Refused("Send true or false.")
            return {name: ["on"]} if value else {}
        case "choices":
            if not isinstance(value, list):
                raise Refused("Send a list.")
            return {name: [_chosen(field, one) for one in value]}
        case "choice":
            return {name: [_chosen(field, value)]}
    return {name: [_text(value)]}


def _typed_rows(form: Any, name: str, rows: Any, faults: list[Fault]) -> Typed:
    most = form.rows[name].most
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise Refused("Send a list of objects.")
    if len(rows) > most:
        raise Refused(f"Send at most {most} rows.")
    found, blank = {f"{name}-TOTAL_FORMS": [str(len(rows))]}, _row_forms(form)[name]
    for index, row in enumerate(rows):
        within: list[Fault] = []
        found |= {f"{name}-{index}-{k}": v for k, v in _typed(blank, row, within).items()}
        faults += [(f"{name}.{index}.{field}", message) for field, message in within]
    return found


def _typed(form: Form, values: Mapping[str, Any], faults: list[Fault]) -> Typed:
    found: Typed = {}
    fields, row_names = _open_fields(form), list(getattr(form, "rows", ()))
    for name, value in values.items():
        try:
            if name not in fields and name not in row_names:
                raise Refused(f"No such field. There are: {', '.join([*fields, *row_names])}.")
            if value is None:
                continue
            if name in row_names:
                found |= _typed_rows(form, name, value, faults)
            else:
                found |= _typed_field(name, fields[name], value)
        except Refused as refusal:
            faults.append((name, str(refusal)))
    return found


def typed(blank: Form, values: Mapping[str, Any]) -> Typed:
    """What a browser would have posted for these values. `blank` is the form, unbound."""
    faults: list[Fault] = []
    found = _typed(blank, values, faults)
    if faults:
        raise Invalid(faults)
    return found


def faults_of(form: forms.Form, prefix: str = "") -> Iterator[Fault]:
    for name, messages in form.errors.items():
        field = prefix.rstrip(".") or None if name == NON_FIELD_ERRORS else prefix + name
        yield from ((field, str(message)) for message in messages)
    for name, formset in getattr(form, "formsets", {}).items():
        for index, row in enumerate(formset.forms):
            yield from faults_of(row, f"{name}.{index}.")


def cleaned(viewer: Viewer, form_class: type[Form], body: Schema, **options: Any) -> dict[str, Any]:
    """For an operation that a page calls through `form_page`, with these `form_options`."""
    posted = typed(form_class(viewer=viewer, **options), body.model_dump(mode="json"))
    form = form_class(MultiValueDict(posted), viewer=viewer, **options)
    if not form.is_valid():
        raise Invalid(faults_of(form))
    return form.cleaned_data
