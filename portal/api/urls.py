from functools import cache
from typing import Any

from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import URLPattern, path
from ninja import NinjaAPI

from portal import programs
from portal.api import errors
from portal.api.gate import gated
from portal.api.reference import Document, Reference
from portal.api.routes import filings, mis, records, uploads
from portal.api.routing import StrictJson
from portal.web.access import MEMBER, PUBLIC, Request, allow

PURPOSE = "For scripts: the same records, checks and permissions as the pages."

api = NinjaAPI(
    title="Reliability Portal API",
    version="1",
    description=f"{PURPOSE} This product is independent of ERCOT.",
    urls_namespace="api",
    openapi_url=None,
    parser=StrictJson(),
)
for expected in errors.EXPECTED:
    api.add_exception_handler(expected, errors.answer_to)
for module in (records, filings, uploads):
    api.add_router("/api/v1", module.router)
for name, module in programs.modules("api").items():
    api.add_router(f"/api/v1/{name}", module.router, url_name_prefix=name)
api.add_router("", mis.router, url_name_prefix="mis")


@cache
def _document() -> Document:
    return Document(api)


@allow(PUBLIC)
def openapi(request: Request) -> HttpResponse:
    return JsonResponse(_document())


@allow(PUBLIC)
def docs(request: Request) -> HttpResponse:
    page = {"title": "API", "lead": PURPOSE, "reference": Reference(_document())}
    return render(request, "api/docs.html", page)


def _behind_the_gate(route: Any) -> URLPattern:
    address = str(route.pattern)
    who = MEMBER if address.startswith("api/v1/") else PUBLIC
    return path(address, gated(route.callback, who), name=route.name)


app_name = "api"
urlpatterns = [
    path("api/v1/", docs, name="docs"),
    path("api/v1/docs", docs),
    path("api/v1/openapi.json", openapi, name="openapi"),
    *(_behind_the_gate(route) for route in api.urls[0] if str(route.pattern)),
]
