from datetime import datetime

from django.contrib import messages
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.text import slugify
from django.views.decorators.http import require_POST

from portal import programs
from portal.accounts.models import STAFF_ROLES, Kind, Role
from portal.core.time import start_label
from portal.programs import Link
from portal.settlement import bundles, exports, operations, queries
from portal.settlement.forms import RunForm
from portal.settlement.models import Line, Run, RunType, Statement
from portal.system import clock
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.downloads import download
from portal.web.forms import form_page
from portal.web.navigation import open_links

_WRITERS = {
    "csv": exports.as_csv,
    "xlsx": exports.as_xlsx,
    "pdf": exports.as_pdf,
    "zip": bundles.zipped,
}


class RunTable(tables.Table):
    label = tables.Text("Run", linkify=True, order_by=("last_day", "pk"))
    program_name = tables.Text("Program", order_by="program")
    started_at = tables.Moment("Started")
    started_by = tables.Text("Started by", accessor="started_by__name", default="The portal")
    approved_by = tables.Text("Approved by", accessor="approved_by__name")
    state = tables.Status("Status")


class StatementTable(tables.Table):
    label = tables.Text(
        "Statement",
        accessor="run__label",
        linkify=lambda record: record.get_absolute_url(),
        order_by="run_id",
    )
    program = tables.Text("Program", accessor="run__program_name", order_by="run__program")
    qse = tables.Text("QSE", accessor="qse__name")
    posted = tables.Moment("Posted", accessor="run__approved_at", default="Draft")
    amount = tables.Money("Period total")
    billed = tables.Money("Billed now")


class LineTable(tables.Table):
    charge_code = tables.Text("Charge Type", linkify=True)
    resource = tables.Text("Resource")
    detail = tables.Text("Detail")
    start = tables.Hour("Hour", default="Whole period")
    quantity = tables.Number("Quantity")
    amount = tables.Money("Amount")
    billed = tables.Money("Billed now")
    moved = tables.Text("Inputs that moved", orderable=False)
    dispute = tables.Text(
        "Dispute",
        accessor="pk",
        orderable=False,
        exclude_from_export=True,
        linkify=lambda record: record.dispute_url,
    )

    def render_start(self, value: datetime) -> str:
        return start_label(value)

    def render_dispute(self) -> str:
        return "Dispute this"

    def render_charge_code(self, record: Line) -> str:
        return record.charge_type.name

    def render_moved(self, value: list[list[str]]) -> str:
        return ", ".join(name for name, _, _ in value) or "—"


def _run(request: Request, pk: int) -> Run:
    return get_object_or_404(queries.runs(request.viewer), pk=pk)


@allow(*STAFF_ROLES)
def runs(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        RunTable,
        queries.runs(request.viewer),
        title="Settlement runs",
        lead=(
            "One Settlement Analyst starts a run and another approves it. Until then it is a draft."
        ),
        empty="Nothing has been settled yet.",
        search=("period_label",),
        filters={
            "program": tables.choice("Program", "program", programs.choices()),
            "state": tables.choice("Status", "state", Run.State.choices),
        },
        actions=[Link("Start a run", reverse("settlement:start"))],
    )


@allow(Role.ANALYST)
def start(request: Request) -> HttpResponse:
    return form_page(
        request,
        RunForm,
        lambda settler, period, type, reason: operations.start_run(
            request.viewer, settler, period, type, reason
        ),
        title="Start a settlement run",
        lead=(
            "It first checks that no input is missing. A later run bills only the difference "
            "from the one before."
        ),
        submit="Start the run",
        back=reverse("settlement:runs"),
        initial=request.GET.dict(),
    )


