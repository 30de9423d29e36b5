from django.conf import settings
from django.contrib.auth import login
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.csrf import csrf_exempt

from portal.accounts.models import STAFF_ROLES, User
from portal.core.time import DAY
from portal.demo import operations
from portal.demo.cast import PARTS, email_of
from portal.system import clock
from portal.system.models import Job
from portal.web.access import PUBLIC, Request, allow
from portal.web.forms import Form, MomentField, form_page


class ClockForm(Form):
    to = MomentField(label="Move the clock to")


def _demo_only() -> None:
    if not settings.PORTAL_DEMO:
        raise Http404


@allow(PUBLIC)
def roles(request: Request) -> HttpResponse:
    _demo_only()
    return render(
        request,
        "demo/roles.html",
        {"title": "Switch role", "lead": "One click signs you in as someone else."},
    )


# A token would protect nothing: in the demo anyone may become anyone.
@allow(PUBLIC)
@csrf_exempt
def sign_in(request: Request) -> HttpResponse:
    _demo_only()
    if request.method != "POST":
        return redirect("demo:roles")
    part, target = request.POST.get("user", ""), request.POST.get("next", "")
    if part not in PARTS:
        raise Http404
    login(
        request, get_object_or_404(User, email=email_of(part)), settings.AUTHENTICATION_BACKENDS[0]
    )
    is_local = target.startswith("/") and url_has_allowed_host_and_scheme(target, None)
    return redirect(target if is_local and target.isprintable() else "home")


@allow(*STAFF_ROLES)
def move_clock(request: Request) -> HttpResponse:
    _demo_only()
    return form_page(
        request,
        ClockForm,
        lambda to: reverse("demo:moving", args=[operations.request_move(request.viewer, to=to).pk]),
        title="Move the demo's clock",
        lead="It moves forward only. Everything that falls due on the way happens, in order.",
        submit="Move the clock",
        initial={"to": clock.now() + DAY},
    )


@allow(*STAFF_ROLES)
def moving(request: Request, pk: int) -> HttpResponse:
    _demo_only()
    return render(
        request,
        "demo/moving.html",
        {"title": "Moving the clock", "job": get_object_or_404(Job, pk=pk, name=operations.MOVE)},
    )
