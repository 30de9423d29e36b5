from datetime import date

from portal.registry import outages
from portal.system import jobs


@jobs.handler("registry.post_outages")
def post_outages(day: str) -> None:
    outages.post_outages(date.fromisoformat(day))
