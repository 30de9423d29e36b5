"""The forms that a QSE signs."""

from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from django import forms
from django.db.models import QuerySet

from ers.layouts import AFFIRMATIONS
from ers.models import MOST_SITES_BY_FORM, Enrollment, Term, TimePeriod
from ers.operations import offers, resources, trials
from ers.queries import records
from ers.rules.settlement import load_changed_enough
from ers.rules.terms import LOAD_CHANGE
from portal.accounts.models import Company
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import plain
from portal.core.time import day_label, time_label
from portal.disputes.forms import DisputeForm
from portal.disputes.models import DisputeType
from portal.settlement.models import RunType
from portal.settlement.queries import approved_runs
from portal.submissions.filing_form import FilingForm, Rows
from portal.system import clock
from portal.system.queries import parameters_on
from portal.web.forms import (
    DayField,
    Form,
    HoursForm,
    MomentField,
    QuantityField,
    RecordField,
    TextField,
)


class ResourceField(RecordField):
    def label_from_instance(self, obj: Any) -> str:
        return f"{obj} ({obj.term})"


class TermForm(FilingForm):
    """About an RFP. One that has closed stays on the list, so that the form can say so."""

    term = RecordField()

    def prepare(self) -> None:
        self.offer("term", records.unawarded_terms())
        if not self.is_bound:
            self.initial.setdefault("term", records.open_terms().first())

    def clean_term(self) -> Term:
        term: Term = self.cleaned_data["term"]
        if clock.now() >= term.closes_at:
            raise forms.ValidationError(f"This RFP closed on {time_label(term.closes_at)}.")
        return term

    def filled(self, name: str) -> list[Any]:
        return [row for row in self.formsets[name] if row.has_changed()]

    def refuse_row(self, row: Form, refusal: Refused) -> None:
        row.refuse(refusal)
        # The row has lost a value, so the rows are no longer among what is valid so far.
        for name in self.rows:
            self.cleaned_data.pop(name, None)
        self.add_error(None, str(refusal))


class SiteRow(Form):
    site_name = forms.CharField(max_length=200)
    esi_id = forms.CharField(label="ESI ID or meter ID", max_length=64)
    tdsp = RecordField(label="TDSP")

    def prepare(self) -> None:
        self.offer("tdsp", Company.objects.filter(is_tdsp=True))


class IdentificationForm(TermForm):
    name = forms.CharField(
        label="Resource name",
        max_length=60,
        help_text="The same name again replaces that Resource's sites for this term.",
    )
    kind = forms.ChoiceField(
        label="Type",
        choices=Enrollment.Kind.choices,
        help_text="A Load and a Generator on one premise are two Resources, each with its meter.",
    )
    owner = forms.CharField(label="Owning or controlling entity", max_length=200)
    rows = {
        "sites": Rows(
            SiteRow, "Sites", "site", 1, MOST_SITES_BY_FORM, "For many sites, use a workbook."
        )
    }

    def clean(self) -> dict[str, Any]:
        values, seen = self.cleaned_data, set()
        for row in self.filled("sites") if {"term", "name", "sites"} <= set(values) else ():
            esi_id = row.cleaned_data["esi_id"]
            fault = resources.site_conflict(
                values["term"], self.viewer.company, values["name"], esi_id
            )
            if fault or esi_id in seen:
                self.refuse_row(row, Refused(fault or f"{esi_id} is listed twice.", field="esi_id"))
            seen.add(esi_id)
        return values


class _CapacityRow(Form):
    resource = ResourceField()
    time_period = forms.ChoiceField(label="Time Period")
    mw = QuantityField(label="MW", places=3, max_value=100_000)
    base_load = QuantityField(label="Maximum Base Load, MW", places=3, required=False)
    opt_in = forms.BooleanField(label="Renewal opt-in", required=False)

    def prepare(self) -> None:
        offered = {"term__state": Term.State.ISSUED}
        self.offer("resource", records.enrollments(self.viewer).filter(**offered))
        names = TimePeriod.objects.filter(**offered).values_list("name", flat=True)
        self.offer("time_period", [("", "Choose…"), *{name: name for name in names}.items()])


class OfferRow(_CapacityRow):
    price = QuantityField(label="Price, $/MW/hour", places=2, max_value=100_000)
    prorate = forms.BooleanField(label="Accept proration", required=False)
    minimum_mw = QuantityField(label="Minimum MW", places=3, required=False)
    field_order = ["resource", "time_period", "mw", "price", "prorate", "minimum_mw"]


class SelfProvisionRow(_CapacityRow):
    proxy_share = QuantityField(label="Proxy LRS", places=6, max_value=1)
    field_order = ["resource", "time_period", "mw", "proxy_share"]


_GRID = (
    "A row for each Resource and Time Period. It replaces your earlier offer for them. Maximum "
    "Base Load is the level to which a Load on the alternate baseline drops. With the opt-in, "
    "ERCOT may renew the award on these terms once eight hours of deployment have used it up."
)


