from portal.settlement import calculation
from portal.settlement.models import Run
from portal.system import jobs


@jobs.handler("settlement.calculate", long=True)
def calculate(progress: jobs.Progress, run_id: int) -> None:
    calculation.calculate(Run.objects.get(pk=run_id), progress)
