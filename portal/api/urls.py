from functools import cache
from typing import Any

from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import URLPattern, path, reverse
from ninja import NinjaAPI

from portal import programs
from portal.api import errors
from portal.api.gate import gated
from portal.api.routes import filings, mis, records, uploads
from portal.api.routing import StrictJson
from portal.web.access import MEMBER, PUBLIC, Request, allow

DESCRIPTION = """\
The same records, checks and permissions as the pages. A Security Administrator issues keys under
**API keys**. Times carry the Central offset. Amounts and quantities are exact, so they are text.
This product is independent of ERCOT."""

api = NinjaAPI(
    title="Reliability Portal API",
    version="1",
    description=DESCRIPTION,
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
def _schema() -> dict[str, Any]:
    schema = dict(api.get_openapi_schema(path_prefix="/"))
    refusal = errors.Errors.model_json_schema(ref_template="#/components/schemas/{model}")
    schema["components"]["schemas"] |= {**refusal.pop("$defs"), "Errors": refusal}
    schema["components"]["securitySchemes"] = {"ApiKey": {"type": "http", "scheme": "bearer"}}
    return schema


@allow(PUBLIC)
def openapi(request: Request) -> HttpResponse:
    return JsonResponse(_schema())


@allow(PUBLIC)
def docs(request: Request) -> HttpResponse:
    # Swagger UI's validator is a service on another host.
    swagger = {"url": reverse("api:openapi"), "validatorUrl": None, "deepLinking": True}
    return render(request, "api/docs.html", {"swagger": swagger, "paths": _schema()["paths"]})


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
