from portal.disputes.models import Dispute
from portal.disputes.operations import billing, reminders, review
from portal.settlement.models import Run
from portal.system import jobs


@jobs.handler("disputes.apply_clocks")
def apply_clocks(dispute_id: int) -> None:
    review.apply_clocks(Dispute.objects.get(pk=dispute_id))


@jobs.handler("disputes.resettle")
def resettle(program: str, period_key: str) -> None:
    billing.resettle(program, period_key)


@jobs.handler("disputes.announce_window")
def announce_window(run_id: int) -> None:
    reminders.announce_window(Run.objects.get(pk=run_id))
