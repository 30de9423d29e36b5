from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import urlencode

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from ffss.models import Award
from ffss.queries import records
from portal.accounts.models import Kind
from portal.programs import Link
from portal.web.access import Request
from portal.web.forms import Form, form_page

QSE = (Kind.QSE,)


def award_or_404(request: Request, pk: int) -> Award:
    return get_object_or_404(records.awards(request.viewer), pk=pk)


def link(label: str, page: str, *args: object) -> Link:
    return Link(label, reverse(f"ffss:{page}", args=args))


def filing(label: str, key: str, **filled: object) -> Link:
    query = f"?{urlencode(filled)}" if filled else ""
    return Link(label, reverse("submissions:new", args=[f"ffss-{key}"]) + query)


def act_on(
    request: Request, record: Any, form: type[Form], operation: Callable[..., object], **page: Any
) -> HttpResponse:
    """A form that runs `operation(viewer, record, …)` and leads back to the record."""
    page = page if "back" in page else page | {"back": record.get_absolute_url()}
    return form_page(request, form, partial(operation, request.viewer, record), **page)


def control_room_links(award: Award) -> list[Link]:
    links = [
        link("Ask to deploy", "ask", award.pk),
        link("Issue a VDI", "instruct", award.pk),
        link("Report unavailability", "unavailable", award.pk),
        *[link("Switch to an alternate", "switch", award.pk)] * (len(award.resources) > 1),
        link("Give a notice", "give-notice", award.pk),
    ]
    return [] if award.revoked else links


def award_tabs(award: Award, current: str) -> dict[str, Any]:
    tabs = [
        link("Season view", "award", award.pk),
        link("Availability Plans", "plan", award.pk, award.primary.pk),
        link("Control room", "control-room", award.pk),
        link("Certification", "standing", award.pk),
    ]
    return {"award": award, "tabs": tabs, "tab": current, "title": f"FFSS award: {award}"}
