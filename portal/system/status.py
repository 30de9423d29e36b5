"""Whether background work is being done."""

import socket
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings

from portal.system import clock, jobs
from portal.system.models import Heartbeat, Job

MISSED_SWEEPS = 4


@dataclass(frozen=True)
class Status:
    heartbeats: list[Heartbeat]
    running: list[Job]
    due: int
    oldest_due: datetime | None

    @property
    def is_beating(self) -> bool:
        patience = timedelta(seconds=MISSED_SWEEPS * settings.SWEEP_SECONDS)
        return any(clock.real_now() - beat.at < patience for beat in self.heartbeats)


def record_heartbeat() -> None:
    now = clock.real_now()
    Heartbeat.objects.update_or_create(machine=socket.gethostname(), defaults={"at": now})
    # Machines come and go.
    Heartbeat.objects.filter(at__lt=now - timedelta(days=7)).delete()


def current() -> Status:
    due = jobs.due(clock.now())
    leased = Job.objects.filter(state=Job.State.WAITING, error="", held_until__gt=clock.real_now())
    return Status(
        heartbeats=list(Heartbeat.objects.order_by("-at")),
        running=list(leased.order_by("run_at")),
        due=due.count(),
        oldest_due=due.values_list("run_at", flat=True).first(),
    )
