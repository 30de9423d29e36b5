from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal.api.errors import refusal

_FOR_SCRIPTS = ("/api/", "/misapp/", "/misdownload/")


def _page(request: HttpRequest, status: int, title: str, lead: str) -> HttpResponse:
    if request.path.startswith(_FOR_SCRIPTS):
        return refusal(status, f"{title}.")
    return render(request, "base.html", {"title": title, "lead": lead}, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    lead = "It was malformed or too large. Go back: what you typed is still there."
    return _page(request, 400, "The request could not be read", lead)


def too_large(request: HttpRequest, remedy: str) -> HttpResponse:
    return _page(request, 413, "The request is too large", remedy)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _page(request, 403, "Your role does not allow this", str(exception))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    lead = "There is no such page for the company that you are acting for."
    return _page(request, 404, "Not found", lead)


def expired_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    return _page(
        request, 403, "This form has expired", "Go back, reload the page and send it again."
    )
