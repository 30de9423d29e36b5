"""Processes that these tests start and may kill. Each listens on loopback only."""

import os
import random
import shutil
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import psycopg

from tests.support import ROOT

HOST = "127.0.0.1"
PATIENCE = 180
# PostgreSQL refuses to run as root.
POSTGRES_USER = {"user": "nobody", "extra_groups": []} if os.geteuid() == 0 else {}


def postgres_programs():
    """Debian keeps them off the PATH."""
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    return next((Path(one).resolve().parent for one in found if one), None)


def until(condition, what):
    """No test sleeps for a set time: each waits for what it needs, however busy the machine."""
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Waited in vain for {what}"
        time.sleep(0.05)
    return found


def free_port():
    """Below those that outgoing connections take, so that it is still free after a restart."""
    while True:
        with socket.socket() as probe:
            try:
                probe.bind((HOST, port := random.SystemRandom().randrange(20_000, 30_000)))
            except OSError:
                continue
            return port


def health(port):
    with suppress(OSError):
        try:
            with build_opener(ProxyHandler({})).open(f"http://{HOST}:{port}/healthz") as answer:
                return answer.status
        except HTTPError as refusal:
            return refusal.code


def bare_environment(home):
    """Nothing else is inherited, so no setting can point a process at another server."""
    return {
        "PATH": os.environ["PATH"],
        "PYTHONPATH": str(ROOT),
        "DJANGO_SETTINGS_MODULE": "portal.settings",
        "AWS_EC2_METADATA_DISABLED": "true",
        "PORTAL_HOME": str(home),
        "SWEEP_SECONDS": "0.5",
        "JOB_LEASE_SECONDS": "0.2",
    }


class Process:
    def __init__(self, command, log, *, ready="", stop_with=signal.SIGKILL, **options):
        self.command, self.log, self.ready = [str(word) for word in command], log, ready
        self.stop_with, self.options = stop_with, options
        self.start()

    def start(self):
        with self.log.open("w") as output:
            self.process = subprocess.Popen(
                self.command, stdout=output, stderr=output, start_new_session=True, **self.options
            )
        # Its own log says so, which a stranger on the same port could not.
        until(lambda: self.said(self.ready), self.command)

    def said(self, text):
        assert self.process.poll() is None, self.log.read_text()
        return text in self.log.read_text()

    def stop(self):
        if self.process.poll() is None:
            os.killpg(self.process.pid, self.stop_with)
            self.process.wait(PATIENCE)


class Redis(Process):
    def __init__(self, folder):
        port = free_port()
        self.url = f"redis://{HOST}:{port}/0"
        command = ["redis-server", "--bind", HOST, "--port", port, "--save", ""]
        super().__init__(command, folder / "redis.log", ready="Ready to accept", cwd=folder)


class Postgres(Process):
    """It stops as in a crash, and recovers from its log when it starts again."""

    def __init__(self, folder):
        programs, self.port = postgres_programs(), free_port()
        options = {"cwd": folder, **POSTGRES_USER}
        if POSTGRES_USER:
            shutil.chown(folder, POSTGRES_USER["user"])
        create = ["data", "--auth=trust", "--username=portal", "--no-sync", "--no-locale", "-EUTF8"]
        subprocess.run([programs / "initdb", *create], check=True, capture_output=True, **options)
        super().__init__(
            [programs / "postgres", "-Ddata", f"-h{HOST}", f"-p{self.port}", "-k", "", "-F"],
            folder / "log",
            ready="ready to accept connections",
            stop_with=signal.SIGQUIT,
            **options,
        )

    def url(self, database="portal"):
        return f"postgres://portal@{HOST}:{self.port}/{database}"

    def copy(self, source, target):
        with psycopg.connect(self.url("postgres"), autocommit=True) as server:
            server.execute(f"DROP DATABASE IF EXISTS {target} WITH (FORCE)")
            server.execute(f"CREATE DATABASE {target} TEMPLATE {source}")
            # Until the next one, a crash would set the copy's sequences back.
            server.execute("CHECKPOINT")

    def value(self, query):
        with psycopg.connect(self.url()) as database:
            return database.execute(query).fetchone()[0]
