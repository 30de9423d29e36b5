from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from django import forms

from portal.marketdata.models import Original
from portal.marketdata.reader.schema import Layout
from portal.web.forms import Form


class _ManyFiles(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = _ManyFiles

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        return [forms.FileField.clean(self, file) for file in data or [None]]


class UploadForm(Form):
    files = FilesField(  # type: ignore[assignment]
        help_text=(
            "Drop one or many: CSV, TSV, xlsx, or zips of them nested two deep. Up to 5 GB "
            "unpacked, or 512 MB for a workbook."
        ),
        error_messages={"empty": "One of these files is empty."},
    )
    layout = forms.ChoiceField(label="Kind of data", required=False)

    def __init__(self, *args: Any, layouts: Sequence[Layout], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.offer(
            "layout", [("", "Recognise it from the columns"), *((x.key, x.label) for x in layouts)]
        )
        if len(layouts) == 1:
            del self.fields["layout"]


class MappingForm(Form):
    """Asks which column is which. It cleans to the reader's hints."""

    no_header = forms.BooleanField(label="The first row is data, not a header", required=False)

    def __init__(self, *args: Any, original: Original, layout: Layout, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        question: Mapping[str, Any] = original.question or {}
        self.layout, self.header = layout, question["rows"][0]
        found = question["found"] if question["layout"] == layout.key else {}
        columns = [(str(i), f"{i + 1}: {title}") for i, title in enumerate(self.header)]
        for field in layout.all_fields:
            self.fields[f"column_{field.name}"] = forms.ChoiceField(
                label=f"Column for {field.label}",
                choices=[("", "Not in the file"), *columns],
                required=False,
                initial=found.get(field.name),
            )
            if field.key and field.type in ("text", "id"):
                self.fields[f"constant_{field.name}"] = forms.CharField(
                    label=f"Or one {field.label} for every row",
                    max_length=100,
                    required=False,
                    initial="" if field.name in found else PurePath(original.name).stem[:100],
                )

    def clean(self) -> dict[str, Any]:
        values, names, constants = self.cleaned_data, [""] * len(self.header), {}
        for field in self.layout.all_fields:
            key = f"column_{field.name}"
            if column := values.get(key):
                if names[int(column)]:
                    self.add_error(key, "This column is already used for another field.")
                names[int(column)] = field.name
            elif constant := values.get(f"constant_{field.name}"):
                constants[field.name] = constant
            elif field.required and key in values:
                self.add_error(key, f"Choose the column that holds the {field.label}.")
        if self.layout.timing.step and not {"time", "end"} & set(names):
            self.add_error("column_end", "Choose a column for the end or for the start.")
        if self.layout.one_of and not set(self.layout.one_of) & set(names):
            self.add_error(
                f"column_{self.layout.one_of[0]}",
                "Choose a column for this or for its alternative.",
            )
        columns = names if values.get("no_header") else dict(zip(self.header, names, strict=True))
        return {"hints": {"layout": self.layout.key, "columns": columns, "constants": constants}}
