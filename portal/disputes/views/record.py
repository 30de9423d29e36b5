from collections.abc import Iterator

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from portal import programs
from portal.accounts.models import Kind, Role
from portal.accounts.viewer import Viewer
from portal.disputes import queries
from portal.disputes.models import Dispute, DisputeType, Proceeding, Resolution
from portal.programs import Link
from portal.settlement.models import Statement
from portal.submissions.models import AWAITING_REVIEW, UNDECIDED
from portal.submissions.queries import had_a_hand_in, may_sign
from portal.submissions.views.record import detail_context
from portal.system import clock
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.navigation import open_links

QSE = (Kind.QSE,)


class DisputeTable(tables.Table):
    reference = tables.Text(
        "Reference", linkify=True, order_by="submission_id", attrs={"td": {"class": "unbroken"}}
    )
    qse = tables.Text("QSE", accessor="qse__name")
    charge_type = tables.Text("Charge Type", accessor="charge_type__name", order_by="charge_code")
    resource = tables.Text("Resource")
    days_label = tables.Text("Operating Days", order_by="first_day")
    amount = tables.Money("Disputed")
    status = tables.Status("Status")
    resolution = tables.Status("Resolution")


@allow(MEMBER, kinds=QSE)
def disputes(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        DisputeTable,
        queries.disputes(request.viewer),
        title="Disputes",
        lead=(
            "Disputes and cost claims of every program. A draft is under Filings until it is "
            "signed."
        ),
        empty="Nothing has been disputed. Each statement line has a “Dispute this” button.",
        search=("resource", "charge_code", "qse__name"),
        filters={
            "program": tables.choice("Program", "program", programs.choices()),
            "type": tables.choice("Type", "type", DisputeType.choices),
            "status": tables.choice("Status", "status", Dispute.Status.choices),
            "resolution": tables.choice("Resolution", "resolution", Resolution.choices),
        },
        actions=[Link("New dispute", reverse("submissions:new", args=["dispute"]))],
        exclude=[] if request.viewer.is_staff else ["qse"],
    )


def dispute_or_404(request: Request, pk: int) -> Dispute:
    return get_object_or_404(queries.disputes(request.viewer), pk=pk)


def _steps(viewer: Viewer, dispute: Dispute) -> Iterator[Link]:
    def step(label: str, name: str) -> Link:
        return Link(label, reverse(f"disputes:{name}", args=[dispute.pk]))

    submission, in_adr = dispute.submission, dispute.status == Dispute.Status.ADR
    yield from dispute.kind.links(viewer, dispute)
    if may_sign(viewer, submission):
        if dispute.exceptions_due:
            yield step("Refuse the exceptions", "refuse")
        if dispute.adr_due:
            yield step("Start ADR", "start-adr")
    if not viewer.has(Role.REVIEWER) or had_a_hand_in(viewer.user, submission):
        return
    if in_adr:
        yield step("End the ADR", "end-adr")
    if dispute.is_undecided and not dispute.kind.resolves_itself:
        yield step("Resolve", "resolve")
    if dispute.takes_corrections:
        yield step("Correct the data", "correct")
    if submission.review_role != Role.REVIEWER:
        return
    if submission.status in AWAITING_REVIEW and clock.today() <= (
        queries.last_day_to_ask(dispute) or clock.today()
    ):
        yield step("Ask for data", "ask")
    if submission.status in UNDECIDED:
        yield step("Reject", "reject")


@allow(MEMBER, kinds=QSE)
def detail(request: Request, pk: int) -> HttpResponse:
    viewer, dispute = request.viewer, dispute_or_404(request, pk)
    grants = list(dispute.grants.select_related("billed_in"))
    paid_on = Statement.objects.filter(qse=dispute.qse, run__in=[g.billed_in_id for g in grants])
    statements = {statement.run_id: statement for statement in paid_on}
    context = {
        "dispute": dispute,
        "steps": open_links(viewer, _steps(viewer, dispute)),
        "grants": [
            (one, statements.get(one.billed_in_id or 0), one.billed_in or queries.run_to_come(one))
            for one in grants
        ],
        "with_reviewers": dispute.submission.review_role == Role.REVIEWER,
        "corrections": [
            x for x in dispute.corrections.all() if x.batch_id or dispute.takes_corrections
        ],
        "change_columns": ("For", "Time", "Value", "ERCOT's", "Corrected"),
        "proceeding": Proceeding.objects.filter(dispute=dispute).first(),
        "last_day_to_ask": queries.last_day_to_ask(dispute),
        "may_accept": dispute.exceptions_due and may_sign(viewer, dispute.submission),
        **dispute.kind.panel_context(viewer, dispute),
    }
    return render(
        request, "disputes/detail.html", detail_context(viewer, dispute.submission) | context
    )
