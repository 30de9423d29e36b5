from django.http import HttpResponse
from django.shortcuts import render

from portal.search import queries
from portal.web.access import MEMBER, Request, allow

FIRST, ALL = 8, 200


@allow(MEMBER)
def search(request: Request) -> HttpResponse:
    text, only = request.GET.get("q", "").strip()[:200], request.GET.get("in", "")
    most, groups = ALL if only else FIRST, []
    for source in queries.sources() if text else ():
        if only in ("", source.title):
            links = queries.find(request.viewer, source, text, most + 1)
            groups += [(source.title, links[:most], len(links) > most)] if links else []
    page = {
        "title": "Search",
        "lead": "Find a record by its reference, or by a few of its words.",
        "text": text,
        "only": only,
        "groups": groups,
    }
    return render(request, "search/results.html", page)
