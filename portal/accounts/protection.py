"""What guards a person's session outside the demo, and keeps the demo on its own machine."""

import logging
from collections.abc import Callable
from datetime import timedelta
from ipaddress import ip_address
from typing import Any

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseForbidden
from django.shortcuts import redirect
from django_htmx.http import HttpResponseClientRefresh

from portal.accounts.models import NEED_SECOND_FACTOR, User
from portal.accounts.viewer import Viewer
from portal.system import clock
from portal.web.access import PUBLIC, Request

reads = logging.getLogger("portal.reads")
LAST_SEEN = "last_seen"
PROVED_BY = "second_factor_of"
# So that reading pages does not write to the database each time.
NOTED_EVERY = timedelta(minutes=1)
_OPEN_DURING_SETUP = {
    "account_logout",
    "account_reauthenticate",
    "mfa_index",
    "mfa_activate_totp",
}


def note_activity(request: HttpRequest, **_: Any) -> None:
    request.session[LAST_SEEN] = clock.real_now().timestamp()


def note_second_factor(request: HttpRequest, user: User, **_: Any) -> None:
    request.session[PROVED_BY] = user.pk


def needs_second_factor(viewer: Viewer) -> bool:
    """By any of the person's posts, since one password opens them all."""
    roles = {role for membership in viewer.memberships for role in membership.roles}
    return not settings.PORTAL_DEMO and not roles.isdisjoint(NEED_SECOND_FACTOR)


class _Middleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response


class SessionMiddleware(_Middleware):
    """Stands before the viewer is read, so that an idle session opens nothing."""

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if settings.PORTAL_DEMO:
            if not _is_local(request):
                refusal = "Anyone may become anyone in the demo, so it answers only on loopback.\n"
                return HttpResponseForbidden(refusal, content_type="text/plain")
        elif request.user.is_authenticated:
            idle = clock.real_now().timestamp() - request.session.get(LAST_SEEN, 0)
            if idle > settings.IDLE_MINUTES * 60:
                logout(request)
                told = f"You were signed out after {settings.IDLE_MINUTES} minutes without use."
                messages.info(request, told)
            elif idle > NOTED_EVERY.total_seconds():
                note_activity(request)
        return self.get_response(request)


def _is_local(request: HttpRequest) -> bool:
    try:
        return ip_address(request.META.get("REMOTE_ADDR", "")).is_loopback
    except ValueError:
        return False


class PersonMiddleware(_Middleware):
    """Holds a person to their second factor, and logs what staff read."""

    def __call__(self, request: Request) -> HttpResponse:
        response = self.get_response(request)
        if request.viewer.is_staff and response.status_code == 200 and not settings.PORTAL_DEMO:
            _log_read(request)
        return response

    def process_view(self, request: Request, *_: object) -> HttpResponse | None:
        viewer = request.viewer
        if not needs_second_factor(viewer):
            return None
        if is_mfa_enabled(viewer.user):
            if request.session.get(PROVED_BY) == viewer.person.pk:
                return None
            # It was opened with the password alone, before the person set up their app.
            logout(request)
            return redirect_to_login(request.get_full_path())
        due = viewer.person.second_factor_due
        if due and clock.real_now() < due:
            request.second_factor_due = due  # type: ignore[attr-defined]
            return None
        if request.resolver_match and request.resolver_match.view_name in _OPEN_DURING_SETUP:
            return None
        return HttpResponseClientRefresh() if request.htmx else redirect("mfa_activate_totp")


def _log_read(request: Request) -> None:
    view: Any = request.resolver_match and request.resolver_match.func
    is_a_document = request.path.startswith(("/mis/documents/", "/misdownload/", "/api/public-"))
    if view and (PUBLIC not in view.access.who or is_a_document):
        # What was typed into a search may itself be protected.
        query = {name: values for name, values in request.GET.lists() if name != "q"}
        reads.info("%s read %r %r", request.viewer.person.email, request.path, query)
