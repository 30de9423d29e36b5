"""Grow a demo on PostgreSQL to ERCOT's size: five years of history, copied from its own rows.

The demo's QSE becomes the market's largest, with a tenth of the Resources and filings. The copies
are for reading: they name no file of their own, and most lines have empty workings.
"""

from contextlib import contextmanager

from django.db import connection, transaction
from django.db.models import Count

from portal.accounts.models import Company
from portal.deadlines.models import Message, Obligation
from portal.demo.cast import Cast
from portal.demo.operations import PRESENT
from portal.disputes.models import Dispute
from portal.mis.models import Posting
from portal.registry.models import Rating, Resource, Tenure
from portal.settlement.models import Line, Run, Statement, settlers
from portal.submissions.models import Submission, Version
from portal.system.models import AuditEvent

RESOURCES, SUBMISSIONS, LINES = 2000, 100_000, 5_000_000
QSES, OWNERS, RUNS = 100, 300, 600
# One run in twenty settles a month by the hour. In it, the demo's QSE has 20 Resources and Load.
HOURS, MONTHLY_RUNS, OWN_LINES_AN_HOUR = 744, RUNS // 20, 21
# Copy n has this ID plus n, so that copies can name each other.
FIRST = 1_000_000
NOW = f"'{PRESENT.isoformat()}'::timestamptz"
# Which QSE row n belongs to. Squaring an even spread makes a few large and many small.
SOME_QSE = f"(SELECT ids FROM qses)[1 + floor({QSES} * ((n * 0.6180339887) % 1) ^ 2)]"


def sql(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)
        return cursor.fetchall() if cursor.description else None


def insert(model, source, **changed):
    """A row for each of `source`, with the columns of its `t`, except those that are `changed`."""
    columns = {f.column: f't."{f.column}"' for f in model._meta.concrete_fields} | changed
    if "id" not in changed:
        del columns["id"]
    names = ", ".join(f'"{name}"' for name in columns)
    values = ", ".join(map(str, columns.values()))
    sql(f"INSERT INTO {model._meta.db_table} ({names}) SELECT {values} FROM {source}")


def copy(rows, count, **changed):
    """`count` copies of `rows`, in turn. Copy `n` happened at `moment`, evenly over five years."""
    ids = list(rows.order_by("pk").values_list("pk", flat=True))
    source = f"""(
        SELECT n, {NOW} - interval '1826 days' * (1 - n::float / {count}) AS moment
        FROM generate_series(1, {count}) n
    ) series JOIN {rows.model._meta.db_table} t ON t.id = (ARRAY{ids})[1 + n % {len(ids)}]
    ORDER BY n"""
    insert(rows.model, source, **changed)


@contextmanager
def unchecked(model):
    """Indexes and foreign keys are quicker to make afresh than to keep up, row by row."""
    table = model._meta.db_table
    constraints = sql(
        "SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint"
        f" WHERE conrelid = '{table}'::regclass AND contype IN ('f', 'u')"
    )
    for name, _ in constraints:
        sql(f"ALTER TABLE {table} DROP CONSTRAINT {name}")
    indexes = sql(
        "SELECT indexrelid::regclass::text, pg_get_indexdef(indexrelid) FROM pg_index"
        f" WHERE indrelid = '{table}'::regclass AND NOT indisprimary"
    )
    for name, _ in indexes:
        sql(f"DROP INDEX {name}")
    yield
    for _, definition in indexes:
        sql(definition)
    for name, definition in constraints:
        sql(f"ALTER TABLE {table} ADD CONSTRAINT {name} {definition}")


