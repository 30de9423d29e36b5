"""The pages that belong to no one app."""

from django.db import DatabaseError
from django.http import HttpResponse
from django.shortcuts import render

from portal import programs
from portal.deadlines import queries as deadlines
from portal.demo.tour import things_to_try
from portal.mis import queries as mis
from portal.submissions import queries as submissions
from portal.submissions.kinds import startable
from portal.submissions.models import AWAITING_REVIEW, Status
from portal.system.models import Job
from portal.web import terms
from portal.web.access import PUBLIC, Request, allow
from portal.web.first_steps import first_steps

SHOWN = 8


@allow(PUBLIC)
def home(request: Request) -> HttpResponse:
    viewer = request.viewer
    postings = mis.postings(viewer)[:5]
    if not viewer.user:
        described = [program for program in programs.installed() if program.summary]
        page = {
            "title": "File, settle and publish for ERCOT's reliability programs",
            "lead": "Every deadline in one calendar, and every dollar with its workings.",
        }
        return render(request, "welcome.html", page | {"programs": described, "postings": postings})
    to_review = submissions.queue(viewer).filter(status__in=AWAITING_REVIEW)
    awaited = [Status.INFORMATION_REQUESTED] if viewer.is_staff else AWAITING_REVIEW
    context = {
        "title": viewer.memberships[0].organization if viewer.memberships else "Welcome",
        "lead": viewer.memberships and f"Your roles: {viewer.memberships[0].role_names}.",
        "duties": deadlines.to_do(viewer)[:SHOWN],
        "to_review": to_review[:SHOWN] if viewer.is_staff else [],
        "to_finish": [] if viewer.is_staff else submissions.unfinished(viewer)[:SHOWN],
        "awaited": submissions.submissions(viewer).filter(status__in=awaited)[:SHOWN],
        "waiting": [link for p in programs.installed() if p.waiting for link in p.waiting(viewer)],
        "news": deadlines.news(viewer)[:5],
        "postings": postings,
        "to_try": things_to_try(viewer),
        "first_steps": first_steps(viewer),
        "can_file": bool(startable(viewer)) and not viewer.is_staff,
    }
    return render(request, "home.html", context)


@allow(PUBLIC)
def glossary(request: Request) -> HttpResponse:
    page = {"title": "Glossary", "lead": "The acronyms used on pages, statements and workings."}
    return render(request, "glossary.html", page | {"terms": sorted(terms.glossary().items())})


@allow(PUBLIC)
def health(request: Request) -> HttpResponse:
    try:
        Job.objects.exists()
    except DatabaseError:
        return HttpResponse("The database is not ready.\n", "text/plain", status=503)
    return HttpResponse("ok\n", "text/plain")
