from dataclasses import fields
from decimal import Decimal
from typing import Any

from django import forms

from ffss.forms.fields import Choice, Megawatts, Name
from ffss.models import Deployment, Qualification, Rfp
from ffss.queries import records
from ffss.rules.qualification import GasSupply, Need, Transport, gas_faults
from ffss.rules.terms import TEST_LENGTH, TESTING, Edition, Winter
from portal.core.errors import Refused
from portal.core.money import plain
from portal.core.time import DAY, Span, close_of, day_label, operating_day
from portal.registry.models import Resource
from portal.submissions.filing_form import FilingForm, Rows
from portal.system import clock
from portal.web.forms import DayField, Form, MomentField, QuantityField, RecordField

Path = Qualification.Path
_GAS_FIELDS = (
    "storage_held",
    *(one.name for one in fields(GasSupply) if one.name not in ("transport", "storage_capacity")),
)


def check_against_telemetry(
    resource: Resource, test: Span, claimed: Decimal, *, self_test: bool
) -> Decimal | None:
    """The telemetered average, if any is loaded."""
    average, statuses = records.telemetry(resource, test)
    if average is not None and claimed > average:
        message = f"Telemetry averages {plain(average)} MW in that hour (Section {TESTING}(5))."
        raise Refused(message, field="tested_mw")
    if self_test and statuses - {"ONTEST"}:
        shown = ", ".join(sorted(statuses - {"ONTEST"}))
        message = f"Telemetry shows {shown} in that hour, not ONTEST (Section {TESTING}(5)(a))."
        raise Refused(message, field="tested_at")
    return average


def need_of(values: Any) -> Need | None:
    if not all(values.get(name) for name in ("period", "tested_mw", "heat_rate")):
        return None
    rfp, winter = QualificationForm.period_named(values["period"])
    mw = values.get("desired_mw") or values["tested_mw"]
    return Need(mw, values["heat_rate"], rfp.duration_hours, *rfp.days_of(winter))


class TransportRow(Form):
    name = Name(label="Agreement", widget=forms.TextInput({"data-revealed": True}))
    receipt_point = Name(label="Primary receipt point")
    delivery_point = Name(label="Primary delivery point")
    daily_quantity = QuantityField(label="Daily quantity (MMBtu)")
    first_day = DayField(label="Term starts")
    last_day = DayField(label="Term ends")


