"""A tiny fifth program: a QSE pledges MW for July, and Load pays it $10 for each."""

from datetime import date
from decimal import Decimal

from portal.accounts.models import Company, Kind
from portal.core.load_share import allocate_to_load
from portal.core.money import cents, total
from portal.core.time import at, close_of
from portal.core.workings import Working
from portal.deadlines.operations import meet, oblige
from portal.marketdata.queries import hourly_load
from portal.mis.operations import post
from portal.mis.reports import Area, ReportType
from portal.programs import Program
from portal.settlement.settler import Charge, ChargeType, Period, Settler
from portal.submissions.filing_form import FilingForm
from portal.submissions.kinds import FilingKind
from portal.submissions.models import Status, Submission
from portal.web.forms import QuantityField

JULY = Period("2029-07", "July 2029", date(2029, 7, 1), date(2029, 7, 31))
PEAK = at("2029-07-15T17:00")
PAYMENT, CHARGE = (
    ChargeType("HEATAMT", "Heat Payment", "99.1"),
    ChargeType("LAHEATAMT", "Heat Charge", "99.2"),
)
TOTALS = ReportType(99001, "heat", "Heat Totals", Area.PUBLIC, "All pledges.", ("MW",))


class PledgeForm(FilingForm):
    mw = QuantityField(label="MW")


class Pledge(FilingKind):
    key, program, title, prefix, purpose = "heat-pledge", "heat", "Heat pledge", "HP", "Pledge MW."
    form_class = PledgeForm
    filed_by = (Kind.QSE,)

    def on_submitted(self, by, submission, values):
        meet(f"heat:{submission.company_id}")


def pledges():
    approved = Submission.objects.filter(kind_key=Pledge.key, status=Status.APPROVED)
    return {one.company: Decimal(one.content["mw"]) for one in approved}


class HeatSettler(Settler):
    program, name, report_id, charge_types = "heat", "Heat", 99002, (PAYMENT, CHARGE)

    def periods(self, today):
        return [JULY]

    def charges(self, run, progress):
        paid = {
            qse: Working("HEATAMT", cents(-10 * mw), "99.1", "-10 * MW", {"MW": mw}, "$")
            for qse, mw in pledges().items()
        }
        whole = Working("HEATAMTTOT", total(one.value for one in paid.values()))
        charged = allocate_to_load("LAHEATAMT", whole, hourly_load([PEAK])[PEAK], section="99.2")
        for charge_type, workings in ((PAYMENT, paid), (CHARGE, charged)):
            for qse, working in workings.items():
                yield Charge(qse, charge_type, JULY.last_day, working.value, working)

    def on_approved(self, run):
        post(TOTALS, run.period_label, [(total(pledges().values()),)])


def daily(today):
    for qse in Company.objects.filter(is_qse=True):
        oblige(
            qse,
            f"heat:{qse.pk}",
            "File a heat pledge",
            due=close_of(date(2029, 8, 15)),
            program="heat",
        )


PROGRAM = Program(
    "heat",
    "Heat Pledges",
    filings=(Pledge(),),
    reports=(TOTALS,),
    settler=HeatSettler(),
    daily=daily,
)
