from ers.models import Term
from ers.operations import periods, results, reviews, trials
from ers.operations.common import tell
from ers.queries import records
from portal.accounts.models import Company, Role
from portal.system import clock, jobs


@jobs.handler("ers.review", long=True)
def review(progress: jobs.Progress, qse_id: int, resource_id: int | None = None) -> None:
    progress(20, "Reviewing the meter data")
    reviews.review(Company.objects.get(pk=qse_id), resource_id)


@jobs.handler("ers.measure")
def measure(corrected_qse: int | None = None) -> None:
    trials.measure(corrected_qse)


@jobs.handler("ers.period_starts")
def period_starts(period_id: int) -> None:
    period = records.periods().get(pk=period_id)
    if period.first_day <= clock.today():
        periods.send_terms(period)


@jobs.handler("ers.report")
def report(term_id: int, qse_id: int | None = None) -> None:
    """On schedule for every QSE, or for one whose records have changed."""
    term = Term.objects.get(pk=term_id)
    if qse_id:
        results.report(None, term, Company.objects.get(pk=qse_id))
    elif not term.reported_on and (missing := results.report(None, term)):
        subject = f"The ERS reports for {term} wait for meter data"
        tell(Role.ANALYST, subject, "\n".join(missing), url=term.get_absolute_url())
