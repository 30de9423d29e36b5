"""What tests of every app share."""

import html
import re
from contextlib import ExitStack
from pathlib import Path
from uuid import uuid4

import pytest
from django.core.files.base import ContentFile
from django.test import Client

from portal.accounts import operations as accounts
from portal.accounts.models import User
from portal.accounts.viewer import Viewer
from portal.core.time import Span, at
from portal.demo.operations import PRESENT
from portal.marketdata import operations as uploads
from portal.marketdata.models import Upload, upload_kinds
from portal.mis.queries import rows_of
from portal.system import clock, jobs

__all__ = ["PRESENT"]
ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared folder is absent")


def span(start, end):
    return Span(at(start), at(end))


def work():
    """Do what the worker would: run every job that is due."""
    jobs.run_until(clock.now(), raise_errors=True)


class Clock:
    def __init__(self):
        self._stack = ExitStack()

    def jump_to(self, when):
        """Set the clock and run nothing, as if worker and beat were down."""
        self._stack.enter_context(clock.frozen(at(when)))

    def move_to(self, when):
        """Everything that falls due on the way happens, in order."""
        jobs.run_until(at(when), raise_errors=True)
        self.jump_to(when)

    def release(self):
        self._stack.close()


def colleague(viewer, *roles):
    """Another person at the viewer's company, or at ERCOT."""
    user = User.objects.create(
        email=f"{uuid4().hex}@test.example", name="Test Colleague", title="Tester"
    )
    return Viewer.acting(user, accounts.join(user, viewer.company, roles))


def client_of(viewer):
    client = Client()
    if viewer:
        client.force_login(viewer.user)
    return client


def text_of(response):
    """What a person reads on the page."""
    inline = re.sub(r"</?abbr[^>]*>", "", response.content.decode())
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", inline)).split())


def posted(posting):
    header, *rows = rows_of(posting)
    return [dict(zip(header, row, strict=True)) for row in rows]


def upload(viewer, kind, content, *, name="file.csv", scope="", confirm=True):
    """Send a file, have it read and, if it reached its preview, store it."""
    file = ContentFile(content.encode() if isinstance(content, str) else content, name)
    sent = uploads.receive(viewer, upload_kinds()[kind], [file], scope=scope)
    work()
    sent.refresh_from_db()
    if confirm and sent.state == Upload.State.PREVIEW:
        uploads.confirm(viewer, sent)
        work()
    return sent
