"""`reliability-portal run`, on SQLite and the filesystem queue."""

import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import pytest

from tests.faults.servers import PATIENCE, Process, bare_environment, free_port, health, until


@pytest.fixture
def run(tmp_path):
    port = free_port()
    options = [f"--port={port}", "--no-demo", "--admin-email=first@test.example"]
    started = Process(
        [sys.executable, "-m", "portal", "run", *options],
        tmp_path / "log",
        ready="Ctrl-C stops it",
        env=bare_environment(tmp_path),
    )
    started.port = port
    yield started
    with suppress(ProcessLookupError):
        os.killpg(started.process.pid, signal.SIGKILL)


def children(run):
    """The number of each process that `run` started, by its command."""
    listed = subprocess.check_output(["ps", "-A", "-ww", "-o", "ppid=,pid=,args="], text=True)
    own = [line for line in listed.splitlines() if int(line.split()[0]) == run.process.pid]
    return {
        line.partition(" -m portal ")[2].split()[0]: int(line.split()[1])
        for line in own
        if " -m portal " in line
    }


def test_a_dead_worker_and_beat_start_again_and_ctrl_c_stops_all_three(run, tmp_path):
    def heartbeat():
        with closing(sqlite3.connect(tmp_path / "portal.sqlite3")) as database:
            return database.execute("SELECT max(at) FROM system_heartbeat").fetchone()

    first = children(run)
    for name in ("worker", "beat"):
        os.kill(first[name], signal.SIGKILL)
    until(lambda: run.said("worker process ended") and run.said("beat process ended"), "restarts")
    before = heartbeat()
    until(lambda: heartbeat() != before, "a sweep")
    assert children(run).keys() == {"web", "worker", "beat"}
    assert (children(run)["web"], health(run.port)) == (first["web"], 200)

    last = children(run)
    # A terminal sends it to the whole group.
    os.killpg(run.process.pid, signal.SIGINT)
    assert run.process.wait(PATIENCE) == 0
    for number in last.values():
        with pytest.raises(ProcessLookupError):
            os.kill(number, 0)
    assert health(run.port) is None
    said = run.log.read_text()
    assert "Traceback" not in said and said.count("Warm shutdown") == 1
