from importlib.util import find_spec

from django.urls import include, path

from portal import programs
from portal.search.views import search
from portal.web import pages

urlpatterns = [
    path("", pages.home, name="home"),
    path("healthz", pages.health, name="health"),
    path("glossary/", pages.glossary, name="glossary"),
    path("search/", search, name="search"),
    path("accounts/", include("portal.accounts.urls")),
    path("", include("portal.system.urls")),
    path("", include("portal.deadlines.urls")),
    path("", include("portal.submissions.urls")),
    path("", include("portal.marketdata.urls")),
    path("", include("portal.settlement.urls")),
    path("disputes/", include("portal.disputes.urls")),
    path("", include("portal.api.urls")),
    path("mis/", include("portal.mis.urls")),
    path("registry/", include("portal.registry.urls")),
    path("demo/", include("portal.demo.urls")),
    *(
        path(f"{program.key}/", include(f"{package}.urls"))
        for package, program in programs.by_package().items()
        if package != "portal" and find_spec(f"{package}.urls")
    ),
]
handler400 = "portal.web.errors.bad_request"
handler403 = "portal.web.errors.forbidden"
handler404 = "portal.web.errors.not_found"
