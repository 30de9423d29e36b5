from datetime import date

from ffss.operations import plans, review
from portal.system import jobs


@jobs.handler("ffss.review")
def review_award(award_id: int) -> None:
    review.review(award_id)


@jobs.handler("ffss.disclose_plans")
def disclose_plans(day: str) -> None:
    plans.disclose(date.fromisoformat(day))
