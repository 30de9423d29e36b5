from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms

from oom_disputes.layouts import WIND_MONTH
from oom_disputes.models import QUANTITIES, CostLine, Service
from oom_disputes.operations.claims import check_first, pair_lines
from oom_disputes.queries import quotes, records
from oom_disputes.rules import claims as rules
from portal.core.errors import Refused
from portal.core.money import dollars
from portal.core.time import operating_day
from portal.disputes.forms import ContactForm
from portal.marketdata.reader.schema import NeedsMapping, Unreadable
from portal.marketdata.reader.sheets import NotATable
from portal.registry.models import GENERATING, Resource
from portal.submissions.drafts import working_attachments
from portal.submissions.filing_form import Rows
from portal.submissions.models import Attachment
from portal.system import clock
from portal.web.forms import DayField, Form, QuantityField, RecordField, TextField


def _positive(
    label: str, places: int, most: int, message: str = "Enter a number above 0.", **options: Any
) -> QuantityField:
    least = Decimal(1).scaleb(-places)
    return QuantityField(
        label=label,
        places=places,
        min_value=least,
        max_value=Decimal(most),
        error_messages={"min_value": message},
        **options,
    )


def _documents() -> forms.CharField:
    return forms.CharField(
        max_length=300, required=False, help_text="The files that you attach below."
    )


class CostRow(Form):
    category = forms.ChoiceField()
    amount = _positive(
        "Amount ($)", 2, 999_999_999, "A cost cannot be negative or 0. Enter what you spent."
    )
    description = forms.CharField(max_length=90, required=False)
    documents = _documents()

    listed: tuple[str, ...] = ()

    def prepare(self) -> None:
        names = {key: rules.LABELS[key] for key in (*self.listed, *rules.UNLISTED)}
        self.offer(
            "category",
            [("", "Choose…"), *(records.adopted_categories(clock.today()) | names).items()],
        )

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("category") == rules.OTHER and not values.get("description"):
            self.add_error("description", "Say what kind of cost this is.")
        return values


class LoadCostRow(CostRow):
    listed = rules.LISTED["load"]


class WindCostRow(CostRow):
    listed = rules.LISTED["wind"]


class FuelRow(Form):
    price = _positive(
        "Fuel price ($/MMBtu)",
        4,
        10_000,
        "A price cannot be negative or 0.",
        help_text="With transportation.",
    )
    share = _positive(
        "Share (%)", 2, 100, required=False, help_text="Of the fuel. Empty means all."
    )
    documents = _documents()


class TestPointRow(Form):
    mw = _positive("Output (MW)", 3, 10_000)
    heat_rate = _positive("Heat rate (MMBtu/MWh)", 4, 100)


def _costs(row: type[CostRow], label: str = "Costs", help_text: str = "") -> Rows:
    return Rows(row, label, "cost", most=20, help_text=help_text)


class ClaimForm(ContactForm):
    reasons = TextField(help_text="How the instruction caused these costs.")
    presenter = forms.CharField(
        label="Presenter to the Board",
        max_length=200,
        required=False,
        help_text="Only for a cost that needs the Board: who will present it in person.",
    )
    protocol_language = TextField(
        label="Proposed Protocol language",
        required=False,
        help_text="Only for a cost that needs the Board: how such costs should be documented.",
    )

    below_rows = ("reasons", "presenter", "protocol_language", *ContactForm.below_rows)
    quote: quotes.Quote | None = None

    @cached_property
    def attached(self) -> list[Attachment]:
        return working_attachments(self.submission) if self.submission else []

    def unfinished(self, message: str, field: str | None = None) -> None:
        """An error that shows only once the filer asks to go on."""
        self.add_error(field, forms.ValidationError(message, "required" if field else "rows"))

    def quote_for(self, values: quotes.Values) -> quotes.Quote | None:
        claim = quotes.draft_of(values)
        if claim is None:
            return None
        check_first(claim, self.submission)
        return quotes.quote(claim, values, operating_day(self.filed_at))

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        try:
            self.quote = self.quote_for(values)
            if self.quote and all(name in values for name in self.rows):
                self._check(self.quote)
        except Refused as refusal:
            self.refuse(refusal)
        return values

    def _check(self, quote: quotes.Quote) -> None:
        for fault in quote.faults:
            self.unfinished(fault)
        if not quote.lines and not quote.faults:
            self.unfinished("Claim at least one cost.")
        if any(line.documents for line in quote.lines) and not self.attached:
            self.unfinished("Attach the documents that the costs name.")
        if any(line.state == CostLine.State.BEFORE_BOARD for line in quote.lines):
            for name in ("presenter", "protocol_language"):
                if self.cleaned_data.get(name) == "":
                    self.unfinished("A cost in this claim needs the Board, so fill this in.", name)
        if self.submission and self.submission.current_id and not quote.faults:
            pair_lines(
                list(CostLine.objects.filter(claim__dispute__submission=self.submission)),
                quote.lines,
            )
        self.shown.append(("Payment received", dollars(quote.basis.received)))
        self.shown.extend(
            (f"Fuel cost {number}, from the worksheet", dollars(line.amount))
            for number, line in enumerate(quote.lines, 1)
            if line.worksheet
        )


