"""The base of every filed form: drafts, repeating rows, and the record of what was signed."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import Model
from django.utils.datastructures import MultiValueDict

from portal.core import time
from portal.core.money import plain
from portal.submissions.models import Submission
from portal.system import clock
from portal.web.forms import Form, HourField

Typed = dict[str, list[str]]


@dataclass(frozen=True)
class Rows:
    """A part of a form that repeats. Its cleaned value is a list of the filled rows' values."""

    form_class: type[Form]
    label: str
    # One row, as in "Add a site".
    noun: str
    least: int = 0
    most: int = 100
    help_text: str = ""


def _shown(field: forms.Field, value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if value in (None, "", []):
        offered = dict(field.widget.choices) if type(field) is forms.ChoiceField else {}
        return str(offered.get("", "")).removesuffix("Choose…") or "Not given"
    if isinstance(value, datetime):
        return time.hour_label(value) if isinstance(field, HourField) else time.time_label(value)
    if isinstance(value, date):
        return time.day_label(value)
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(field, forms.ModelMultipleChoiceField):
        return ", ".join(map(str, value))
    if isinstance(field, forms.ChoiceField) and not isinstance(value, Model):
        labels = {str(key): str(label) for key, label in field.widget.choices}
        chosen = value if isinstance(value, list) else [value]
        return ", ".join(labels.get(str(one), str(one)) for one in chosen)
    return ", ".join(value) if isinstance(value, list) else str(value)


def _stored(value: Any) -> Any:
    if isinstance(value, Model):
        return value.pk
    if isinstance(value, Mapping):
        return {key: _stored(item) for key, item in value.items()}
    if isinstance(value, time.Span):
        return {"start": _stored(value.start), "end": _stored(value.end)}
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str | int | None):
        return value
    return [_stored(item) for item in value] if hasattr(value, "__iter__") else str(value)


class FilingForm(Form):
    rows: Mapping[str, Rows] = {}
    # Fields that the page shows after the repeating rows.
    below_rows: tuple[str, ...] = ()

    def __init__(
        self, typed: Typed | None, *, submission: Submission | None, **kwargs: Any
    ) -> None:
        self.submission = submission
        self.formsets: dict[str, Any] = {}
        self._shown: list[tuple[str, str]] = []
        data = None if typed is None else MultiValueDict(typed)
        super().__init__(data, use_required_attribute=False, **kwargs)
        for name, rows in self.rows.items():
            formset = forms.formset_factory(
                rows.form_class,
                extra=0 if self.initial.get(name) or data else max(rows.least, 1),
                max_num=rows.most,
                absolute_max=rows.most + 1,
            )
            if data is not None:
                # Every row is optional, so that an empty one is passed over.
                data[f"{name}-INITIAL_FORMS"] = "0"
                data.setdefault(f"{name}-TOTAL_FORMS", "0")
            self.formsets[name] = formset(
                data,
                prefix=name,
                initial=None if data is not None else self.initial.get(name),
                form_kwargs={"viewer": self.viewer},
            )

    @property
    def filed_at(self) -> datetime:
        """The time by which the filing is judged: when it was first submitted, or else now."""
        return (self.submission and self.submission.submitted_at) or clock.now()

    @property
    def row_sets(self) -> list[tuple[str, Rows, Any]]:
        return [(name, self.rows[name], formset) for name, formset in self.formsets.items()]

    def visible_fields(self) -> list[forms.BoundField]:
        return [field for field in super().visible_fields() if field.name not in self.below_rows]

    @property
    def fields_below_rows(self) -> list[forms.BoundField]:
        return [self[name] for name in self.below_rows]

    def _lines(self, form: forms.Form, prefix: str = "") -> Iterator[tuple[str, str]]:
        for field in form:
            if field.name in form.cleaned_data:
                yield f"{prefix}{field.label}", _shown(field.field, form.cleaned_data[field.name])

    def _clean_form(self) -> None:
        # Before `clean`, so that it sees the rows, and may reshape the values as it likes.
        self._shown = list(self._lines(self))
        for name, rows, formset in self.row_sets:
            filled = [row for row in formset.forms if row.has_changed()]
            if not all([row.is_valid() for row in filled]):  # noqa: C419 (validate every row)
                self.add_error(
                    None, ValidationError(f"{rows.label}: correct the marked rows.", "rows")
                )
            elif not rows.least <= len(filled) <= rows.most:
                message = f"{rows.label}: fill in {rows.least} to {rows.most} rows."
                self.add_error(None, ValidationError(message, "rows"))
            else:
                self.cleaned_data[name] = [row.cleaned_data for row in filled]
                for number, row in enumerate(filled, 1):
                    self._shown += self._lines(row, f"{rows.noun.capitalize()} {number}: ")
        super()._clean_form()  # type: ignore[misc]

    @property
    def valid_so_far(self) -> dict[str, Any]:
        """The values that can be used already, however unfinished the form is."""
        if self.is_bound:
            self.is_valid()
            return self.cleaned_data
        values = {}
        for field in self:
            with suppress(ValidationError):
                values[field.name] = field.field.clean(field.initial)
        return values

    @property
    def all_fields(self) -> list[forms.BoundField]:
        return [
            *self,
            *(field for formset in self.formsets.values() for row in formset for field in row),
        ]

    def forgive_blanks(self) -> None:
        """Until someone asks to go on, a field that is still empty is not an error."""
        for field in self.all_fields:
            if field.form.has_error(field.name, "required"):
                del field.form.errors[field.name]
        if self.has_error(NON_FIELD_ERRORS, "rows"):
            del self.errors[NON_FIELD_ERRORS]

    @property
    def shown(self) -> list[tuple[str, str]]:
        return self._shown

    @property
    def content(self) -> dict[str, Any]:
        return dict(_stored(self.cleaned_data))
