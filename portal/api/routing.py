"""What an app needs to add operations. It names them `router` in its module `api`."""

import json
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, TypeVar

import ninja
from django.core.exceptions import ImproperlyConfigured
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from ninja.decorators import decorate_view
from ninja.pagination import LimitOffsetPagination, paginate
from ninja.parser import Parser
from pydantic import ConfigDict, GetJsonSchemaHandler, PlainSerializer, WithJsonSchema

from portal.api import errors, idempotency
from portal.core.time import central
from portal.web.access import PUBLIC, Access, Request

Moment = Annotated[
    datetime,
    PlainSerializer(lambda instant: central(instant).isoformat(timespec="seconds")),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
# These stay text, so that the page's form reads them, and knows the hour that occurs twice.
_CENTRAL = "ISO 8601. Central, unless it has an offset."
Time = Annotated[str, ninja.Field(description=_CENTRAL, examples=["2029-08-20T17:45-05:00"])]
Hour = Annotated[
    str, ninja.Field(description=f"Its start. {_CENTRAL}", examples=["2029-08-20T17:00-05:00"])
]


class _InPlace:
    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        return {"type": "string", "enum": handler.resolve_ref_schema(handler(schema))["enum"]}


_Choices = TypeVar("_Choices")
# Lists the values where they are used, since many models have a Kind, a State or a Status.
OneOf = Annotated[_Choices, _InPlace]


class Body(ninja.Schema):
    """A request's body. A misspelt name is refused, not passed over."""

    model_config = ConfigDict(extra="forbid")


class Reason(Body):
    reason: str = ninja.Field(max_length=5000, pattern=r"\S")


def narrowed(rows: QuerySet, **conditions: object) -> QuerySet:
    """By those of the query's filters that were given."""
    return rows.filter(**{name: value for name, value in conditions.items() if value is not None})


class _Pages(LimitOffsetPagination):
    class Input(ninja.Schema):
        limit: int = ninja.Field(100, ge=1, le=1000)
        offset: int = ninja.Field(0, ge=0, le=10**9)


paged = paginate(_Pages)


class StrictJson(Parser):
    """Numbers stay exact, and nothing gets in that a database cannot hold."""

    def parse_body(self, request: HttpRequest) -> Any:
        body = json.loads(request.body, parse_float=Decimal, parse_constant=str)
        # Encoding fails on half of a surrogate pair.
        text = json.dumps(body, ensure_ascii=False, default=str).encode()
        if rb"\u0000" in text.replace(rb"\\", b""):
            raise ValueError("It holds a null character.")
        return body


def _guarded(access: Access, run: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    def guard(request: Request, **arguments: Any) -> HttpResponse:
        operation = partial(run, request, **arguments)
        try:
            access.check(request.viewer)
            if request.method == "GET" or PUBLIC in access.who:
                return operation()
            return idempotency.once(request, operation)
        except errors.EXPECTED as error:
            return errors.answer_to(request, error)

    return guard


class Router(ninja.Router):
    """Each operation is closed until `allow`, placed just under the route, opens it."""

    def add_api_operation(
        self, path: str, methods: list[str], view_func: Callable[..., Any], **options: Any
    ) -> None:
        access: Access | None = getattr(view_func, "access", None)
        if access is None:
            raise ImproperlyConfigured(f"{view_func.__name__} names nobody who may call it.")
        extra: dict[str, Any] = options.get("openapi_extra") or {}
        schema = {"schema": {"$ref": "#/components/schemas/Errors"}}
        refused = {"description": "Refused", "content": {"application/json": schema}}
        extra["responses"] = {"4XX": refused}
        extra["security"] = [{"ApiKey": []}, *([{}] if PUBLIC in access.who else [])]
        if methods != ["GET"] and PUBLIC not in access.who:
            extra["parameters"] = [idempotency.PARAMETER]
        options["openapi_extra"] = extra
        decorate_view(partial(_guarded, access))(view_func)
        super().add_api_operation(path, methods, view_func, **options)
