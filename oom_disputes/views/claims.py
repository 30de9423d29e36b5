from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from oom_disputes.filings import STANDINGS, GeneratorClaim, LoadClaim, WindClaim
from oom_disputes.forms.records import CertificationForm, VerifyForm
from oom_disputes.layouts import WIND_MONTH
from oom_disputes.models import Claim, CostLine
from oom_disputes.operations import claims as operations
from oom_disputes.operations.duties import board_session
from oom_disputes.queries import claims as queries
from oom_disputes.queries import records
from oom_disputes.rules import terms, wind
from oom_disputes.views.instructions import WITH_RESOURCES
from portal.accounts.models import Kind, Role
from portal.core.money import ZERO, dollars, total
from portal.core.spreadsheets import to_csv
from portal.disputes.models import Dispute
from portal.programs import Link
from portal.submissions.kinds import FilingKind
from portal.submissions.queries import attachments
from portal.system import audit, clock
from portal.system.queries import parameters_on
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.downloads import download
from portal.web.forms import form_page


def _start(label: str, kind: type[FilingKind]) -> Link:
    return Link(label, reverse("submissions:new", args=[kind.key]))


class ClaimTable(tables.Table):
    reference = tables.Text(
        "Reference",
        accessor="dispute__reference",
        order_by="pk",
        linkify=lambda record: record.get_absolute_url(),
        attrs={"td": {"class": "unbroken"}},
    )
    qse = tables.Text("QSE", accessor="qse__name")
    name = tables.Text("Resource", accessor="resource__name")
    kind = tables.Text("For")
    day = tables.Day("Operating Day")
    amount = tables.Money("Asked for", accessor="dispute__amount")
    status = tables.Status("Status", accessor="dispute__state_label", order_by="dispute__status")


@allow(MEMBER, kinds=WITH_RESOURCES)
def claims(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        ClaimTable,
        records.claims(request.viewer),
        title="Cost claims",
        lead=(
            "A claim can be filed from the Initial statement until 10 Business Days after the "
            "True-Up."
        ),
        empty=(
            "No cost has been claimed. A QSE starts a claim from the statement line that paid it."
        ),
        search=("resource__name", "qse__name"),
        filters={
            "kind": tables.choice("For", "kind", Claim.Kind.choices),
            "status": tables.choice("Status", "dispute__status", Dispute.Status.choices),
        },
        actions=[
            _start("Claim for a generator", GeneratorClaim),
            _start("Claim for a Load", LoadClaim),
            _start("Claim for wind", WindClaim),
        ],
        exclude=["qse"] if request.viewer.company and request.viewer.company.is_qse else [],
    )