class QualificationForm(FilingForm):
    resource = RecordField(label="Generation Resource")
    period = Choice(label="Season")
    path = Choice(Path.choices, label="Fuel path")
    fuel_source = Name(
        label="Source of reserved fuel",
        help_text="Name the tank or storage facility. Alternates must name the same one.",
    )
    storage_capacity = QuantityField(label="Storage capacity (MMBtu)")
    heat_rate = QuantityField(
        label="Heat rate (MMBtu/MWh)", places=3, min_value=Decimal(3), max_value=Decimal(50)
    )
    lsl = QuantityField(label="LSL on reserved fuel (MW)")
    shown_by = Choice(
        [
            ("self_test", "A self-test, with the status ONTEST"),
            ("deployment", "A successful deployment"),
        ],
        label="Demonstrated by",
    )
    tested_at = MomentField(label="Start of the 60 minutes")
    tested_mw = Megawatts(
        label="Average net output (MW)", help_text="Over those 60 minutes. No more can be offered."
    )
    desired_mw = Megawatts(
        label="MW to qualify",
        required=False,
        help_text="The fuel must be enough for this. Leave it empty for the whole average.",
    )
    storage_held = Choice(
        [
            ("agreement", "Under a Firm Gas Storage Agreement"),
            ("owned", "Owned by the Generation Entity or an Affiliate"),
        ],
        label="The storage is held",
        required=False,
    )
    storage_agreement = Name(
        label="Storage agreement",
        required=False,
        help_text="Its name. For a bundled agreement, give the same name under transportation.",
    )
    gas_owned = QuantityField(
        label="Gas owned and kept in storage (MMBtu)",
        required=False,
        help_text="You commit to keep it there all season.",
    )
    daily_withdrawal = QuantityField(label="Daily withdrawal (MMBtu)", required=False)
    storage_from = DayField(label="Storage rights start", required=False)
    storage_until = DayField(label="Storage rights end", required=False)
    withdrawal_point = Name(label="Point of withdrawal", required=False)
    plant_point = Name(label="Delivery point at the plant", required=False)
    rows = {
        "transport": Rows(
            TransportRow,
            "Firm Transportation Agreements",
            "agreement",
            most=10,
            help_text=(
                "On FFSS Qualifying Pipelines, in an unbroken chain from the point of withdrawal "
                "to the plant."
            ),
        )
    }

    @staticmethod
    def period_named(key: str) -> tuple[Rfp, Winter]:
        rfp, year = map(int, key.split(":"))
        return Rfp.objects.get(pk=rfp), Winter(year)

    def prepare(self) -> None:
        self.fields["path"].widget.attrs["data-reveals"] = True
        for name in (*_GAS_FIELDS, "storage_agreement"):
            self.fields[name].widget.attrs["data-revealed"] = (
                "needed" if name in _GAS_FIELDS else ""
            )
        today = operating_day(self.filed_at)
        self.offer("resource", records.offerable(self.viewer, today))
        periods = [
            (f"{rfp.pk}:{winter.year}", f"{winter}, {rfp}" if rfp.replaces_id else str(winter))
            for rfp in Rfp.objects.filter(last_season__gte=Winter.of(today).year)
            for winter in rfp.winters
            if today <= winter.last_day
        ]
        self.offer("period", [("", "Choose…"), *periods])
        if len(periods) == 1:
            self.initial.setdefault("period", periods[0][0])

    def _check_deadline(self, resource: Resource, rfp: Rfp, winter: Winter) -> None:
        """A Resource that holds an award may test again at any time."""
        awarded = records.awards_naming(resource).filter(season=winter.year).exists()
        if not awarded and self.filed_at >= close_of(rfp.qualify_by):
            message = (
                f"Qualifications closed on {day_label(rfp.qualify_by)} (Section {TESTING}(5))."
            )
            self.add_error("period", message)

    def _check_test(self, values: dict[str, Any], winter: Winter) -> None:
        resource, test = (
            values["resource"],
            Span(values["tested_at"], values["tested_at"] + TEST_LENGTH),
        )
        earliest = Winter(winter.year - 1).qualify_by + DAY
        if test.end > clock.now():
            raise Refused("The 60 minutes are not over yet.", field="tested_at")
        if operating_day(test.start) < earliest:
            message = f"The test is yearly, so it must be from {day_label(earliest)} or later."
            raise Refused(message, field="tested_at")
        if values["shown_by"] == "deployment":
            ran = Deployment.objects.filter(resource=resource, outcome=Deployment.Outcome.RAN)
            if not ran.filter(start__lte=test.start, end__gte=test.end).exists():
                message = f"ERCOT has no successful deployment of {resource} in those 60 minutes."
                raise Refused(message, field="tested_at")
        check_against_telemetry(
            resource, test, values["tested_mw"], self_test=values["shown_by"] == "self_test"
        )

    def _check_gas(self, values: dict[str, Any], need: Need) -> None:
        wanted = [
            *_GAS_FIELDS,
            *["storage_agreement"] * (values.get("storage_held") == "agreement"),
        ]
        for name in wanted:
            if name not in self.errors and values.get(name) in (None, ""):
                self.add_error(
                    name, forms.ValidationError("Contracted gas needs this.", "required")
                )
        if all(one.name in values for one in fields(GasSupply)):
            given = {one.name: values[one.name] for one in fields(GasSupply)}
            given["transport"] = [Transport(**row) for row in given["transport"]]
            for part, fault in gas_faults(GasSupply(**given), need):
                self.add_error(part if part in self.fields else None, fault)

    def _check_fuel(self, values: dict[str, Any], need: Need, rfp: Rfp) -> None:
        if values["path"] != Path.CONTRACTED_GAS:
            if values.get("storage_capacity", need.in_all) < need.in_all:
                message = (
                    f"{plain(need.mw)} MW for {need.hours} hours needs {plain(need.in_all)} MMBtu "
                    f"(Section {TESTING}(2))."
                )
                self.add_error("storage_capacity", message)
        elif rfp.edition == Edition.OF_2023:
            self.add_error("path", "This RFP uses the 2023 Protocols, which have no such path.")
        else:
            self._check_gas(values, need)

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if "period" not in values:
            return values
        (rfp, winter), need = self.period_named(values["period"]), need_of(values)
        if need and need.mw > values["tested_mw"]:
            self.add_error(
                "desired_mw", f"It cannot exceed the average output (Section {TESTING}(5))."
            )
        elif need and need.mw < values.get("lsl", need.mw):
            self.add_error(
                "lsl", f"The MW to qualify must be at least the LSL (Section {TESTING}(2))."
            )
        if need and "path" in values:
            self._check_fuel(values, need, rfp)
        if all(name in values for name in ("resource", "shown_by", "tested_at", "tested_mw")):
            try:
                self._check_test(values, winter)
            except Refused as refusal:
                self.refuse(refusal)
        if "resource" in values:
            self._check_deadline(values["resource"], rfp, winter)
        return values
