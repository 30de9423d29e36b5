"""Structured logs: one JSON object a line, holding nothing that a company filed."""

import json
import logging
import time
import traceback
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from django.db import OperationalError
from django.http import HttpRequest, HttpResponse

requests = logging.getLogger("portal.requests")
_FIELDS = ("job", "job_name", "method", "view", "status", "user", "ms")


def _faults(error: BaseException | None) -> Iterator[dict[str, object]]:
    seen = set()
    while error and id(error) not in seen:
        seen.add(id(error))
        frames = traceback.extract_tb(error.__traceback__)
        yield {
            "type": type(error).__name__,
            # Any other exception's text may quote a protected value.
            "text": str(error) if isinstance(error, OSError | OperationalError) else "",
            "stack": [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames],
        }
        error = error.__cause__ or error.__context__


def _view(request: HttpRequest) -> str:
    """The view's name stands for the address, which may hold a secret link or a search."""
    return request.resolver_match.view_name if request.resolver_match else ""


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = record.getMessage()
        if isinstance(request := getattr(record, "request", None), HttpRequest):
            message = message.replace(request.path, _view(request))
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            # Celery repeats a task's exception in its message.
            "message": "A task failed." if record.name == "celery.app.trace" else message,
        }
        entry |= {name: getattr(record, name) for name in _FIELDS if hasattr(record, name)}
        if record.exc_info:
            entry["faults"] = list(_faults(record.exc_info[1]))
        return json.dumps(entry, default=str)


class RequestLog:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        started = time.monotonic()
        response = self.get_response(request)
        viewer = getattr(request, "viewer", None)
        fields = {
            "method": request.method,
            "view": _view(request),
            "status": response.status_code,
            "user": viewer.user.pk if viewer and viewer.user else None,
            "ms": round(1000 * (time.monotonic() - started)),
        }
        requests.info("%(method)s %(view)s %(status)s", fields, extra=fields)
        return response
