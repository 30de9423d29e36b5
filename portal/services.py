"""`reliability-portal web`, `worker` and `beat`: the three processes of a deployment."""

import argparse
import ipaddress
import logging
import os
from functools import partial
from importlib import import_module
from typing import Any
from wsgiref.types import WSGIApplication

from django.conf import settings

LOOPBACK = "127.0.0.1"
# Requests that one process takes in at once. Each holds a sleeping thread until its turn.
MOST_WAITING = 512


def _parser(name: str, description: str) -> argparse.ArgumentParser:
    # A service's output is read by a log collector, unless its operator says otherwise.
    os.environ.setdefault("LOG_FORMAT", "json")
    os.environ.setdefault("LOG_LEVEL", "INFO")
    return argparse.ArgumentParser(
        prog=f"reliability-portal {name}",
        description=description,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )


def _count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise argparse.ArgumentTypeError("give a whole number from 1 to 65535")
    return int(text)


def _application(threads: int) -> WSGIApplication:
    application = import_module("portal.wsgi").application
    # It reads the clock, whose models load only once Django is set up.
    from portal.reception import Reception

    return Reception(application, threads)


def web(arguments: list[str]) -> int:
    from granian import Granian
    from granian.constants import Interfaces
    from granian.log import LogLevels

    parser = _parser("web", "Serve the pages and the APIs.")
    parser.add_argument("--host", type=ipaddress.ip_address, default=LOOPBACK, help="IP address")
    parser.add_argument("--port", type=_count, default=8000, help="TCP port")
    parser.add_argument("--processes", type=_count, default=1, help="about one for each core")
    parser.add_argument("--threads", type=_count, default=4, help="in each process")
    options = parser.parse_args(arguments)
    if settings.PORTAL_DEMO and not options.host.is_loopback:
        parser.error("anyone can sign in to the demo, so it listens on loopback only.")
    logs: dict[str, Any] = {key: settings.LOGGING[key] for key in ("formatters", "handlers")}
    own = {"handlers": ["console"], "propagate": False}
    # Granian warns of so many threads, but only `--threads` of them work at a time.
    logging.getLogger("_granian").addFilter(lambda said: "Python threads" not in str(said.msg))
    Granian(
        "portal.wsgi:application",
        interface=Interfaces.WSGI,
        address=str(options.host),
        port=options.port,
        workers=options.processes,
        blocking_threads=MOST_WAITING,
        workers_kill_timeout=3,
        respawn_failed_workers=True,
        log_level=LogLevels.warning,
        log_dictconfig=logs | {"loggers": {"_granian": own, "granian.access": dict(own)}},
    ).serve(target_loader=partial(_application, options.threads), wrap_loader=False)
    return 0


def _celery(*arguments: str) -> int:
    from celery.signals import setup_logging

    from portal.celery import app

    # With a receiver here, Celery leaves logging as Django's settings made it.
    setup_logging.connect(lambda **_: None, weak=False)
    logging.captureWarnings(True)
    return app.start(["--quiet", *arguments]) or 0


def worker(arguments: list[str]) -> int:
    parser = _parser("worker", "Do the background work. Any number may run at once.")
    parser.add_argument("--threads", type=_count, default=3, help="jobs at a time")
    threads = parser.parse_args(arguments).threads
    return _celery(
        "worker",
        # Threads, because Polars is not safe to fork.
        *("--pool=threads", f"--concurrency={threads}"),
        # A busy worker leaves messages to the others.
        "--prefetch-multiplier=1",
        *("--without-mingle", "--without-gossip", "--without-heartbeat"),
    )


def beat(arguments: list[str]) -> int:
    _parser("beat", "Ask the workers to sweep for work that is due.").parse_args(arguments)
    # The schedule is in the database, so beat keeps no file and two may run at once.
    return _celery("beat", "--scheduler=celery.beat:Scheduler")
