"""The iCalendar feed. Its address is the credential, and dies with the membership."""

from django.conf import settings
from django.core import signing
from django.urls import reverse
from icalendar import Calendar, Event

from portal.accounts.models import Membership
from portal.accounts.viewer import Viewer
from portal.core.time import MINUTE, day_start, deadline_label, operating_day
from portal.deadlines import queries
from portal.system import clock

_SALT = "portal.calendar"


def address(membership: Membership) -> str:
    token = signing.Signer(salt=_SALT, sep=".").sign(str(membership.pk))
    return settings.PORTAL_URL + reverse("deadlines:feed", args=[token])


def subscriber(token: str) -> Viewer | None:
    try:
        pk = signing.Signer(salt=_SALT, sep=".").unsign(token)
    except signing.BadSignature:
        return None
    membership = Membership.objects.filter(pk=pk, user__is_active=True).first()
    return Viewer.acting(membership.user, membership) if membership else None


def calendar_of(viewer: Viewer) -> bytes:
    calendar = Calendar()
    calendar.add("prodid", "-//reliability-portal//deadlines//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", "Reliability Portal deadlines")
    now = clock.now()
    for duty in queries.to_do(viewer):
        event, due = Event(), duty.due_at
        ends_a_day = due == day_start(operating_day(due))
        event.add("uid", f"obligation-{duty.pk}@reliability-portal")
        event.add("dtstamp", now)
        event.add("dtstart", operating_day(due - MINUTE) if ends_a_day else due)
        event.add("summary", duty.title)
        event.add("description", f"Due: {deadline_label(due)}, Central. {duty.consequence}")
        event.add("url", settings.PORTAL_URL + (duty.url or "/"))
        calendar.add_component(event)
    return bytes(calendar.to_ical())