class InstructionClaimForm(ClaimForm):
    instruction = RecordField()

    field_order = ["instruction", "restart_hours", "tested_on"]
    resource_kinds: Iterable[str] = ()

    def prepare(self) -> None:
        super().prepare()
        own = records.instructions(self.viewer).filter(qse=self.viewer.company, cancelled=False)
        self.offer(
            "instruction",
            own.filter(
                service__in=[Service.OOMC, *QUANTITIES["IOOMUP"]],
                resource__kind__in=self.resource_kinds,
            ),
        )


class GeneratorClaimForm(InstructionClaimForm):
    tested_on = DayField(
        label="Date of the latest heat-rate test",
        required=False,
        help_text="Only if you claim fuel.",
    )

    resource_kinds = GENERATING
    rows = {
        "fuel": Rows(
            FuelRow,
            "Fuel worksheet: prices",
            "price",
            most=10,
            help_text=(
                "The fuel cost is worked out from the prices, the test points and the output on "
                "your statement."
            ),
        ),
        "test_points": Rows(
            TestPointRow,
            "Fuel worksheet: heat-rate test",
            "test point",
            most=20,
            help_text=(
                "At least two points, with the average heat rate at each. They must span the "
                "unit's output."
            ),
        ),
        "costs": _costs(
            CostRow,
            "Other costs",
            "A cost that the Protocols give no documentation rules for goes to the Board. The "
            "rest does not wait.",
        ),
    }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs["initial"] = {"test_points": [{}, {}], **kwargs.get("initial", {})}
        super().__init__(*args, **kwargs)

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        if values.get("fuel") and "tested_on" in values and not values["tested_on"]:
            self.unfinished("Fuel is claimed, so give the date of the test.", "tested_on")
        elif (values.get("tested_on") or date.min) > clock.today():
            self.add_error("tested_on", "The test cannot be in the future.")
        return values


class LoadClaimForm(InstructionClaimForm):
    restart_hours = QuantityField(
        places=2,
        required=False,
        help_text="How long production took to restart. It raises the cap, up to a limit.",
    )

    resource_kinds = (Resource.Kind.LOAD, Resource.Kind.CONTROLLABLE_LOAD)
    rows = {"costs": _costs(LoadCostRow)}


class WindClaimForm(ClaimForm):
    resource = RecordField()
    month = forms.ChoiceField(
        help_text="A month is listed once it has ended, if it had an OOME Down instruction."
    )

    field_order = ["resource", "month"]
    rows = {"costs": _costs(WindCostRow)}

    def prepare(self) -> None:
        super().prepare()
        curtailed = records.instructions(self.viewer).filter(
            qse=self.viewer.company,
            cancelled=False,
            service__in=QUANTITIES["IOOMDN"],
            resource__fuel=Resource.Fuel.WIND,
        )
        months = {day.replace(day=1) for one in curtailed for day in (one.first_day, one.last_day)}
        ended = sorted(
            (month for month in months if month < clock.today().replace(day=1)), reverse=True
        )
        self.offer("resource", Resource.objects.filter(pk__in=curtailed.values("resource")))
        self.offer(
            "month", [("", "Choose…"), *((one.isoformat(), f"{one:%B %Y}") for one in ended)]
        )

    def quote_for(self, values: quotes.Values) -> quotes.Quote | None:
        return super().quote_for({**values, "qse": self.viewer.company})

    def _data_file(self) -> tuple[str, str] | None:
        """The newest attachment that has the layout's columns."""
        for one in reversed(self.attached):
            with suppress(NotATable, NeedsMapping):
                quotes.wind_data(one.checksum, one.name)
                return one.checksum, one.name
        columns = ", ".join(field.label for field in WIND_MONTH.fields)
        self.unfinished(
            "Attach the month's hourly data, with the columns Delivery Date, Hour Ending, "
            f"{columns}."
        )
        return None

    def clean(self) -> dict[str, Any]:
        self.cleaned_data["qse"] = self.viewer.company
        try:
            self.cleaned_data["data_file"] = self._data_file()
        except Unreadable as fault:
            self.add_error(None, str(fault))
        if len(self.attached) < 2:
            self.unfinished("Attach the tax affidavit as well as the month's data.")
        return super().clean()
