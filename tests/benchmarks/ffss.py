"""Settle 40 Resources for a whole season, and show that the rolling factor is linear in hours.

Run it as `python -m tests.benchmarks.ffss`.
"""

import os
import resource
import sys
import time
from datetime import date
from decimal import Decimal
from tempfile import TemporaryDirectory

import django

from ffss.rules.availability import Hour, rolling
from portal.core.time import HOUR, Span, at

RESOURCES = 40
MOST_MEGABYTES = 500


def rolling_seconds(count, window):
    hours = [Hour(at("2029-11-15") + i * HOUR, Decimal(100), i % 7 > 0) for i in range(count)]

    def once():
        started = time.process_time()
        list(rolling(hours, Decimal(100), window))
        return time.process_time() - started

    return min(once() for _ in range(9))


def settle_the_season():
    # These need the settings, which name a home that exists only while this runs.
    from django.core.management import call_command

    from ffss import demo
    from ffss.operations import deployments, plans, procurement
    from ffss.operations.settlement import months_of
    from ffss.queries import records
    from ffss.rules.terms import Winter
    from portal.demo.cast import assemble
    from portal.demo.market import feed_load
    from portal.demo.story import settle
    from portal.settlement.models import Line, RunType
    from portal.submissions.operations import approve
    from portal.system import clock, jobs

    call_command("migrate", verbosity=0)
    winter = Winter(2029)
    with clock.frozen(at("2029-08-01")):
        cast = assemble()
        terms = {"budget": Decimal(10**9), "offer_cap": Decimal(17)}
        rfp = procurement.issue(
            cast["analyst"], edition="current", first_day=date(2029, 11, 15), **terms
        )
        for number in range(RESOURCES):
            name = f"UNIT_{number}"
            cast.add_resource("owner", name, "generation", "gas", 120, "2009-01-01", "2011-01-01")
            approve(cast["reviewer"], demo.qualify(cast, "qse", name, "2029-07-01"))
            demo.offer(cast, "qse", name, "10")
    with clock.frozen(at("2029-09-10")):
        procurement.award(cast["analyst"], rfp)
        for number, award in enumerate(records.all_awards()):
            hours = {
                start: ((index + number) % 9 > 0, Decimal(110))
                for index, start in enumerate(winter.span.hours())
            }
            plans.save(cast["qse"], award, award.primary, hours)
        deployments.issue_watch(
            cast["analyst"], start=at("2030-01-14"), end=at("2030-01-17"), note="Cold."
        )
        feed_load(cast, Span.of_days(winter.first_day, winter.last_day))
    jobs.run_until(at("2030-03-20"), raise_errors=True)
    started = time.process_time()
    with clock.frozen(at("2030-03-20")):
        for month in months_of(winter):
            settle(cast, "ffss", month.key, RunType.INITIAL)
    return Line.objects.count(), time.process_time() - started


def main():
    season = rolling_seconds(2903, 1452)
    longer, narrower = rolling_seconds(8 * 2903, 1452) / season, season / rolling_seconds(2903, 12)
    print(f"Rolling factor, 8 times the hours: {longer:.1f} times the time")
    print(f"Rolling factor, 121 times the window: {narrower:.1f} times the time")
    with TemporaryDirectory() as home:
        os.environ.pop("DATABASE_URL", None)
        os.environ.update(PORTAL_HOME=home, DJANGO_SETTINGS_MODULE="portal.settings")
        django.setup()
        lines, seconds = settle_the_season()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{RESOURCES} Resources, five Initial runs: {lines:,} lines, {seconds:.0f} s of CPU")
    print(f"Peak memory of the whole process: {peak:.0f} MB (limit {MOST_MEGABYTES})")
    return peak >= MOST_MEGABYTES


if __name__ == "__main__":
    sys.exit(main())
