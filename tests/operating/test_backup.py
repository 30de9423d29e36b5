"""On the database that the tests were given. tests/faults moves a portal between the two."""

import zipfile
from io import StringIO
from unittest.mock import patch

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError

from portal.accounts.models import Company, User
from portal.demo.cast import Cast
from portal.mis.models import Posting
from portal.system import audit, bucket, chain, clock, files, guards
from portal.system.backup import tables
from portal.system.models import AuditEvent, DemoClock, Job
from tests.portal.test_postings import post_sagc
from tests.portal.test_races import at_once
from tests.support import posted

pytestmark = pytest.mark.django_db(transaction=True)


def command(*arguments):
    call_command(*map(str, arguments), stdout=StringIO())


def every_row():
    return {
        name: list(model._base_manager.order_by("pk").values())
        for name, model in tables.by_name().items()
    }


@pytest.fixture
def backup(home, tmp_path):
    return tmp_path / "backup.zip"


@pytest.fixture
def lose_everything(settings, tmp_path):
    def lose():
        call_command("flush", interactive=False)
        settings.PORTAL_HOME, settings.S3_BUCKET = tmp_path / "new", ""
        settings.PORTAL_HOME.mkdir()
        return settings.PORTAL_HOME

    return lose


def test_rows_files_and_the_secret_key_come_back(storage, home, cast, backup, lose_everything):
    post_sagc(cast, "qse", 7)
    DemoClock.objects.create(offset=clock.now() - clock.real_now())
    User.objects.update(last_login=clock.real_now())
    deleted = Job.objects.create(key="deleted", run_at=clock.now()).pk
    Job.objects.filter(pk=deleted).delete()
    (home / "secret-key").write_text("a made-up key")
    before = every_row()
    command("backup", backup)
    assert backup.stat().st_mode & 0o077 == 0

    new_home = lose_everything()
    (new_home / "demo").touch()
    command("restore", backup)
    assert every_row() == before
    assert posted(Posting.objects.get(company=Cast().company("qse")))[0]["SAGC"] == "7"
    assert (new_home / "secret-key").read_text() == "a made-up key"
    assert not (new_home / "demo").exists()
    assert Job.objects.create(key="next", run_at=clock.now()).pk > deleted


def test_the_audit_chain_goes_on_and_the_guards_stand_after_a_restore(
    cast, backup, lose_everything
):
    post_sagc(cast, "qse", 7)
    chain.extend()
    head = chain.head()
    unsealed = audit.record(None, "test.late", "After the last seal")
    command("backup", backup)
    lose_everything()
    guards.remove()
    command("restore", backup)

    chain.extend()
    assert (chain.head().number, chain.head().event) == (head.number + 1, unsealed)
    command("check_integrity", f"--since={head.digest}")
    with pytest.raises(IntegrityError, match=guards.REFUSAL):
        AuditEvent.objects.update(summary="Rewritten")


def test_a_snapshot_neither_sees_nor_holds_up_a_later_write():
    with tables.snapshot():
        assert not DemoClock.objects.exists()
        at_once(DemoClock.objects.create)
        assert not DemoClock.objects.exists()
    assert DemoClock.objects.exists()


def test_nothing_is_overwritten(cast, backup):
    command("backup", backup)
    with pytest.raises(CommandError, match="already exists"):
        command("backup", backup)
    with pytest.raises(CommandError, match="not empty"):
        command("restore", backup)


def test_a_backup_names_each_lost_file_and_keeps_the_rest(cast, backup, lose_everything):
    damaged, missing, sound = (post_sagc(cast, "qse", mw) for mw in (1, 2, 3))
    files.path(damaged.checksum).write_bytes(b"changed")
    files.path(missing.checksum).unlink()
    with pytest.raises(CommandError, match="missing or damaged") as fault:
        command("backup", backup)
    assert set(str(fault.value).splitlines()[1:]) == {damaged.checksum, missing.checksum}
    lose_everything()
    command("restore", backup)
    assert files.checksums() == [sound.checksum]


def test_a_backup_that_breaks_off_leaves_no_file(backup):
    with patch("os.fsync", side_effect=OSError), pytest.raises(CommandError, match="No backup"):
        command("backup", backup)
    assert [path.name for path in backup.parent.iterdir()] == ["home"]


def test_files_move_from_a_folder_to_a_bucket(cast, backup, lose_everything, request):
    posting = post_sagc(cast, "qse", 7)
    command("backup", backup)
    lose_everything()
    request.getfixturevalue("s3")
    command("restore", backup)
    assert posting.checksum in bucket.names()
    command("check_integrity")


@pytest.mark.parametrize(
    ("member", "spoil", "refusal"),
    [
        ("files/", lambda content: content + b"!", "has changed"),
        ("tables/mis_posting", lambda content: b"", "are missing"),
        ("manifest", lambda content: content.replace(b"0001_", b"0000_"), "Another version"),
        ("manifest", lambda content: content[:9], "is not a backup"),
    ],
)
def test_a_spoiled_backup_restores_no_row(cast, backup, lose_everything, member, spoil, refusal):
    post_sagc(cast, "qse", 7)
    command("backup", backup)
    spoiled = backup.with_name("spoiled.zip")
    with zipfile.ZipFile(backup) as good, zipfile.ZipFile(spoiled, "w") as bad:
        for name in good.namelist():
            bad.writestr(name, (spoil if name.startswith(member) else bytes)(good.read(name)))
    lose_everything()
    with pytest.raises(CommandError, match=refusal):
        command("restore", spoiled)
    assert not Company.objects.exists()
