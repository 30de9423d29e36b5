"""A request that is sent again with its Idempotency-Key acts once."""

import hashlib
import json
from collections.abc import Callable

from django.db import transaction
from django.http import HttpResponse

from portal.api.errors import refusal
from portal.api.models import Answer
from portal.core.errors import Refused
from portal.web.access import Request

HEADER = "Idempotency-Key"
LONGEST = 200
PARAMETER = {
    "name": HEADER,
    "in": "header",
    "required": False,
    "description": "Any text of your own. Sent again, it returns the first answer and acts once.",
    "schema": {"type": "string", "maxLength": LONGEST},
}


def _checksum(request: Request) -> str:
    digest = hashlib.sha256(f"{request.method} {request.get_full_path()}".encode())
    if request.content_type != "multipart/form-data":
        digest.update(request.body)
        return digest.hexdigest()
    # Not the raw body: clients choose a new boundary for each attempt.
    digest.update(json.dumps(sorted(request.POST.lists())).encode())
    for field in sorted(request.FILES):
        for file in request.FILES.getlist(field):
            digest.update(json.dumps([field, file.name, file.size]).encode())
            for chunk in file.chunks():
                digest.update(chunk)
            file.seek(0)
    return digest.hexdigest()


def once(request: Request, run: Callable[[], HttpResponse]) -> HttpResponse:
    """The answer commits with the change. A twin request waits on the unique row, then reads it."""
    key = request.headers.get(HEADER)
    if key is None:
        return run()
    if not (0 < len(key) <= LONGEST and key.isprintable()):
        raise Refused(f"Use 1 to {LONGEST} printable characters.", field=HEADER)
    checksum = _checksum(request)
    with transaction.atomic():
        answer, is_new = Answer.objects.get_or_create(
            company=request.viewer.own_company,
            idempotency_key=key,
            defaults={"request_checksum": checksum},
        )
        if is_new:
            response = run()
            if response.status_code < 400:
                answer.status, answer.body = response.status_code, response.content.decode()
                answer.save()
            else:
                answer.delete()  # Nothing was filed, so the corrected request may use the key.
            return response
    if answer.request_checksum != checksum:
        return refusal(409, "This key was used for a different request. Use a new one.", HEADER)
    return HttpResponse(
        answer.body, "application/json", answer.status, headers={"Idempotent-Replay": "true"}
    )
