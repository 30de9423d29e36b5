from django.core.management import call_command

from portal.system import audit, guards
from portal.system.models import AuditEvent


def test_flush_and_migrate_leave_the_guards_in_place(transactional_db):
    audit.record(None, "test.event", "Something happened")
    call_command("flush", interactive=False, verbosity=0)
    assert not AuditEvent.objects.exists()
    assert guards.unguarded() == []
    guards.remove()
    call_command("migrate", verbosity=0)
    assert guards.unguarded() == []
