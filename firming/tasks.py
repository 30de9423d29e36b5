from collections.abc import Sequence

from firming.models import Study
from firming.operations import preseason, studies, transfers
from portal.accounts.models import Company
from portal.core.seasons import Season
from portal.system import jobs


@jobs.handler("firming.sagc", long=True)
def calculate_sagc(progress: jobs.Progress, season: str, only: Sequence[int] = ()) -> None:
    preseason.calculate_sagc(Season.parse(season), progress, only)


@jobs.handler("firming.last_day_to_post")
def last_day_to_post(season: str) -> None:
    preseason.post_what_is_missing(Season.parse(season))


@jobs.handler("firming.post_transfers")
def post_transfers(season: str, qse_ids: list[int]) -> None:
    for qse in Company.objects.select_for_update(no_key=True).filter(pk__in=qse_ids):
        transfers.post_transfers(Season.parse(season), qse)


@jobs.handler("firming.study", long=True)
def calculate_study(progress: jobs.Progress, study_id: int, revision: int) -> None:
    if study := Study.objects.filter(pk=study_id, revision=revision).first():
        studies.calculate(study, progress)
