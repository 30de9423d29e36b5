"""A request that is too large is refused by its declared length, before any of it is read."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from portal.marketdata.reader.bounds import MAX_UNPACKED_BYTES
from portal.web.access import Request
from portal.web.errors import too_large


def size_fault(request: HttpRequest, *, known: bool) -> str:
    """Only a known sender may send files."""
    length = request.headers.get("Content-Length", "").lstrip("0")[:20]
    size = int(length) if length.isdecimal() else 0
    if known and size > MAX_UNPACKED_BYTES:
        return "Together these files are over 5 GB. Send them in parts."
    if not known and size > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
        return "A request of over 2.5 MB needs a sign-in or an API key. Yours may have ended."
    return ""


class SizeMiddleware:
    """Acts before the CSRF check, which would first write the whole body to disk."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: Request) -> HttpResponse:
        # The API knows its senders by their keys, and asks `size_fault` itself.
        is_api = request.path.startswith("/api/v1/")
        if not is_api and (fault := size_fault(request, known=request.viewer.user is not None)):
            return too_large(request, fault)
        return self.get_response(request)
