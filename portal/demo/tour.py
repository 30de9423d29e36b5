"""Things for each demo role to try."""

from django.conf import settings
from django.urls import reverse

from portal.accounts.viewer import Viewer
from portal.demo.cast import email_of
from portal.demo.story import Story, stories
from portal.programs import Link
from portal.web.navigation import open_links

SHARED = Story()
SHARED.suggest("qse", "Open a statement line, down to its source", "settlement:statements")
SHARED.suggest("rival-qse", "Search for “Caprock”, and find nothing", "search")
SHARED.suggest("rival-owner", "Follow a filing that is under review", "submissions:list")
SHARED.suggest("tdsp", "Read the reports that are open to you", "mis:index")
SHARED.suggest("reviewer", "Decide the filing that is due first", "submissions:queue")
SHARED.suggest("analyst", "Move the clock to August 28, and see winter become public", "demo:clock")
SHARED.suggest("analyst", "Start a run for the second analyst to approve", "settlement:start")
SHARED.suggest("second-analyst", "Approve a run that the analyst has started", "settlement:runs")
SHARED.suggest("board", "See what ERCOT owes, and when", "deadlines:calendar")
SHARED.suggest("admin", "Add a company and invite its first contact", "accounts:add-company")
SHARED.suggest("admin", "Give a threshold a new value from a date", "system:parameters")
SHARED.suggest("admin", "Replace the wording of an attestation", "submissions:wordings")


def things_to_try(viewer: Viewer) -> list[Link]:
    if not settings.PORTAL_DEMO:
        return []
    links = [
        Link(label, reverse(page, args=arguments))
        for story in (*stories(), SHARED)
        for part, label, page, arguments in story.suggestions
        if email_of(part) == viewer.person.email
    ]
    return open_links(viewer, links)
