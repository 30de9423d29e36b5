"""Files leave the portal as downloads, never inline."""

from mimetypes import guess_type

from django.http import FileResponse, HttpResponse
from django.utils.http import content_disposition_header

from portal.system import files

BINARY = "application/octet-stream"


def download(content: bytes, name: str) -> HttpResponse:
    """A file that the portal has just written."""
    disposition = content_disposition_header(True, files.safe_name(name)) or ""
    kind = guess_type(name)[0] or BINARY
    return HttpResponse(content, content_type=kind, headers={"Content-Disposition": disposition})


def stored_download(checksum: str, name: str, content_type: str = BINARY) -> FileResponse:
    file = files.path(checksum).open("rb")
    return FileResponse(file, as_attachment=True, filename=name, content_type=content_type)
