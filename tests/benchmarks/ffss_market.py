"""The FFSS benchmark's work in one home."""

from decimal import Decimal

from django.core.management import call_command

from ffss import demo
from ffss.operations import deployments, plans, procurement
from ffss.operations.settlement import months_of
from ffss.queries import records
from ffss.rules.terms import Winter
from portal.core.time import Span, at
from portal.demo import cast as casting
from portal.demo import market, story
from portal.settlement.models import Line, RunType
from portal.submissions.operations import approve
from portal.system import clock, jobs
from portal.system.models import Job
from tests.benchmarks.measure import stopwatch

WINTER, AFTER = Winter(2029), at("2030-03-20")


def build(resources, *months):
    """Each Resource is out one hour in nine, so that every fee is cut and a Watch is missed."""
    call_command("migrate", verbosity=0)
    last = next(month for month in months_of(WINTER) if month.key == months[-1])
    span = Span.of_days(WINTER.first_day, last.last_day)
    with clock.frozen(at("2029-08-01")):
        cast = casting.assemble()
        terms = {"budget": Decimal(2 * 10**9), "offer_cap": Decimal(17)}
        rfp = procurement.issue(
            cast["analyst"], edition="current", first_day=WINTER.first_day, **terms
        )
        for number in range(resources):
            name = f"UNIT_{number}"
            cast.add_resource("owner", name, "generation", "gas", 120, "2009-01-01", "2011-01-01")
            approve(cast["reviewer"], demo.qualify(cast, "qse", name, "2029-07-01"))
            demo.offer(cast, "qse", name, "10")
    with clock.frozen(at("2029-09-10")):
        procurement.award(cast["analyst"], rfp)
        assert records.all_awards().count() == resources
        for number, award in enumerate(records.all_awards()):
            hours = {
                start: ((index + number) % 9 > 0, Decimal(110))
                for index, start in enumerate(span.hours())
            }
            plans.save(cast["qse"], award, award.primary, hours)
        deployments.issue_watch(
            cast["analyst"], start=at("2029-11-20"), end=at("2029-11-23"), note="Cold."
        )
        market.feed_load(cast, span)
    # The reminders and disclosures on the way are no part of settlement.
    Job.objects.update(state=Job.State.DONE)


def settle(*months):
    """From the start of each run to the end of the work that its approval causes."""
    cast = casting.Cast()
    with clock.frozen(AFTER), stopwatch():
        for month in months:
            story.settle(cast, "ffss", month, RunType.INITIAL)
            jobs.run_until(AFTER, raise_errors=True)
    return Line.objects.count()