def add_registry(cast):
    qse, new = cast.company("qse"), f"{FIRST} + n"
    named = {"id": new, "name": "'Company ' || n", "duns": "(900000000 + n)::text"}
    kinds = {"is_qse": f"n < {QSES}", "is_resource_entity": f"n >= {QSES}"}
    copy(Company.objects.filter(pk=qse.pk), QSES - 1 + OWNERS, **named, **kinds)
    sql(f"CREATE TEMP TABLE qses AS SELECT ARRAY{[qse.pk, *range(FIRST + 1, FIRST + QSES)]} ids")
    count = RESOURCES - Resource.objects.count()
    copy(Resource.objects.filter(units=[]), count, id=new, name="'UNIT_' || n")
    owner = f"{FIRST + QSES} + n % {OWNERS}"
    copy(Tenure.objects.filter(end=None), count, resource_id=new, owner_id=owner, qse_id=SOME_QSE)
    ratings = Rating.objects.filter(resource=cast.resource("CAPROCK_WIND"))
    each = ratings.count()
    copy(ratings, each * count, resource_id=f"{FIRST} + 1 + (n - 1) / {each}")


def add_filings():
    """The last 1,500 wait for review, and one in a hundred is a draft that nobody finished."""
    count, new = SUBMISSIONS - Submission.objects.count(), f"{FIRST} + n"
    signed = Submission.objects.exclude(current=None).exclude(review_role="")
    waits = f"n > {count - 1500}"
    with transaction.atomic():
        copy(
            signed,
            count,
            id=new,
            token="gen_random_uuid()",
            company_id=SOME_QSE,
            also_names_id=f"CASE WHEN n % 10 = 0 THEN {FIRST + QSES} + n / 10 % {OWNERS} END",
            status=f"""CASE WHEN n % 100 = 1 THEN 'draft'
                WHEN {waits} THEN (ARRAY['submitted', 'in_review', 'information_requested'])[
                    1 + n % 7 / 3]
                WHEN n % 13 = 0 THEN 'rejected' ELSE 'approved' END""",
            updated_at="moment",
            submitted_at="moment",
            decided_at=f"CASE WHEN NOT {waits} THEN moment END",
            review_due="moment + interval '30 days'",
            sealed_until="NULL",
            current_id=f"CASE WHEN n % 100 <> 1 THEN {new} END",
        )
        source = f"""submissions_submission s
            JOIN (SELECT DISTINCT ON (kind_key) kind_key, current_id FROM submissions_submission
                WHERE id < {FIRST} AND current_id IS NOT NULL) example USING (kind_key)
            JOIN submissions_version t ON t.id = example.current_id
            WHERE s.current_id > {FIRST}"""
        insert(Version, source, id="s.id", submission_id="s.id", signed_at="s.submitted_at")
    copy(
        Dispute.objects.all(),
        2000,
        submission_id=f"{FIRST} + 49 * n",
        qse_id=f"(SELECT company_id FROM submissions_submission WHERE id = {FIRST} + 49 * n)",
        status="CASE WHEN n > 1950 THEN 'open' ELSE 'closed' END",
        review_ended_at="moment",
        statement_id="NULL",
        line_id="NULL",
    )


def longest_statement(qse):
    return Statement.objects.filter(qse=qse).annotate(n=Count("lines")).latest("n", "pk")


