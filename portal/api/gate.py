"""What every request by a script passes first: its key, and the limits."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from allauth.account.adapter import get_adapter
from django.conf import settings
from django.core.cache import cache
from django.http import HttpResponse
from django.utils.cache import add_never_cache_headers
from redis import RedisError

from portal.accounts import keys
from portal.accounts.models import ApiKey
from portal.accounts.viewer import Viewer
from portal.api.errors import key_needed, refusal
from portal.marketdata.limits import size_fault
from portal.system import clock
from portal.web.access import PUBLIC, Access, Request

WINDOW_SECONDS = 60
# ERCOT's clients fetch a report's documents one by one, with no pause and little patience.
DOWNLOAD_ALLOWANCE = 10
View = Callable[..., HttpResponse]


def _key_of(request: Request) -> ApiKey | None:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    return keys.find(secret.strip()) if scheme.lower() == "bearer" else None


def _seconds_to_wait(caller: str, most: int) -> int:
    """Counts this request. Zero while the caller is within the limit."""
    window, elapsed = divmod(int(clock.real_now().timestamp()), WINDOW_SECONDS)
    counter = f"api:{caller}:{window}"
    try:
        count = 1 if cache.add(counter, 1, 2 * WINDOW_SECONDS) else cache.incr(counter)
    except (RedisError, ValueError):
        return 0  # Nobody should miss a deadline because the counter is lost.
    return WINDOW_SECONDS - elapsed if count > most else 0


def _is_a_download(request: Request) -> bool:
    view = request.resolver_match and request.resolver_match.url_name
    return view == "mis_download" or (view == "mis_archive" and "download" in request.GET)


def _over_a_limit(request: Request, key: ApiKey | None) -> HttpResponse | None:
    caller = f"key:{key.pk}" if key else get_adapter().get_client_ip(request)
    most, what = settings.API_REQUESTS_A_MINUTE, "requests"
    if _is_a_download(request):
        most, what = most * DOWNLOAD_ALLOWANCE, "downloads"
    if wait := _seconds_to_wait(f"{what}:{caller}", most):
        limit = f"The limit is {most:,} {what} a minute."
        response = refusal(429, f"{limit} Try again in {wait} seconds.")
        response["Retry-After"] = str(wait)
        return response
    if fault := size_fault(request, known=key is not None):
        return refusal(413, fault, "Content-Length")
    return None


def gated(view: View, who: str) -> View:
    """With MEMBER only a key gets in, never a session: these views check no CSRF token."""

    @wraps(view)
    def gate(request: Request, **arguments: Any) -> HttpResponse:
        key = _key_of(request)
        if key is None and who != PUBLIC:
            return key_needed()
        if refused := _over_a_limit(request, key):
            return refused
        if key:
            keys.note_use(key)
            request.viewer = Viewer.of_key(key)
        response = view(request, **arguments)
        if response.status_code == 405:
            allowed = response["Allow"]
            response = refusal(405, f"This address takes {allowed}.")
            response["Allow"] = allowed
        # The same address answers differently with a key, so no proxy may keep an answer.
        add_never_cache_headers(response)
        return response

    gate.access = Access(frozenset([who]), by_key=True)  # type: ignore[attr-defined]
    return gate
