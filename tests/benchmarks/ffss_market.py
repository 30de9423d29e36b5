"""The FFSS benchmark's work in one home: `build RESOURCES`, or `settle MONTH...`."""

import sys
import time
from decimal import Decimal

import django
from django.core.management import call_command

django.setup()

from ffss import demo  # noqa: E402
from ffss.operations import deployments, plans, procurement  # noqa: E402
from ffss.queries import records  # noqa: E402
from ffss.rules.terms import Winter  # noqa: E402
from portal.core.time import at  # noqa: E402
from portal.demo import cast as casting  # noqa: E402
from portal.demo import market, story  # noqa: E402
from portal.settlement.models import Line, RunType  # noqa: E402
from portal.submissions.operations import approve  # noqa: E402
from portal.system import clock, jobs  # noqa: E402

WINTER, AFTER = Winter(2029), at("2030-03-20")


def build(resources):
    """Each Resource is out one hour in nine, so that every fee is cut and a Watch is missed."""
    call_command("migrate", verbosity=0)
    with clock.frozen(at("2029-08-01")):
        cast = casting.assemble()
        terms = {"budget": Decimal(2 * 10**9), "offer_cap": Decimal(17)}
        rfp = procurement.issue(
            cast["analyst"], edition="current", first_day=WINTER.first_day, **terms
        )
        for number in range(int(resources)):
            name = f"UNIT_{number}"
            cast.add_resource("owner", name, "generation", "gas", 120, "2009-01-01", "2011-01-01")
            approve(cast["reviewer"], demo.qualify(cast, "qse", name, "2029-07-01"))
            demo.offer(cast, "qse", name, "10")
    with clock.frozen(at("2029-09-10")):
        procurement.award(cast["analyst"], rfp)
        assert records.all_awards().count() == int(resources)
        for number, award in enumerate(records.all_awards()):
            hours = {
                start: ((index + number) % 9 > 0, Decimal(110))
                for index, start in enumerate(WINTER.span.hours())
            }
            plans.save(cast["qse"], award, award.primary, hours)
        deployments.issue_watch(
            cast["analyst"], start=at("2030-01-14"), end=at("2030-01-17"), note="Cold."
        )
        market.feed_load(cast, WINTER.span)
    jobs.run_until(AFTER, raise_errors=True)


def settle(*months):
    """From the start of each run to the end of the work that its approval causes."""
    cast, started = casting.Cast(), time.process_time()
    with clock.frozen(AFTER):
        for month in months:
            story.settle(cast, "ffss", month, RunType.INITIAL)
            jobs.run_until(AFTER, raise_errors=True)
    print(Line.objects.count(), time.process_time() - started)


if __name__ == "__main__":
    {"build": build, "settle": settle}[sys.argv[1]](*sys.argv[2:])