def add_statements(cast):
    qse = cast.company("qse")
    month = longest_statement(qse).run
    posted = Run.objects.filter(state="approved", statements__qse=qse)
    brief = list(posted.exclude(program=month.program))
    examples = [month if n % 20 == 0 else brief[n % len(brief)] for n in range(1, RUNS + 1)]
    first_lines = {
        run: Line.objects.filter(statement__run=run).order_by("pk")[0].pk for run in set(examples)
    }
    listed = ", ".join(
        f"({n}, {run.pk}, {first_lines[run]}, {settlers()[run.program].report_id})"
        for n, run in enumerate(examples, 1)
    )
    monthly = MONTHLY_RUNS * HOURS * (QSES - 1 + OWN_LINES_AN_HOUR)
    few = -(-(LINES - monthly) // ((RUNS - MONTHLY_RUNS) * QSES))
    sql(f"""CREATE TEMP TABLE plan AS SELECT {FIRST} + n * {QSES} + place AS id, runs.*, qse,
            {NOW} - interval '1826 days' * (1 - n::float / {RUNS}) AS moment,
            CASE WHEN n % 20 > 0 THEN {few} WHEN place > 1 THEN {HOURS}
                ELSE {HOURS * OWN_LINES_AN_HOUR} END AS lines
        FROM (VALUES {listed}) runs (n, run, line, report),
            unnest((SELECT ids FROM qses)) WITH ORDINALITY each (qse, place)
        ORDER BY 1""")
    sql("ANALYZE plan")
    insert(
        Run,
        f"plan JOIN settlement_run t ON t.id = run WHERE qse = {qse.pk}",
        id=f"{FIRST} + n",
        period_key="t.period_key || '#' || n",
        started_at="moment",
        approved_at="moment",
    )
    insert(
        Posting,
        f"plan JOIN mis_posting t ON t.id = {longest_statement(qse).posting_id}",
        id="plan.id",
        report_id="report",
        company_id="qse",
        period="t.period || ' ' || n",
        posted_at="moment",
        replaces_id="NULL",
    )
    with_line = "plan JOIN settlement_line t ON t.id = line"
    insert(
        Statement,
        f"{with_line} JOIN settlement_statement s ON s.id = t.statement_id",
        **{f.column: f"s.{f.column}" for f in Statement._meta.concrete_fields}
        | {"id": "plan.id", "run_id": f"{FIRST} + n", "qse_id": "qse", "posting_id": "plan.id"}
        | {"amount": "lines * t.amount", "billed": "lines * t.billed"}
        | {
            "totals": "jsonb_build_object(t.charge_code, jsonb_build_array("
            "lines, (lines * t.amount)::text, (lines * t.billed)::text))"
        },
    )
    with unchecked(Line):
        insert(
            Line,
            f"(SELECT plan.*, generate_series(0, lines - 1) AS i FROM plan) {with_line}",
            statement_id="plan.id",
            key="t.charge_code || '|' || i",
            start=f"t.start + interval '1 hour' * (i % {HOURS})",
            resource=f"'UNIT_' || (1 + i / {HOURS})",
            workings=f"CASE WHEN n = {RUNS} AND qse = {qse.pk} THEN t.workings ELSE '{{}}' END",
        )


def add_what_goes_with_them(cast):
    dated = {"posted_at": "moment", "period": "t.period || ' ' || n", "replaces_id": "NULL"}
    copy(Posting.objects.filter(company=None), 10_000, **dated)
    certified = Posting.objects.filter(pk__lt=FIRST).exclude(company=None)
    copy(certified, 30_000, **dated, company_id=SOME_QSE)

    due, party = "moment + interval '60 days'", "CASE WHEN t.company_id IS NOT NULL THEN {} END"
    copy(
        Obligation.objects.all(),
        SUBMISSIONS // 2,
        key="'copy:' || n",
        company_id=party.format(SOME_QSE),
        due_at=due,
        state=f"CASE WHEN {due} > {NOW} THEN 'open' ELSE 'met' END",
    )
    # Each filing tells a Reviewer and its filer, and each statement its QSE.
    to_reviewer = "n % 5 < 2"
    copy(
        Message.objects.all(),
        5 * SUBMISSIONS // 2,
        at="moment",
        role=f"CASE WHEN {to_reviewer} THEN 'reviewer' ELSE t.role END",
        company_id=f"CASE WHEN NOT {to_reviewer} THEN {party.format(SOME_QSE)} END",
    )
    for part in ("qse", "reviewer", "analyst"):
        viewer = cast[part]
        whose = f"company_id = {viewer.company.pk}" if viewer.company else f"role = '{part}'"
        sql(f"""INSERT INTO deadlines_message_read_by (message_id, user_id)
            SELECT id, {viewer.user.pk} FROM deadlines_message
            WHERE {whose} AND at < {NOW} - interval '14 days' ON CONFLICT DO NOTHING""")
    copy(
        AuditEvent.objects.all(),
        4 * SUBMISSIONS,
        at="moment",
        company_id=party.format(SOME_QSE),
        target=f"'submissions.submission:' || ({FIRST} + n / 4)",
    )


def grow():
    cast = Cast()
    sql("SET maintenance_work_mem = '256MB'; SET work_mem = '128MB'; SET synchronous_commit = off")
    add_registry(cast)
    add_filings()
    add_statements(cast)
    add_what_goes_with_them(cast)
    sql("VACUUM ANALYZE")
    connection.close()
