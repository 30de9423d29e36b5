import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django import forms

from portal.accounts.forms import CompanyFields
from portal.accounts.models import Company
from portal.accounts.operations import check_new_company
from portal.accounts.queries import qses
from portal.core.errors import Refused
from portal.core.seasons import MONTHS
from portal.core.time import day_label, operating_day
from portal.registry import operations, queries
from portal.registry.models import ReliabilityContract, Resource
from portal.submissions.filing_form import FilingForm
from portal.web.forms import DayField, Form, HoursForm, QuantityField, RecordField, TextField

SMALLEST_MW = Decimal("0.1")


def ratings_in(values: Mapping[str, Any]) -> dict[str, Decimal]:
    return {name: Decimal(values[name]) for name in MONTHS if values.get(name) is not None}


def split_units(text: str) -> list[str]:
    return list(dict.fromkeys(filter(None, re.split(r"[\s,;]+", text))))


class CompanyRegistrationForm(CompanyFields, FilingForm):
    def clean(self) -> dict[str, Any]:
        try:
            check_new_company(self.cleaned_data.get("name", ""), self.cleaned_data.get("duns", ""))
        except Refused as refusal:
            self.refuse(refusal)
        return self.cleaned_data


class FactFields(Form):
    kind = forms.ChoiceField(choices=Resource.Kind.choices)
    fuel = forms.ChoiceField(choices=Resource.Fuel.choices)
    nameplate_mw = QuantityField(label="Nameplate capacity (MW)", min_value=SMALLEST_MW)
    sgia_executed = DayField(
        label="Original SGIA executed on",
        required=False,
        help_text="Leave it empty if there is none.",
    )
    commissioned = DayField(
        label="Resource Commissioning Date",
        required=False,
        help_text="Leave it empty until it is commissioned.",
    )
    exclusion = forms.ChoiceField(
        label="Special status", choices=[("", "None"), *Resource.Exclusion.choices], required=False
    )
    in_private_network = forms.BooleanField(
        label="It is co-located with a load in a Private Use Network", required=False
    )
    units = forms.CharField(
        label="Combined cycle configurations",
        required=False,
        max_length=2000,
        help_text="For a Combined Cycle Train: their names in SCED, separated by commas.",
    )

    def clean_units(self) -> list[str]:
        return split_units(self.cleaned_data["units"])


class RatingFields(Form):
    winter = QuantityField(label="Winter rating (MW)", min_value=SMALLEST_MW)
    spring = QuantityField(label="Spring rating (MW)", min_value=SMALLEST_MW)
    summer = QuantityField(label="Summer rating (MW)", min_value=SMALLEST_MW)
    fall = QuantityField(label="Fall rating (MW)", min_value=SMALLEST_MW)


class ResourceRegistrationForm(RatingFields, FactFields, FilingForm):
    name = forms.CharField(
        label="Resource name", max_length=100, help_text="Exactly as SCED names it."
    )
    qse = RecordField(label="Represented by (QSE)")
    start = DayField(label="Owned and represented from")
    field_order = ["name", "qse", "start"]

    def prepare(self) -> None:
        self.offer("qse", qses())

    def clean(self) -> dict[str, Any]:
        try:
            operations.check_names(
                self.cleaned_data.get("name", ""), self.cleaned_data.get("units", ())
            )
        except Refused as refusal:
            self.refuse(refusal)
        return self.cleaned_data


class OwnResourceForm(FilingForm):
    resource = RecordField()
    effective = DayField(label="In effect from")
    field_order = ["resource", "effective"]

    def prepare(self) -> None:
        self.offer("resource", queries.owned(self.viewer.company, operating_day(self.filed_at)))

    def clean_effective(self) -> Any:
        filed = operating_day(self.filed_at)
        if self.cleaned_data["effective"] < filed:
            raise forms.ValidationError(
                f"A change cannot reach back. Enter {day_label(filed)} or later."
            )
        return self.cleaned_data["effective"]

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if "resource" in values and "effective" in values:
            try:
                operations.check_owner(
                    self.viewer.own_company, values["resource"], values["effective"]
                )
            except Refused as refusal:
                self.refuse(refusal)
        return values


class RatingChangeForm(RatingFields, OwnResourceForm):
    pass


class PartyChangeForm(OwnResourceForm):
    owner = RecordField(label="Owner from then")
    qse = RecordField(label="QSE from then")

    def prepare(self) -> None:
        super().prepare()
        self.offer("owner", Company.objects.filter(is_resource_entity=True))
        self.offer("qse", qses())
        self.initial.setdefault("owner", self.viewer.own_company.pk)


class CorrectionForm(FactFields):
    reason = TextField()


class ContractForm(HoursForm):
    resource = RecordField()
    service = forms.ChoiceField(choices=ReliabilityContract.Service.choices)
    mw = QuantityField(label="Contracted capacity (MW)", min_value=SMALLEST_MW)
    field_order = ["resource", "service", "mw"]

    def prepare(self) -> None:
        self.offer("resource", queries.resources(self.viewer).prefetch_related(None))


class HandOverForm(HoursForm):
    alternate = RecordField(label="Carried in these hours by", required=False, empty_label="Nobody")

    def prepare(self) -> None:
        self.offer("alternate", queries.resources(self.viewer).prefetch_related(None))