@allow(MEMBER, kinds=WITH_RESOURCES)
def claim(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(records.claims(request.viewer), pk=pk)
    if request.viewer.company in (None, found.qse):
        return redirect(found.dispute)
    return certify(request, pk)


@allow(MEMBER, kinds=(Kind.RESOURCE_ENTITY,))
def certify(request: Request, pk: int) -> HttpResponse:
    """The owner's view of a wind claim: what was signed, and none of the QSE's dispute."""
    viewer = request.viewer
    owned = records.claims(viewer).filter(
        kind=Claim.Kind.WIND, dispute__submission__also_names=viewer.company
    )
    found = get_object_or_404(owned, pk=pk)
    submission = found.dispute.submission
    return form_page(
        request,
        CertificationForm,
        lambda agree, **signature: operations.certify(viewer, found, **signature),
        title=str(submission),
        lead=f"{submission.reference}, filed by {found.qse}. It needs the owner to certify it.",
        submit="Certify",
        done="The claim is certified.",
        back=found.get_absolute_url(),
        initial={
            "name": viewer.person.name,
            "title": viewer.person.title,
            "version": submission.signed.number,
        },
        template="oom_disputes/certify.html",
        context={
            "claim": found,
            "submission": submission,
            "wording": operations.CERTIFICATION,
            "attachments": submission.signed.attachments.all(),
            "history": audit.history(submission).filter(name="dispute.certified"),
        },
    )


def line_page(request: Request, line: CostLine, **page: Any) -> HttpResponse:
    """A decision form beside the cost, its documents and its worksheet."""
    found, submission = line.claim, line.claim.dispute.submission
    basis = queries.Basis.posted(found)
    verified = queries.verified_cost(found.lines.exclude(pk=line.pk))
    adds = basis.recovery(verified + line.cost.amount).value - basis.recovery(verified).value
    rows = [
        ("QSE", found.qse.name),
        ("For", str(found.instruction or submission.subject)),
        ("The QSE's reasons", submission.content["reasons"]),
        ("Claimed", dollars(line.amount)),
        (
            "Automatic check",
            STANDINGS[basis.standing(line)] if line.is_open else line.get_state_display(),
        ),
        ("Documents named", line.documents or "None"),
        ("Allowing all of it pays", dollars(adds)),
    ]
    if line.state == CostLine.State.BEFORE_BOARD:
        rows += [
            ("Presenter", found.presenter),
            ("Proposed Protocol language", found.protocol_language),
        ]
    return form_page(
        request,
        title=f"{line.label}: {submission.reference}",
        submit="Record the decision",
        done="The decision is recorded.",
        back=found.dispute.get_absolute_url(),
        initial={"version": submission.signed.number},
        form_options={"line": line},
        template="oom_disputes/cost_line.html",
        context={
            "line": line,
            "rows": rows,
            "session": board_session(found),
            "submission": submission,
            "attachments": attachments(request.viewer, submission).filter(
                versions=submission.current_id
            ),
        },
        **page,
    )


@allow(Role.REVIEWER)
def verify(request: Request, pk: int) -> HttpResponse:
    line = get_object_or_404(records.cost_lines(request.viewer), pk=pk)

    def decide(decision: str, comment: str, version: int, **allowed: Any) -> None:
        if decision in ("accept", "reduce"):
            operations.verify(request.viewer, line, comment=comment, version=version, **allowed)
        else:
            operation = operations.refuse if decision == "refuse" else operations.ask_for_documents
            operation(request.viewer, line, comment=comment, version=version)

    return line_page(
        request,
        line,
        form_class=VerifyForm,
        operation=decide,
        lead="What you verify is granted now, and does not wait for the rest of the claim.",
    )


class LedgerTable(tables.Table):
    reference = tables.Text(
        "Claim",
        accessor="dispute__reference",
        order_by="dispute_id",
        linkify=lambda record: record.dispute.get_absolute_url(),
    )
    resource = tables.Text("Resource", accessor="dispute__resource")
    label = tables.Text("Cost")
    granted_at = tables.Moment("Granted")
    paid = tables.Moment("Paid", accessor="billed_in__approved_at")
    amount = tables.Money("Amount")


@allow(MEMBER, kinds=(Kind.QSE,))
def wind_ledger(request: Request) -> HttpResponse:
    month, paid = clock.today().replace(day=1), queries.wind_paid()
    values = parameters_on(clock.today())
    in_all, limit, reached = (
        total(amount for _, amount in paid),
        values(terms.WIND_LIMIT),
        wind.limit_reached_on(paid, values),
    )
    return tables.list_page(
        request,
        LedgerTable,
        request.viewer.scope(records.wind_payments(), "dispute__qse"),
        title="Wind claims",
        lead=(
            "The provision ends a month after the claims paid to the whole market reach its "
            "limit. Section 6.8.2.3(6)."
        ),
        empty="No wind claim has been granted.",
        actions=[
            _start("Claim for wind", WindClaim),
            Link("Data template", reverse("oom:wind-template")),
        ],
        template="oom_disputes/wind.html",
        context={
            "paid": in_all,
            "limit": limit,
            "left": max(ZERO, limit - in_all),
            "reached": reached,
            "ended": wind.why_not_covered(month, values, reached),
        },
    )


@allow(MEMBER, kinds=(Kind.QSE,))
def wind_template(request: Request) -> HttpResponse:
    fields = [field for field in WIND_MONTH.all_fields if field.example]
    return download(
        to_csv([field.label for field in fields], [[field.example for field in fields]]),
        "wind-month.csv",
    )
