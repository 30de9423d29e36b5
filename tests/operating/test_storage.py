"""A folder and a bucket pass the same tests."""

import hashlib
import os
import runpy
import shutil
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import pytest
from botocore.exceptions import ConnectionClosedError
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db.models.signals import post_save
from django.test import override_settings

from firming.operations.settlement import SETTLER, period_of
from portal.marketdata import store
from portal.marketdata.models import Upload
from portal.marketdata.reader.layouts import PRC
from portal.mis.models import Posting
from portal.mis.operations import post_notice
from portal.settlement.models import Run, RunType
from portal.settlement.operations import approve_run, start_run
from portal.system import files, jobs
from portal.system.models import Job
from tests.firming.test_settlement import SPRING, load_market
from tests.portal.test_postings import disclosures, post_sagc
from tests.support import ROOT, client_of, posted, upload, work

READINGS = "time,PRC\n8/6/29 1:00,10\n8/6/29 1:05,20\n"


def on_another_machine():
    shutil.rmtree(settings.PORTAL_HOME / "file-cache", ignore_errors=True)


def on_disk():
    return [path for path in settings.PORTAL_HOME.glob("file*/**/*") if path.is_file()]


@contextmanager
def failing():
    """The bytes are taken, and keeping them fails."""
    full_disk = patch("os.fsync", side_effect=OSError("No space left on device"))
    with override_settings(S3_BUCKET="removed") if settings.S3_BUCKET else full_disk:
        yield


@pytest.mark.parametrize("size", [0, 5, 9 << 20], ids=["empty", "small", "in several parts"])
def test_a_file_comes_back_under_its_checksum_and_is_kept_once(storage, size):
    content = b"x" * size
    checksum = files.put([content[:3], content[3:]])
    assert files.put(content) == checksum == hashlib.sha256(content).hexdigest()
    on_another_machine()
    assert files.checksums() == [checksum]
    assert files.path(checksum).read_bytes() == content


def test_a_missing_file_is_not_found(storage):
    with pytest.raises(FileNotFoundError):
        files.path("0" * 64).read_bytes()


def test_a_sender_who_breaks_off_leaves_nothing(storage):
    def broken():
        yield b"half"
        raise ConnectionResetError

    with pytest.raises(ConnectionResetError):
        files.put(broken())
    assert (files.checksums(), on_disk()) == ([], [])


def test_uploads_are_read_and_postings_download(storage, cast):
    upload(cast["analyst"], "market-data", READINGS)
    posting = post_sagc(cast, "qse", 1)
    on_another_machine()
    assert store.scan(PRC).rows.collect()["PRC"].to_list() == [10, 20]
    got = client_of(cast["qse"]).get(f"/mis/documents/{posting.pk}/download/").getvalue()
    assert hashlib.sha256(got).hexdigest() == posting.checksum


def test_failing_storage_leaves_no_record_without_its_file(storage, cast):
    with failing(), pytest.raises(OSError):
        post_notice("A notice", "Its text")
    with failing(), pytest.raises(OSError):
        upload(cast["analyst"], "market-data", READINGS)
    assert (Posting.objects.count(), Upload.objects.count(), on_disk()) == (0, 0, [])


def test_storage_that_fails_after_a_runs_first_statement_posts_none(storage, cast):
    load_market(cast)
    run = start_run(cast["analyst"], SETTLER, period_of(SPRING), RunType.FINAL)
    work()
    before = Posting.objects.count()
    with ExitStack() as outage, pytest.raises(OSError):

        def fail_from_now_on(**_):
            outage.enter_context(failing())

        post_save.connect(fail_from_now_on, sender=Posting)
        outage.callback(post_save.disconnect, fail_from_now_on, sender=Posting)
        approve_run(cast["second-analyst"], run)
    assert (Posting.objects.count(), Run.objects.get().state) == (before, Run.State.DRAFT)

    approve_run(cast["second-analyst"], run)
    on_another_machine()
    assert [bool(posted(one.posting)) for one in run.statements.all()] == [True] * 3


def test_a_disclosure_that_storage_failed_is_posted_when_it_is_back(storage, cast, time):
    post_sagc(cast, "qse", 7)
    time.jump_to("2029-08-28")
    job = Job.objects.get(name="mis.disclose")
    # However long it lasts, nobody has to start the job again.
    for _ in range(jobs.MAX_ATTEMPTS + 1):
        with failing():
            jobs.run(job)
        Job.objects.update(held_until=None)
    assert (list(jobs.troubled()), disclosures().count()) == ([job], 0)
    work()
    on_another_machine()
    assert [row["SAGC"] for row in posted(disclosures().get())] == ["7"]


def test_a_large_file_that_breaks_off_at_its_second_part_is_not_stored(s3):
    def cut(params, **_):
        if params["PartNumber"] == 2:
            raise ConnectionClosedError(endpoint_url=settings.S3_ENDPOINT)

    event = "before-parameter-build.s3.UploadPart"
    s3.meta.events.register(event, cut)
    try:
        with pytest.raises(OSError, match="File storage"):
            files.put(b"x" * (9 << 20))
    finally:
        s3.meta.events.unregister(event, cut)
    assert (files.checksums(), on_disk()) == ([], [])
    assert "Uploads" not in s3.list_multipart_uploads(Bucket=settings.S3_BUCKET)


def test_a_damaged_object_is_refused_and_never_cached(s3):
    checksum = files.put(b"as filed")
    s3.put_object(Bucket=settings.S3_BUCKET, Key=f"files/{checksum}", Body=b"changed")
    with pytest.raises(OSError, match="damaged"):
        files.path(checksum, cached=False)
    on_another_machine()
    with pytest.raises(OSError, match="damaged"):
        files.path(checksum)
    assert on_disk() == []


def test_the_cache_drops_only_what_was_not_read_lately(s3):
    stale, read = (files.path(files.put(content)) for content in (b"stale", b"read"))
    for path in (stale, read):
        os.utime(path, (0, 0))
    files.path(read.name)
    files._trim_cache.cache_clear()
    files.put(b"new")
    assert (stale.exists(), read.exists()) == (False, True)
    assert files.path(stale.name).read_bytes() == b"stale"


@pytest.mark.parametrize("unset", ["S3_ENDPOINT", "S3_ACCESS_KEY", "S3_SECRET_KEY"])
def test_a_bucket_is_refused_without_its_address_and_keys(s3_endpoint, unset):
    given = {"S3_BUCKET": "b", "S3_ENDPOINT": s3_endpoint}
    given |= {"S3_ACCESS_KEY": "made-up-key", "S3_SECRET_KEY": "made-up-secret", unset: ""}
    with patch.dict(os.environ, given), pytest.raises(ImproperlyConfigured, match=unset):
        runpy.run_path(ROOT / "portal" / "settings.py")
