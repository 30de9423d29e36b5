"""`reliability-portal run`: prepare a home, then start web, worker and beat on this machine."""

import argparse
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Collection
from pathlib import Path

from portal.home import DEMO_MARK, home_folder
from portal.services import LOOPBACK

RESTARTED = ("worker", "beat")
RESTART_SECONDS = 2
STOP_SECONDS = 8


def _prepare(home: Path, *, demo: bool, admin_email: str) -> None:
    import django
    from django.conf import settings
    from django.core.management import call_command
    from django.db import connections

    django.setup()
    from portal.accounts.models import Membership
    from portal.system.daily import start_daily_round

    call_command("migrate", verbosity=0)
    if not Membership.objects.exists():
        settings.PORTAL_DEMO = demo
        if demo:
            print("Loading the demo…", flush=True)
            (home / DEMO_MARK).touch()
            call_command("load_demo")
        else:
            (home / DEMO_MARK).unlink(missing_ok=True)
            call_command("invite_administrator", admin_email)
    elif settings.PORTAL_DEMO and not demo:
        sys.exit(f"{home} holds the demo. Name a new folder with --home for an empty portal.")
    start_daily_round()
    connections.close_all()


def _start(name: str, *options: str) -> subprocess.Popen[bytes]:
    # A terminal signals the children too. They inherit this mask, so only `_stop` stops them.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        return subprocess.Popen([sys.executable, "-m", "portal", name, *options])
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _stop(children: Collection[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.terminate()
    for child in children:
        try:
            child.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            # A job that is cut off here is taken up again at the next start.
            child.kill()
            child.wait()


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _supervise(port: int) -> int:
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under nohup, a closed terminal stays ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: stopping.set())
    children = {"web": _start("web", f"--port={port}")}
    children |= {name: _start(name) for name in RESTARTED}
    announced = False
    try:
        while not stopping.wait(0.2):
            ended = [name for name, child in children.items() if child.poll() is not None]
            # The pause keeps one that cannot start from spinning.
            if ended and stopping.wait(RESTART_SECONDS):
                break
            # The web server replaces its own processes, so it ends only when it cannot serve.
            if "web" in ended:
                print("The web process ended, so the portal stops.", file=sys.stderr)
                return 1
            for name in ended:
                print(f"The {name} process ended, and starts again.", file=sys.stderr)
                children[name] = _start(name)
            if not announced and (announced := _is_listening(port)):
                print(f"The portal is at http://{LOOPBACK}:{port}/ (Ctrl-C stops it)", flush=True)
        return 0
    finally:
        _stop(children.values())


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="reliability-portal run", description=__doc__)
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--home", type=Path, default=home_folder(), help="default: %(default)s")
    parser.add_argument("--no-demo", action="store_true", help="start a new home empty")
    parser.add_argument("--admin-email", default="", help="whom an empty portal invites first")
    options = parser.parse_args(arguments)
    if not 0 < options.port < 65536 or _is_listening(options.port):
        parser.error(f"port {options.port} is not free. Choose another with --port.")
    home = options.home.resolve()
    os.environ["PORTAL_HOME"] = str(home)
    os.environ.setdefault("PORTAL_URL", f"http://{LOOPBACK}:{options.port}")
    os.environ.setdefault("LOG_FORMAT", "plain")
    os.environ.setdefault("LOG_LEVEL", "WARNING")
    try:
        _prepare(home, demo=not options.no_demo, admin_email=options.admin_email)
    except KeyboardInterrupt:
        return 130
    return _supervise(options.port)
