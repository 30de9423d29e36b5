"""The demo's ERS market, and ways to take it further."""

from datetime import date

from ers.demo.fleet import FLEET
from ers.models import Enrollment, Term
from ers.operations import (
    awards,
    deployments,
)
from ers.queries import records
from portal.core.time import at
from portal.mis.models import Posting
from tests.support import posted

MILL, STORES, COLD, DIESEL, SMELTER, REFINERY = FLEET
SPRING, SUMMER, FALL = date(2029, 2, 1), date(2029, 6, 1), date(2029, 10, 1)
SITES = "Resource,Type,Owner,Site Name,ESI ID,TDSP\n"
WIRES = "Hill Country Wires (fictional)"


def resource(member, first_day):
    return Enrollment.objects.get(name=member.name, term__first_day=first_day)


def latest(report, company=None):
    return posted(Posting.objects.filter(report_id=report.id, company=company).first())


def problems(sent):
    return [(p["column"], p["remedy"]) for p in sent.originals.get().problems]


def hours(first, last):
    return {"first_hour_0": first, "first_hour_1": 1, "last_hour_0": last, "last_hour_1": 24}


def award_the_fall(demo, time):
    time.jump_to("2029-08-20T10:00")
    awards.award(demo["analyst"], Term.objects.get(first_day=FALL))


def deploy(demo, time, start, end, **options):
    time.jump_to(end)
    if not records.events().filter(period__term__first_day=SUMMER).exists():
        deployments.set_level(demo["analyst"], level=2, when=at(start))
    event = deployments.deploy(demo["analyst"], when=at(start), **options)
    deployments.release(demo["analyst"], event, when=at(end))
    return event
