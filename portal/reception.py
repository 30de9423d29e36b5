"""Takes each request in, notes when it arrived, and lines it up for one of a few working threads.

The market clock stands at that instant while the request is served, so a filing that waits on a
busy server is not made late. Only the working threads touch the database, so a crowd opens no
further connections.
"""

import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from tempfile import SpooledTemporaryFile
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.conf import settings
from django.core.cache import cache

from portal.system.clock import real_now

ARRIVED = "portal.arrived"
# A larger body is a bulk upload. The thread that works on it reads it, as the clock runs.
MOST_HELD = 64 * 1024**2
NOTABLE_WAIT = 5
_WAIT = "reception.wait"
_PIECE = 256 * 1024


class Reception:
    def __init__(self, application: WSGIApplication, threads: int) -> None:
        self._application = application
        self._working = ThreadPoolExecutor(threads, "web")

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        length = environ.get("CONTENT_LENGTH") or ""
        left = int(length) if length.isdecimal() else 0
        if left > MOST_HELD:
            return self._in_turn(environ, start_response)
        # It has arrived once it is whole, or an offer could be begun in time and ended later.
        with SpooledTemporaryFile(_PIECE) as body:
            while left and (piece := environ["wsgi.input"].read(min(left, _PIECE))):
                left -= body.write(piece)
            if left:
                start_response("400 Bad Request", [("Content-Type", "text/plain")])
                return [b"The request was cut short, so nothing was changed. Send it again.\n"]
            body.seek(0)
            whole = environ | {"wsgi.input": body, ARRIVED: real_now()}
            return self._in_turn(whole, start_response)

    def _in_turn(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        lined_up = time.monotonic()

        def serve() -> Iterable[bytes]:
            if (waited := time.monotonic() - lined_up) > NOTABLE_WAIT:
                cache.set(_WAIT, waited, timeout=60)
            return self._application(environ, start_response)

        return self._working.submit(serve).result()


def grace() -> timedelta:
    """How long what arrived before a deadline may yet be in line. The miss must wait for it."""
    return timedelta(seconds=2 * settings.SWEEP_SECONDS + cache.get(_WAIT, 0))
