"""Fifty times, a process that runs the worker's task gets SIGKILL at a seeded point."""

import random

import pytest


@pytest.mark.parametrize(
    ("work", "kills", "made"),
    [("settlement", 18, "lines"), ("upload", 16, "batches"), ("disclosure", 16, "postings")],
)
def test_work_ends_done_once_with_the_same_result(portal, work, kills, made):
    job = portal.play("accept", work)
    portal.save("accepted")
    before = portal.postgres.value("SELECT count(*) FROM system_job WHERE state = 'done'")
    points = portal.play("work_until", job, None)
    undisturbed = portal.play("conclude")
    assert undisturbed[made]
    assert sum(state == "done" for _, state in undisturbed["jobs"]) == before + 1

    for point in random.Random(work).sample(range(points), kills):
        portal.return_to("accepted")
        assert portal.play("work_until", job, point) == "killed"
        assert portal.play("take_over", job) == ["done", ""]
        assert portal.play("conclude") == undisturbed, f"killed at point {point} of {points}"
