from datetime import datetime

from portal.demo import operations
from portal.system import jobs


@jobs.handler(operations.MOVE, long=True)
def move_clock(progress: jobs.Progress, to: str) -> None:
    operations.move_clock(datetime.fromisoformat(to), progress)
