"""A view is closed until `allow` names who may open it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.cache import add_never_cache_headers
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import HttpResponseClientRefresh
from django_htmx.middleware import HtmxDetails

from portal.accounts.models import STAFF_ROLES, Kind, Role
from portal.accounts.viewer import Viewer, viewer_of_session
from portal.core.errors import Refused
from portal.reception import ARRIVED
from portal.system import clock

PUBLIC = "anyone"
SIGNED_IN = "anyone signed in"
MEMBER = "anyone acting for a company or for ERCOT"
View = TypeVar("View", bound=Callable[..., Any])


class Request(HttpRequest):
    viewer: Viewer
    htmx: HtmxDetails


@dataclass(frozen=True)
class Access:
    who: frozenset[str]
    # If named, a company must be one of these kinds. Staff are not affected.
    kinds: frozenset[Kind] = frozenset()
    # A view for scripts, which asks for an API key itself instead of leading to the sign-in page.
    by_key: bool = False

    @classmethod
    def of(cls, *who: str, kinds: tuple[Kind, ...] = ()) -> "Access":
        return cls(frozenset(who), frozenset(kinds))

    def _is_their_side(self, viewer: Viewer) -> bool:
        if viewer.company is None:
            return viewer.is_staff and bool(self.who & {MEMBER, *STAFF_ROLES})
        right_kind = not self.kinds or bool(self.kinds & set(viewer.company.kinds))
        return right_kind and bool(self.who - set(STAFF_ROLES))

    def allows(self, viewer: Viewer) -> bool:
        if PUBLIC in self.who or (SIGNED_IN in self.who and viewer.user):
            return True
        return self._is_their_side(viewer) and bool(self.who & {MEMBER, *viewer.roles})

    def check(self, viewer: Viewer) -> None:
        """403 tells a person which role to ask for. Another side's page simply does not exist."""
        if self.allows(viewer):
            return
        if not self._is_their_side(viewer):
            raise Http404
        viewer.require(
            *(
                role
                for role in Role
                if role in self.who and (role in STAFF_ROLES) == viewer.is_staff
            )
        )


def allow(*who: str, kinds: tuple[Kind, ...] = ()) -> Callable[[View], View]:
    """Name roles, or PUBLIC, SIGNED_IN or MEMBER. This must be the outermost decorator."""

    def mark(view: View) -> View:
        view.access = Access.of(*who, kinds=kinds)  # type: ignore[attr-defined]
        return view

    return mark


def came_from(request: HttpRequest) -> str:
    referrer = request.headers.get("Referer", "")
    return referrer if url_has_allowed_host_and_scheme(referrer, request.get_host()) else "/"


class AccessMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: Request) -> HttpResponse:
        with clock.of_request(request.META.get(ARRIVED)):
            request.viewer = viewer_of_session(request)
            response = self.get_response(request)
        if request.viewer.user:
            add_never_cache_headers(response)
        return response

    def process_view(self, request: Request, view: Any, *_: object) -> HttpResponse | None:
        access: Access | None = getattr(view, "access", None)
        if access is None:
            raise PermissionDenied("This page names nobody who may open it.")
        if "\0" in request.path or any(
            "\0" in v for _, values in request.GET.lists() for v in values
        ):
            raise BadRequest("The address holds a null character.")
        if access.by_key:
            return None
        if not request.viewer.user and not access.allows(request.viewer):
            if request.htmx:
                return HttpResponseClientRefresh()
            return redirect_to_login(request.get_full_path())
        access.check(request.viewer)
        return None

    def process_exception(self, request: Request, error: Exception) -> HttpResponse | None:
        """A button whose operation is refused leads back to its page, with the reason."""
        if not isinstance(error, Refused):
            return None
        messages.error(request, str(error))
        previous = came_from(request)
        loops = request.method == "GET" and previous == request.build_absolute_uri()
        return redirect("/" if loops else previous)
