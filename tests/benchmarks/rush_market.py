"""The rush's market before and after, inside Django. Each step returns JSON."""

import json
from datetime import date
from decimal import Decimal

from django.test import Client

from firming.models import Attestation
from firming.operations.attestations import first_season, form_v_duty
from firming.rules.applicability import form_v_first_season
from firming.rules.terms import season_dates
from portal import programs
from portal.accounts import operations as accounts
from portal.accounts.models import Kind, Role, User
from portal.core.seasons import MONTHS
from portal.core.time import HOUR, close_of, time_label
from portal.deadlines.models import Message, Obligation
from portal.demo.cast import Cast
from portal.demo.operations import PRESENT
from portal.registry.operations import register_resource
from portal.settlement.models import Run, RunType
from portal.settlement.operations import start_run
from portal.submissions.models import Submission
from portal.system import audit, clock, files, jobs
from portal.system.models import DemoClock, Job

SEASON = form_v_first_season(PRESENT.date())
DUE = close_of(season_dates(SEASON).form_v_by)


def _session(user):
    client = Client()
    client.force_login(user)
    return client.session.session_key


def _owner(cast, number):
    """A company, its signer, and a Resource in a Private Use Network."""
    admin, started = cast["admin"], date(2029, 8, 1)
    company = accounts.add_company(
        admin, name=f"Owner {number}", duns=f"8{number:08}", kinds=[Kind.RESOURCE_ENTITY]
    )
    user = User.objects.create(email=f"signer{number}@rush.example", name="Signer", title="Officer")
    accounts.join(user, company, [Role.SIGNER])
    resource = register_resource(
        admin,
        owner=company,
        qse=cast.company("qse"),
        start=started,
        ratings=dict.fromkeys(MONTHS, Decimal(100)),
        name=f"RUSH_{number}",
        kind="generation",
        nameplate_mw=Decimal(100),
        sgia_executed=date(2027, 3, 1),
        commissioned=date(2028, 6, 1),
        in_private_network=True,
    )
    return {"session": _session(user), "resource": resource.pk}


def prepare(count):
    cast = Cast()
    # Playing the weeks until then would take minutes, and the rush needs nothing from them.
    Job.objects.filter(state=Job.State.WAITING, run_at__lt=DUE - HOUR).delete()
    DemoClock.objects.update(offset=DUE - HOUR - clock.real_now(), fed_until=None)
    people = [_owner(cast, number) for number in range(count)]
    with clock.frozen(clock.now()):
        programs.by_package()["firming"].daily(clock.today())
        jobs.run_until(clock.now(), raise_errors=True)
    month = Run.objects.filter(program="ffss", state="approved").latest("pk")
    run = start_run(cast["analyst"], month.settler, month.period, RunType.RESETTLEMENT, "Again.")
    analyst = _session(cast["analyst"].user)
    market = {"people": people, "analyst": analyst, "run": run.get_absolute_url()}
    return json.dumps(market | {"due": DUE.timestamp()})


def _on_record(attestation):
    submission = attestation.submission
    version, duty = submission.signed, form_v_duty(attestation.resource_id, SEASON)
    told = Message.objects.filter(
        company=submission.company, subject__startswith="Closed: File Form V"
    )
    return {
        "filings": Submission.objects.filter(company=submission.company).count(),
        "events": audit.history(submission).count(),
        "content": version.content["dedicated_mw"],
        "attachment": files.path(version.attachments.get().checksum).read_text()[-16:],
        "at": version.signed_at.timestamp(),
        "receipt": time_label(version.signed_at, seconds=True),
        "in_time": first_season(submission) == SEASON,
        "duty": Obligation.objects.get(key=duty).state,
        "told_of_a_miss": told.exists(),
    }


def conclude():
    filed = Attestation.objects.filter(resource__name__startswith="RUSH_")
    failed = list(Job.objects.exclude(error="").values_list("name", flat=True))
    filings = {one.resource_id: _on_record(one) for one in filed}
    return json.dumps({"filings": filings, "failed": failed})