@allow(*STAFF_ROLES)
def run(request: Request, pk: int) -> HttpResponse:
    found = _run(request, pk)
    statements, is_draft = found.statements.select_related("qse"), found.state == Run.State.DRAFT
    due = found.due_on if is_draft else None
    context = {
        "run": found,
        "title": str(found),
        "lead": "One analyst starts a run. When another approves it, its statements are posted.",
        "statements": statements,
        "totals": queries.totals(found, statements),
        "changes": queries.changes_since(found)[:10] if is_draft else [],
        "not_due_until": due if due and clock.today() < due else None,
    }
    return render(request, "settlement/run.html", context)


@allow(Role.ANALYST)
@require_POST
def approve(request: Request, pk: int) -> HttpResponse:
    operations.approve_run(request.viewer, _run(request, pk))
    messages.success(request, "The statements are posted.")
    return redirect("settlement:run", pk)


@allow(Role.ANALYST)
@require_POST
def discard(request: Request, pk: int) -> HttpResponse:
    operations.discard_run(request.viewer, _run(request, pk))
    return redirect("settlement:run", pk)


@allow(Role.ANALYST)
@require_POST
def again(request: Request, pk: int) -> HttpResponse:
    return redirect(operations.run_again(request.viewer, _run(request, pk)))


@allow(MEMBER, kinds=(Kind.QSE,))
def statements(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        StatementTable,
        queries.statements(request.viewer),
        title="Statements",
        lead="A negative amount is paid by ERCOT; a positive one, by the QSE.",
        empty="No statement has been posted yet.",
        search=("run__period_label", "qse__name"),
        filters={
            "program": tables.choice("Program", "run__program", programs.choices()),
            "type": tables.choice("Run", "run__type", RunType.choices),
        },
        exclude=[] if request.viewer.is_staff else ["qse"],
    )


def _records(statement: Statement, line: Line | None = None) -> list[Link]:
    finders = [p.statement_records for p in programs.installed() if p.statement_records]
    return [link for find in finders for link in find(statement, line)]


def _statement(request: Request, pk: int) -> Statement:
    return get_object_or_404(queries.statements(request.viewer), pk=pk)


@allow(MEMBER, kinds=(Kind.QSE,))
def statement(request: Request, pk: int) -> HttpResponse:
    found = _statement(request, pk)
    dispute = Link("Dispute this", found.run.settler.dispute_url)
    used = {
        "resource": found.names_resources,
        "detail": found.has_details,
        "billed": found.run.previous_id,
        "moved": found.run.previous_id,
        "dispute": open_links(request.viewer, [dispute]),
    }
    return tables.list_page(
        request,
        LineTable,
        found.lines.defer("workings"),
        title=str(found),
        lead=f"For {found.qse}. Open a line to see how its amount was reached.",
        search=("resource", "detail"),
        filters={
            "charge": tables.choice(
                "Charge Type",
                "charge_code",
                [(c.code, c.name) for c in found.run.settler.all_charge_types],
            ),
            "show": tables.switch(
                "Lines", {"With an amount": ~Q(amount=0), "Billed now": ~Q(billed=0)}
            ),
        },
        exclude=[column for column, is_used in used.items() if not is_used],
        template="settlement/statement.html",
        context={
            "last_day_to_dispute": found.run.settler.last_day_to_dispute(found.run),
            "statement": found,
            "records": _records(found),
            "totals": queries.totals(found.run, [found]),
        },
    )


@allow(MEMBER, kinds=(Kind.QSE,))
def statement_file(request: Request, pk: int, extension: str) -> HttpResponse:
    found = _statement(request, pk)
    return download(_WRITERS[extension](found), f"{slugify(str(found))}.{extension}")


@allow(MEMBER, kinds=(Kind.QSE,))
def line(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(queries.lines(request.viewer), pk=pk)
    offers = [p.line_links for p in programs.installed() if p.line_links]
    context = {
        "line": found,
        "statement": found.statement,
        "title": found.charge_type.name,
        "lead": "One line of a statement, with its formula and where each number came from.",
        "records": _records(found.statement, found),
        "links": open_links(
            request.viewer, (x for offer in offers for x in offer(request.viewer, found))
        ),
    }
    return render(request, "settlement/line.html", context)
