from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, transaction

from portal.mis.models import Posting
from portal.settlement.models import Line, Statement
from portal.submissions.models import Attachment
from portal.system import audit, chain, files, guards, tasks
from portal.system.models import AuditEvent, AuditSeal

DEMO_PROGRAMS = ["firming"]


def sql(statement):
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)
        return cursor.rowcount


def check(*options):
    """(whether it passed, what it printed)"""
    out = StringIO()
    try:
        call_command("check_integrity", *options, stdout=out)
    except CommandError:
        return False, out.getvalue()
    return True, out.getvalue()


@pytest.fixture
def sealed(demo):
    tasks.sweep()
    return list(AuditSeal.objects.order_by("number"))


@pytest.mark.parametrize("table", guards.FINAL)
def test_the_database_refuses_changes(sealed, table):
    column = "number" if table == "system_auditseal" else "id"
    changes = [f"UPDATE {table} SET {column} = {column}", f"DELETE FROM {table}"]
    if connection.vendor == "postgresql":
        connection.check_constraints()
        changes.append(f"TRUNCATE {table} CASCADE")
    for change in changes:
        with pytest.raises(IntegrityError, match=guards.REFUSAL):
            sql(change)


def test_a_draft_statement_can_still_change(demo):
    line = Line.objects.all()[0]
    draft = Statement.objects.create(run=line.statement.run, qse=demo.company("tdsp"))
    line.pk, line.statement = None, draft
    line.save()
    assert sql(f"UPDATE settlement_line SET amount = 7 WHERE id = {line.pk}") == 1
    assert draft.lines.get().amount == 7
    assert draft.delete()[0] == 2


def test_an_untouched_portal_passes_and_its_head_stays_in_the_chain(sealed):
    passed, said = check()
    assert passed
    assert f"{AuditEvent.objects.count():,} audit events are intact. 0 newer" in said
    audit.record(None, "test.later", "Something happened")
    assert "1 newer" in check()[1]
    chain.extend()
    passed, later = check("--since", said.split()[-1])
    assert passed
    assert later.split()[-1] != said.split()[-1]


@pytest.mark.parametrize("column", ["summary", "comment", "name", "target"])
def test_an_altered_event_is_named(sealed, column):
    with guards.lifted():
        sql(f"UPDATE system_auditevent SET {column} = 'x' WHERE id = {sealed[5].event_id}")
    assert check() == (False, f"Audit event {sealed[5].event_id} does not match its seal.\n")


def test_a_removed_event_is_noticed_in_the_middle_and_at_the_end(sealed):
    def remove(seal):
        with guards.lifted():
            sql(f"DELETE FROM system_auditseal WHERE number = {seal.number}")
            sql(f"DELETE FROM system_auditevent WHERE id = {seal.event_id}")

    remove(sealed[-1])
    assert "cut or rewritten" in check("--since", sealed[-1].digest)[1]
    remove(sealed[5])
    assert check() == (False, "Seals 6 to 6 of the audit trail are missing.\n")


def test_a_changed_file_and_a_lost_one_are_named(demo):
    posting, attachment = Posting.objects.all()[0], Attachment.objects.all()[0]
    kept = {
        path: path.read_bytes() for path in map(files.path, (posting.checksum, attachment.checksum))
    }
    try:
        files.path(posting.checksum).write_bytes(b"other")
        files.path(attachment.checksum).unlink()
        passed, said = check()
    finally:
        for path, content in kept.items():
            path.write_bytes(content)
    assert not passed
    assert f"posting {posting.pk} has changed" in said
    assert f"attachment {attachment.pk} is missing" in said


def test_a_lifted_guard_is_reported(db):
    with guards.lifted():
        assert "mis_posting is not guarded" in check()[1]
    assert guards.unguarded() == []
