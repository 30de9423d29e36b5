from collections.abc import Callable

from django.contrib import messages
from django.db.models import F, Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from portal import programs
from portal.accounts.models import STAFF_ROLES, Role
from portal.core.errors import Refused
from portal.submissions import operations, queries
from portal.submissions.forms import AssignForm, DecisionForm, WordingForm
from portal.submissions.models import UNDECIDED, Status, Submission, Wording, filing_kinds
from portal.submissions.views.filing import kind_or_404
from portal.submissions.views.record import SubmissionTable, detail_page
from portal.web import tables
from portal.web.access import Request, allow
from portal.web.forms import form_page

_DECISIONS: dict[str, Callable[..., None]] = {
    "approve": operations.approve,
    "ask": operations.request_information,
    "reject": operations.reject,
}
_IN_THE_QUEUE = (
    *("kind_key", "subject", "status", "review_due"),
    *("company__name", "created_by__name", "assignee__name"),
)


class QueueTable(SubmissionTable):
    review_due = tables.Deadline("Review due")
    checks = tables.Text("Automatic checks", orderable=False)
    assignee = tables.Text("Assigned to", accessor="assignee__name", default="Nobody")

    def value_checks(self, value: list[list[object]]) -> str:
        warnings = sum(bool(warning) for _, warning in value)
        return f"Needs a look: {warnings}" if warnings else "Passed" if value else "None"

    def render_checks(self, value: list[list[object]]) -> str:
        return tables.badge(self.value_checks(value))


@allow(*STAFF_ROLES)
def queue(request: Request) -> HttpResponse:
    whose = {"Me": Q(assignee=request.viewer.user), "Nobody": Q(assignee=None)}
    return tables.list_page(
        request,
        QueueTable,
        queries.queue(request.viewer).only(*_IN_THE_QUEUE).annotate(checks=F("current__checks")),
        title="Review queue",
        lead="Filings of every program that your roles decide, the soonest due first.",
        empty="Nothing is waiting for you.",
        search=("subject", "company__name"),
        filters={
            "program": tables.choice("Program", "program", programs.choices()),
            "status": tables.choice("Status", "status", [(s.value, s.label) for s in UNDECIDED]),
            "assigned": tables.switch("Assigned to", whose),
        },
        exclude=["submitted_at"],
    )


def _signed(request: Request, pk: int) -> Submission:
    return get_object_or_404(
        queries.submissions(request.viewer).exclude(status=Status.DRAFT), pk=pk
    )


@allow(*STAFF_ROLES)
@require_POST
def decide(request: Request, pk: int) -> HttpResponse:
    submission, form = _signed(request, pk), DecisionForm(request.POST)
    decision = _DECISIONS.get(request.POST.get("decision", ""))
    if form.is_valid() and decision:
        try:
            decision(request.viewer, submission, **form.cleaned_data)
        except Refused as refusal:
            submission.refresh_from_db()
            if refusal.field in form.fields:
                form.refuse(refusal)
            else:
                messages.error(request, str(refusal))
        else:
            messages.success(
                request, f"{submission.get_status_display()}. The filer has been told."
            )
            return redirect(submission)
    return detail_page(request, submission, form)


@allow(*STAFF_ROLES)
@require_POST
def assign(request: Request, pk: int) -> HttpResponse:
    submission, form = _signed(request, pk), AssignForm(request.POST)
    form.offer("assignee", queries.reviewers(submission))
    if not form.is_valid():
        raise Refused("Choose a reviewer from the list.")
    operations.assign(request.viewer, submission, **form.cleaned_data)
    return redirect(submission)


@allow(Role.ADMINISTRATOR)
def wordings(request: Request) -> HttpResponse:
    replaced = list(Wording.objects.select_related("set_by"))
    kinds = [
        (kind, [w for w in replaced if w.kind_key == key]) for key, kind in filing_kinds().items()
    ]
    lead = "What a signer attests on each form. Every version is kept."
    return render(
        request,
        "submissions/wordings.html",
        {"title": "Attestation wording", "lead": lead, "kinds": kinds},
    )


@allow(Role.ADMINISTRATOR)
def set_wording(request: Request, key: str) -> HttpResponse:
    kind = kind_or_404(key)
    return form_page(
        request,
        WordingForm,
        lambda text: operations.set_wording(request.viewer, kind, text=text),
        title=f"Attestation of {kind.title}",
        lead="Filings that are already signed keep the wording that their signer saw.",
        done="New signatures use this wording.",
        back=reverse("submissions:wordings"),
        initial={"text": queries.wording(kind)},
    )
