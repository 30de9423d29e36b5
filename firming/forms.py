from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import forms

from firming.models import Exemption, Study
from firming.operations.attestations import check_no_other_form
from firming.queries.records import open_attestations
from firming.rules.applicability import mostly_serves_the_load
from firming.rules.terms import season_dates, transfer_window
from portal.accounts.queries import qses
from portal.core.errors import Refused
from portal.core.money import plain
from portal.core.seasons import Season
from portal.core.time import DAY, LATEST_DAY, Span, at, day_label, operating_day
from portal.registry import queries as registry
from portal.registry.models import GENERATING, Outage
from portal.submissions.filing_form import FilingForm
from portal.submissions.models import Status
from portal.system import clock
from portal.web.forms import DayField, Form, HoursForm, QuantityField, RecordField, TextField

# The nodal market, and so SCED, began in December 2010.
FIRST_STUDY_SEASON = Season(2010, "winter")


class EntityForm(FilingForm):
    entity = forms.CharField(label="Resource Entity", disabled=True)
    duns = forms.CharField(label="DUNS number", disabled=True)
    resource = RecordField(label="Generation Resource")

    def prepare(self) -> None:
        company = self.viewer.own_company
        self.initial.update(entity=company.name, duns=company.duns)
        self.owned = registry.owned(company, operating_day(self.filed_at))


class FormVForm(EntityForm):
    nameplate_mw = QuantityField(
        label="Nameplate capacity (MW)",
        required=False,
        min_value=Decimal("0.1"),
        help_text="Leave it empty to use the registered nameplate.",
    )
    dedicated_mw = QuantityField(
        label="Capacity dedicated to the load (MW)",
        help_text="It must be more than half of the nameplate.",
    )

    def prepare(self) -> None:
        super().prepare()
        self.offer("resource", self.owned.filter(kind__in=GENERATING, in_private_network=True))
        self.fields[
            "resource"
        ].help_text = "Those that the registry shows in a Private Use Network."

    def clean_nameplate_mw(self) -> Decimal | None:
        resource = self.cleaned_data.get("resource")
        return self.cleaned_data["nameplate_mw"] or (resource.nameplate_mw if resource else None)

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        nameplate, dedicated = values.get("nameplate_mw"), values.get("dedicated_mw")
        if nameplate and dedicated is not None:
            if dedicated > nameplate:
                self.add_error(
                    "dedicated_mw", f"It cannot exceed the nameplate of {plain(nameplate)} MW."
                )
            elif not mostly_serves_the_load(dedicated, nameplate):
                message = (
                    f"Form V needs more than 50% of the nameplate: above {plain(nameplate / 2)} MW"
                )
                self.add_error("dedicated_mw", f"{message} (Section 28.2.1(2)(g)).")
        try:
            if "resource" in values:
                check_no_other_form(values["resource"], self.submission)
        except Refused as refusal:
            self.refuse(refusal)
        return values


class ChangeNoticeForm(EntityForm):
    changed_on = DayField(label="Date of the change")
    description = TextField(label="What changed")

    def prepare(self) -> None:
        super().prepare()
        excluded = (
            open_attestations()
            .filter(submission__status=Status.APPROVED)
            .values_list("resource", flat=True)
        )
        amended = (
            [self.submission.content["resource"]]
            if self.submission and self.submission.current
            else []
        )
        self.offer("resource", self.owned.filter(pk__in=[*excluded, *amended]))
        self.fields["resource"].help_text = "Those with an approved Form V."

    def clean_changed_on(self) -> date:
        changed: date = self.cleaned_data["changed_on"]
        if changed > clock.today():
            raise forms.ValidationError("File this once the change has happened.")
        forms_v = open_attestations().filter(resource=self.cleaned_data.get("resource"))
        filed = forms_v.values_list("submission__submitted_at", flat=True).first()
        if filed and changed < operating_day(filed):
            message = f"Its Form V was submitted on {day_label(operating_day(filed))}."
            raise forms.ValidationError(f"{message} A change cannot come before that.")
        return changed


class ExemptionForm(HoursForm):
    resource = RecordField()
    cause = forms.ChoiceField(choices=[("", "Choose…"), *Exemption.Cause.choices])
    evidence = TextField(help_text="What shows it, such as the Outage Scheduler entry.")
    field_order = ["resource", "cause", "first_hour", "last_hour"]

    def prepare(self) -> None:
        self.offer("resource", registry.resources(self.viewer).filter(kind__in=GENERATING))


