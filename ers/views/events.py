"""Recording emergencies, deployments and releases."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from ers import forms
from ers.models import Emergency
from ers.operations import deployments
from ers.queries import records
from ers.views.common import QSE, Section, act, linked, number, page, to
from portal.accounts.models import Role
from portal.core.time import time_label
from portal.programs import Link
from portal.system import clock
from portal.web.access import MEMBER, Request, allow
from portal.web.tags import badge

SHOWN = 30


def _next_steps() -> list[Link]:
    """The likeliest comes first."""
    level, deploy = to("Record an EEA level", "level"), to("Deploy ERS", "deploy")
    if running := records.events().filter(end=None).first():
        return [to("Release ERS", "release", running.pk), level]
    alerted = Emergency.objects.filter(end=None, level__gte=2).exists()
    return [deploy, level] if alerted else [level, deploy]


@allow(MEMBER, kinds=QSE)
def event_list(request: Request) -> HttpResponse:
    called = [
        (
            linked(one),
            time_label(one.end) if one.end else "In effect",
            one.called_as,
            linked(one.period),
        )
        for one in records.events().reverse()[:SHOWN]
    ]
    alerts = [
        (
            f"Level {one.level}",
            time_label(one.start),
            time_label(one.end) if one.end else "In effect",
        )
        for one in Emergency.objects.all()[:SHOWN]
    ]
    tests = [
        (linked(t.enrollment), t.get_kind_display(), t.span, number(t.factor), badge(t.result))
        for t in records.trials(request.viewer).filter(start__lte=clock.now()).reverse()[:SHOWN]
    ]
    return page(
        request,
        "ERS deployments and tests",
        "ERS is deployed in an EEA of Level 2 or more. A test starts from the Resource's page.",
        [
            Section("Deployments", ("VDI", "Release", "Called", "Contract Period"), called),
            Section("Energy Emergency Alerts", ("Level", "From", "To"), alerts),
            Section("Tests", ("Resource", "Test", "When", "Factor", "Result"), tests),
        ],
        _next_steps(),
    )


@allow(Role.ANALYST)
def level(request: Request) -> HttpResponse:
    words = {"title": "Record an EEA level", "lead": "Its hours do not count for availability."}
    return act(
        request, deployments.set_level, form=forms.LevelForm, back=reverse("ers:events"), **words
    )


@allow(Role.ANALYST)
def deploy(request: Request) -> HttpResponse:
    return act(
        request,
        deployments.deploy,
        form=forms.DeploymentForm,
        back=reverse("ers:events"),
        title="Deploy ERS",
        lead="Give the time of the VDI. Each QSE is told which of its Resources must respond.",
        submit="Deploy",
    )


@allow(Role.ANALYST)
def second_group(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.events(), pk=pk)
    lead = "Give the time of its own VDI. Both groups are released together."
    words = {"title": "Call Group 2", "lead": lead, "submit": "Deploy"}
    return act(request, deployments.call_second_group, found, form=forms.WhenForm, **words)


@allow(Role.ANALYST)
def release(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.events(), pk=pk)
    lead = "If a Resource has reached eight hours, the Contract Period ends that day."
    words = {"title": "Release ERS", "lead": lead, "submit": "Release"}
    return act(request, deployments.release, found, form=forms.WhenForm, **words)
