import json
import logging
import os
from unittest.mock import patch

import pytest
from django.test import Client

from portal import services
from portal.system import jobs
from portal.system.logs import JsonFormatter

SECRET = "-".join(["a", "secret"])


@jobs.handler("test.quote")
def quote(value):
    raise ValueError(value)


@pytest.fixture
def server():
    """Stands in for the web server, so that nothing listens."""
    with patch("granian.Granian") as granian, patch.dict(os.environ):
        yield granian


@pytest.fixture
def entries(caplog):
    caplog.set_level(logging.INFO, "portal")
    caplog.handler.setFormatter(JsonFormatter())
    return lambda: [json.loads(line) for line in caplog.text.splitlines()]


@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_only_a_real_portal_listens_beyond_loopback(server, settings, capsys, host):
    settings.PORTAL_DEMO = True
    with pytest.raises(SystemExit):
        services.web([f"--host={host}"])
    assert "loopback only" in capsys.readouterr().err
    server.assert_not_called()
    settings.PORTAL_DEMO = False
    services.web([f"--host={host}"])
    assert server.call_args.kwargs["address"] == host


def test_a_request_is_logged_by_its_view_and_never_by_its_address(db, entries):
    Client().get(f"/glossary/?q={SECRET}")
    Client().get(f"/{SECRET}/")
    logged = [(entry["view"], entry["status"], entry["user"]) for entry in entries()]
    assert logged == [("glossary", 200, None), ("", 404, None)]
    assert SECRET not in str(entries())


def test_a_fault_is_logged_with_its_job_and_stack_but_not_its_text(time, entries):
    job = jobs.enqueue("test.quote", value=SECRET)
    jobs.run(job)
    (entry,) = entries()
    assert (entry["level"], entry["job"], entry["job_name"]) == ("ERROR", job.pk, "test.quote")
    assert entry["faults"][0]["type"] == "ValueError"
    assert entry["faults"][0]["stack"][-1].endswith(" quote")
    assert SECRET not in str(entry)
