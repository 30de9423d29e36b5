"""Every refusal has one shape: {"errors": [{"field": ..., "message": ...}]}."""

from collections.abc import Iterable

from django.core.exceptions import PermissionDenied, RequestDataTooBig, SuspiciousOperation
from django.http import Http404, HttpRequest, JsonResponse
from django.http.multipartparser import MultiPartParserError
from ninja import Field, Schema
from ninja.errors import HttpError, ValidationError

from portal.core.errors import Refused

# (field, message)
Fault = tuple[str | None, str]


class Error(Schema):
    field: str | None = Field(description="The parameter or value at fault, if it is one.")
    message: str


class Errors(Schema):
    errors: list[Error]


class Invalid(Refused):
    """Several faults at once, as a form finds them."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(" ".join(message for _, message in self.faults))


class Missing(Refused):
    """A 404 that can say which value names nothing."""


def _answer(status: int, faults: Iterable[Fault]) -> JsonResponse:
    listed = [{"field": field, "message": message} for field, message in faults]
    return JsonResponse({"errors": listed}, status=status)


def refusal(status: int, message: str, field: str | None = None) -> JsonResponse:
    return _answer(status, [(field, message)])


def key_needed() -> JsonResponse:
    message = "Send a working API key as “Bearer <key>”. Yours may have expired or been revoked."
    response = refusal(401, message, "Authorization")
    response["WWW-Authenticate"] = "Bearer"
    return response


def _field_at(location: tuple[str | int, ...]) -> str | None:
    # A location starts with where the value came from and, in a body, the argument's name.
    return ".".join(map(str, location[2 if location[0] == "body" else 1 :])) or None


EXPECTED = (
    Refused,
    PermissionDenied,
    Http404,
    ValidationError,
    HttpError,
    SuspiciousOperation,
    MultiPartParserError,
)


def answer_to(request: HttpRequest, error: object) -> JsonResponse:
    if isinstance(error, HttpError) and error.__cause__:
        error = error.__cause__  # Why the body could not be read.
    match error:
        case Invalid():
            return _answer(422, error.faults)
        case Refused():
            return refusal(404 if isinstance(error, Missing) else 422, str(error), error.field)
        case ValidationError():
            return _answer(422, ((_field_at(e["loc"]), e["msg"]) for e in error.errors))
        case PermissionDenied():
            return refusal(403, str(error))
        case Http404():
            return refusal(404, "There is no such record, or it is not your company's.")
        case RequestDataTooBig():
            return refusal(413, "The body is over 2.5 MB. Send large tables as an upload.")
        case HttpError() if error.status_code == 401:
            return key_needed()
        case ValueError():
            return refusal(400, f"The body is not valid JSON: {error}")
    return refusal(400, "The request is malformed, or has too many parts.")
