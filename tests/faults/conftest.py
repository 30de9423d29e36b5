import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.faults.servers import Postgres, Process, Redis, bare_environment, postgres_programs


class Portal:
    """A portal on the tests' own servers, whose state can be saved and returned to."""

    def __init__(self, folder, postgres, redis):
        self.folder, self.postgres, self.redis = folder, postgres, redis
        self.home = folder / "home"
        self.home.mkdir()
        # The demo's mark lets the tests set the market clock.
        (self.home / "demo").touch()
        servers = {"DATABASE_URL": postgres.url(), "REDIS_URL": redis.url}
        self.environment = bare_environment(self.home) | servers

    @contextmanager
    def stage(self, **environment):
        """Yields a function that plays a scene of `scenes` and returns its result."""
        process = subprocess.Popen(
            [sys.executable, "-m", "tests.faults.stage"],
            env=self.environment | environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

        def play(*scene):
            print(json.dumps(scene), file=process.stdin, flush=True)
            answer = json.loads(process.stdout.readline())
            if answer == {"exit": -signal.SIGKILL}:
                return "killed"
            assert "result" in answer, answer.get("error", answer)
            return answer["result"]

        with process:
            try:
                yield play
            finally:
                os.killpg(process.pid, signal.SIGKILL)

    def save(self, name):
        self.postgres.copy("portal", name)
        shutil.copytree(self.home / "files", self.folder / name, dirs_exist_ok=True)

    def return_to(self, name):
        self.postgres.copy(name, "portal")
        shutil.rmtree(self.home / "files")
        shutil.copytree(self.folder / name, self.home / "files")


@pytest.fixture(scope="session")
def own_portal(tmp_path_factory):
    if not (postgres_programs() and shutil.which("redis-server")):
        missing = pytest.fail if os.environ.get("CI") else pytest.skip
        missing("PostgreSQL's or Redis's server is not installed")
    folder = tmp_path_factory.mktemp("faults")
    with ExitStack() as stack:
        # Not under pytest's folder, which PostgreSQL's user may not enter.
        postgres = Postgres(Path(stack.enter_context(TemporaryDirectory(prefix="portal-pg-"))))
        stack.callback(postgres.stop)
        stack.callback((redis := Redis(folder)).stop)
        postgres.copy("template0", "portal")
        portal = Portal(folder, postgres, redis)
        portal.play = stack.enter_context(portal.stage())
        portal.play("open_market")
        portal.save("market")
        yield portal


@pytest.fixture
def portal(own_portal):
    own_portal.return_to("market")
    return own_portal


@pytest.fixture
def start(portal, tmp_path):
    """Starts `reliability-portal web`, `worker` or `beat` for the length of a test."""
    started = []

    def start(*words, **settings):
        command, log = [sys.executable, "-m", "portal", *words], tmp_path / f"{len(started)}.log"
        started.append(Process(command, log, env=portal.environment | settings, cwd=tmp_path))
        return started[-1]

    yield start
    for process in started:
        process.stop()