class ExemptionRequestForm(ExemptionForm, FilingForm):
    outage_type = forms.ChoiceField(
        label="Was it also an unplanned outage or derate?",
        choices=[("", "No"), *Outage.Type.choices],
        required=False,
        help_text="If so, its times, MW and cause become public on day 4. Your evidence does not.",
    )
    available_mw = QuantityField(label="MW still available during it", required=False)

    def prepare(self) -> None:
        since = operating_day(self.filed_at) - 366 * DAY
        self.offer(
            "resource",
            registry.represented(self.viewer.company, since, LATEST_DAY).filter(
                kind__in=GENERATING
            ),
        )

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        if values.get("outage_type") and values.get("available_mw") is None:
            self.add_error("available_mw", "Give the MW that remained, or 0.")
        if (
            "resource" in values
            and (values.get("available_mw") or 0) > values["resource"].nameplate_mw
        ):
            self.add_error("available_mw", "This is more than the Resource's nameplate.")
        if not (span := values.get("span")):
            return values
        season = Season.of(operating_day(span.start))
        if self._requested_at(span) >= transfer_window(season).end:
            last_day = day_label(season_dates(season).last_day_for_transfers)
            self.add_error(
                "first_hour",
                f"Requests for {season} closed on {last_day}. Dispute the statement line instead.",
            )
        elif span.length > 366 * DAY:
            self.add_error("last_hour", "Request at most a year at a time.")
        elif (
            "resource" in values
            and registry.qse_throughout(values["resource"], span) != self.viewer.company
        ):
            self.add_error("resource", "You do not represent this Resource throughout these hours.")
        return values

    def _requested_at(self, span: Span) -> datetime:
        """An amendment keeps the first date only for hours that were already requested."""
        if self.submission and self.submission.current:
            earlier = Span(
                *(at(self.submission.content["span"][edge]) for edge in ("start", "end"))
            )
            if earlier.overlap(span) != span:
                return clock.now()
        return self.filed_at


class TransferForm(HoursForm):
    buying_qse = RecordField(label="Buying QSE")
    buyer = forms.CharField(
        label="Buying Resource",
        max_length=100,
        help_text="The one that passes on its obligation.",
        widget=forms.TextInput({"list": "own-resources"}),
    )
    selling_qse = RecordField(label="Selling QSE")
    seller = forms.CharField(
        label="Selling Resource",
        max_length=100,
        help_text=(
            "The one that takes it on. Your own are suggested; the other QSE tells you theirs."
        ),
        widget=forms.TextInput({"list": "own-resources"}),
    )
    mw = QuantityField(label="Quantity (MW)", help_text="At least 1 MW, in tenths.")
    field_order = ["buying_qse", "buyer", "selling_qse", "seller", "mw"]

    def prepare(self) -> None:
        self.offer("buying_qse", qses())
        self.offer("selling_qse", qses())


class SuspensionForm(HoursForm):
    reason = TextField(help_text="For staff. The public Market Notice gives only the hours.")


class EnteredSagcForm(Form):
    mw = QuantityField(label="SAGC (MW)")
    reason = TextField(help_text="The owner and the QSE see this in the workings.")


class WhatIfForm(Form):
    mw = QuantityField(label="What if I buy this many MW?", required=False)


class StudyForm(Form):
    name = forms.CharField(max_length=100)
    season = forms.TypedChoiceField(
        coerce=Season.parse, help_text="Winter 2020 runs from December 2020 to February 2021."
    )
    offer_cap = QuantityField(
        label="Day-Ahead offer cap ($/MWh)", places=2, initial=5000, max_value=Decimal(10**6)
    )

    def prepare(self) -> None:
        seasons = [Season.of(clock.today())]
        while seasons[-1] != FIRST_STUDY_SEASON:
            seasons.append(seasons[-1].shifted(-1))
        self.offer("season", [("", "Choose…"), *((season.key, season.label) for season in seasons)])


class StudyResourceForm(Form):
    name = forms.CharField(
        label="Resource name", max_length=100, help_text="As the SCED file names it."
    )
    rating = QuantityField(
        label="Seasonal rating (MW)",
        required=False,
        min_value=Decimal("0.1"),
        max_value=Decimal(10**5),
    )
    typed_sagc = QuantityField(
        label="SAGC (MW)",
        required=False,
        max_value=Decimal(10**5),
        help_text="Leave it empty to take it from history.",
    )
    obligated = forms.BooleanField(label="Treat it as obligated", required=False, initial=True)


class StudyPickForm(Form):
    resources: forms.Field = forms.ModelMultipleChoiceField(
        None, widget=forms.CheckboxSelectMultiple
    )

    def prepare(self) -> None:
        self.offer("resources", registry.resources(self.viewer))


class StudyTransferForm(HoursForm):
    buyer = RecordField(label="Buying Resource")
    seller = RecordField(label="Selling Resource")
    mw = QuantityField(label="Quantity (MW)", max_value=Decimal(10**5))
    field_order = ["buyer", "seller", "mw"]

    def __init__(self, *args: Any, study: Study, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for side in ("buyer", "seller"):
            self.offer(side, study.resources.defer("workings"))
