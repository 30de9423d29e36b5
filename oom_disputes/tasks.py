from datetime import date

from oom_disputes.operations import instructions
from portal.accounts.models import Company
from portal.system import jobs


@jobs.handler("oom.post_instructions")
def post_instructions(qse_id: int, day: str) -> None:
    qse = Company.objects.select_for_update(no_key=True).get(pk=qse_id)
    instructions.post_instructions(qse, date.fromisoformat(day))