class OfferForm(TermForm):
    rows = {"offers": Rows(OfferRow, "Offers", "offer", 1, help_text=_GRID)}

    def prepare(self) -> None:
        super().prepare()
        for name, (_, words) in AFFIRMATIONS.items():
            self.fields[name] = forms.BooleanField(label=words)

    def clean(self) -> dict[str, Any]:
        values, seen, shares = self.cleaned_data, set(), dict[str, Decimal | None]()
        bar_to = cache(records.bar_to_offering)
        for row in self.filled("offers") if {"term", "offers"} <= set(values) else ():
            given = row.cleaned_data
            resource, name = given["resource"], given["time_period"]
            share = given.get("proxy_share")
            try:
                if resource.term != values["term"]:
                    raise Refused(f"{resource} is for another term.", field="resource")
                if bar := bar_to(resource):
                    raise Refused(bar, field="resource")
                if not resource.term.time_periods.filter(name=name).exists():
                    raise Refused(f"{resource.term} has no {name}.", field="time_period")
                if (resource, name) in seen:
                    raise Refused(f"{resource} is offered twice in {name}.", field="time_period")
                if shares.setdefault(name, share) != share:
                    raise Refused(f"Give one proxy LRS for {name}.", field="proxy_share")
                seen.add((resource, name))
                sized = {key: given[key] for key in ("mw", "prorate", "minimum_mw") if key in given}
                offers.check_terms(resource, **sized)
            except Refused as refusal:
                self.refuse_row(row, refusal)
        return values


class SelfProvisionForm(OfferForm):
    rows = {"offers": Rows(SelfProvisionRow, "Self-provision", "offer", 1, help_text=_GRID)}


class AgreementForm(FilingForm):
    first_day = DayField(label="Start date", initial=clock.today)

    def clean_first_day(self) -> date:
        day: date = self.cleaned_data["first_day"]
        for term in records.terms_lacking_agreement(self.viewer.own_company):
            if day > term.first_day:
                latest = day_label(term.first_day)
                raise forms.ValidationError(f"You have an award from {latest}. Start by that day.")
        return day

    def clean(self) -> dict[str, Any]:
        if records.agreements(self.viewer).filter(last_day=None).exists():
            raise forms.ValidationError("Your company has an agreement in force already.")
        return self.cleaned_data


def _current(viewer: Viewer) -> QuerySet[Enrollment]:
    return records.enrollments(viewer).filter(term__last_day__gte=clock.today())


class _AboutResource(FilingForm):
    enrollment = ResourceField(label="Resource")
    field_order = ["enrollment"]


class OutageForm(_AboutResource, HoursForm):
    cause = TextField()

    def prepare(self) -> None:
        self.offer("enrollment", records.enrollments(self.viewer).exclude(participations=None))

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        if {"enrollment", "span"} <= set(values):
            try:
                trials.require_in_term(values["enrollment"], values["span"], "last_hour")
            except Refused as refusal:
                self.refuse(refusal)
        return values


class NoticeForm(OutageForm):
    def prepare(self) -> None:
        self.offer("enrollment", _current(self.viewer).exclude(participations=None))


class SelfTestRow(Form):
    start = MomentField(label="Starts")
    end = MomentField(label="Stops")
    mw = QuantityField(label="Intended MW", places=3, min_value=Decimal("0.001"))


class SelfTestForm(_AboutResource):
    rows = {
        "tests": Rows(SelfTestRow, "Self-tests", "test", help_text="The term's whole schedule.")
    }

    def prepare(self) -> None:
        self.offer("enrollment", _current(self.viewer).filter(kind=Enrollment.Kind.GENERATOR))

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if {"enrollment", "tests"} <= set(values):
            try:
                trials.check_schedule(values["enrollment"], values["tests"])
            except Refused as refusal:
                self.refuse(refusal)
        return values


class ErsDisputeForm(DisputeForm):
    load_mwh = QuantityField(
        label="Your corrected Load, MWh",
        places=3,
        required=False,
        help_text="If you dispute your Load: its total over this line's Time Period.",
    )
    kind_key = "ers-dispute"

    def clean(self) -> dict[str, Any]:
        """Section 9.14.5(2): after the True-Up, only a large change in Load can be granted."""
        values = super().clean()
        statement, line, claimed = (values.get(key) for key in ("statement", "line", "load_mwh"))
        about_load = (
            values.get("charge_code") == "LAERSAMT" and values.get("type") == DisputeType.DATA
        )
        if not statement or not (about_load or claimed is not None):
            return values
        run = statement.run
        runs = approved_runs(run.program, run.period_key)
        if not runs.filter(type=RunType.TRUE_UP, pk__lte=run.pk).exists():
            return values
        settled = line and line.working.leaves().get("Load")
        limits = parameters_on(run.first_day)
        if settled is None:
            self.add_error(None, "To dispute your Load, start from “Dispute this” on its line.")
        elif claimed is None or not load_changed_enough(settled, claimed, limits):
            self.add_error(
                "load_mwh",
                f"After the True-Up, a change in Load counts only from "
                f"{plain(limits(LOAD_CHANGE) * 100)}% of the {plain(settled)} MWh settled.",
            )
        return values
