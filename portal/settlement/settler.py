"""What a program says about its settlement. Runs, statements and postings are shared."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from django.urls import reverse

from portal.accounts.models import Company
from portal.core.statement_dates import statement_dates
from portal.core.time import operating_day
from portal.core.workings import Working
from portal.marketdata.reader.schema import Layout
from portal.mis.reports import Area, Disclosure, Protection, ReportType
from portal.settlement.models import Run, RunType
from portal.system.jobs import Progress
from portal.system.queries import business_calendar


@dataclass(frozen=True)
class ChargeType:
    code: str
    name: str
    section: str


# Any program's statement can hold these.
CLAIM_PAYMENT = ChargeType("CLAIMAMT", "Granted Cost Claim Payment", "9.14")
CLAIM_CHARGE = ChargeType("LACLAIMAMT", "Granted Cost Claim Charge to Load", "9.14")


@dataclass(frozen=True)
class Period:
    key: str
    label: str
    first_day: date
    last_day: date


@dataclass(frozen=True)
class Charge:
    """One statement line. Its workings hold no other company's numbers."""

    qse: Company
    charge_type: ChargeType
    operating_day: date
    amount: Decimal
    working: Working
    start: datetime | None = None
    resource: str = ""
    # Tells apart lines that agree in everything above.
    detail: str = ""
    quantity: Decimal | None = None

    @property
    def key(self) -> str:
        when = int(self.start.timestamp()) if self.start else self.operating_day
        return f"{self.charge_type.code}|{when}|{self.resource}|{self.detail}"


class Settler:
    program: str
    # Starts the names of its statement reports.
    name: str
    # The ID of its Certified statement report. The Public disclosure takes the next one.
    report_id: int
    charge_types: Sequence[ChargeType]
    scheduled_runs: Sequence[RunType] = (RunType.INITIAL, RunType.FINAL, RunType.TRUE_UP)
    # Starts of the audit event names, besides market data and the registry, that can move money.
    input_events: Sequence[str] = ()
    # The key of the filing that "Dispute this" opens.
    dispute_kind = "dispute"

    def periods(self, today: date) -> Iterable[Period]:
        """The periods that have ended and can be settled, the newest first."""
        raise NotImplementedError

    def charges(self, run: Run, progress: Progress) -> Iterable[Charge]:
        """The whole amount for the period, not the difference. Raise MissingInputs to stop."""
        raise NotImplementedError

    def due(self, period: Period, run_type: RunType) -> date:
        due: date = getattr(statement_dates(period.last_day, business_calendar()), run_type.value)
        return due

    def last_day_to_dispute(self, run: Run) -> date:
        """For the statements of an approved run (Section 9.14)."""
        calendar = business_calendar()
        after_posting = calendar.add(operating_day(run.approved_at or run.started_at), 10)
        if run.type == RunType.TRUE_UP:
            return after_posting
        before_true_up = statement_dates(run.last_day, calendar).last_day_to_dispute
        if run.type == RunType.RESETTLEMENT:
            return max(after_posting, before_true_up)
        return before_true_up

    def check_start(self, period: Period, run_type: RunType) -> None:
        """Raise Refused if it is too early for this run."""

    def on_approved(self, run: Run) -> None:
        """Post the program's own reports, in the approval's transaction."""

    def own_series(self, qse: Company) -> Iterable[tuple[Layout, str]]:
        """Each series that is stored apart for this QSE, with its scope in the store."""
        return ()

    @property
    def dispute_url(self) -> str:
        return reverse("submissions:new", args=[self.dispute_kind])

    @property
    def all_charge_types(self) -> list[ChargeType]:
        return [*self.charge_types, CLAIM_PAYMENT, CLAIM_CHARGE]

    def charge_type(self, code: str) -> ChargeType:
        return next(one for one in self.all_charge_types if one.code == code)

    @cached_property
    def reports(self) -> tuple[ReportType, ReportType]:
        disclosed = ("QSE", "OperatingDay", "ChargeType", "Amount")
        public = ReportType(
            self.report_id + 1,
            self.program,
            f"{self.name} Statements Disclosure",
            Area.PUBLIC,
            "Each QSE's amounts by Operating Day and Charge Type. Negative means that ERCOT pays.",
            disclosed,
            "1.3.1.1(j)",
        )
        certified = ReportType(
            self.report_id,
            self.program,
            f"{self.name} Statements",
            Area.CERTIFIED,
            "Your amounts by Operating Day and Charge Type, and the difference billed by each run.",
            (*disclosed, "Billed"),
            "9.5",
            [Protection("(j)", 180)],
            Disclosure(public),
        )
        return certified, public
