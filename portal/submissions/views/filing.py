from uuid import UUID, uuid4

from django.contrib import messages
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect, replace_url

from portal import programs
from portal.core.errors import Refused
from portal.submissions import drafts, operations, queries
from portal.submissions.filing_form import FilingForm, Typed
from portal.submissions.forms import SignatureForm
from portal.submissions.kinds import FilingKind, startable
from portal.submissions.models import Submission, filing_kinds
from portal.web.access import SIGNED_IN, Request, allow
from portal.web.forms import ReasonForm, form_page

_NOT_FIELDS = {"csrfmiddlewaretoken", "token", "action", "attachments"}


def kind_or_404(key: str) -> FilingKind:
    if key not in filing_kinds():
        raise Http404
    return filing_kinds()[key]


def _own(request: Request, pk: int) -> Submission:
    submission = get_object_or_404(queries.submissions(request.viewer), pk=pk)
    if not queries.is_filer(request.viewer, submission):
        raise Http404
    if not queries.may_draft(request.viewer, submission):
        raise PermissionDenied("This needs the role Preparer.")
    return submission


@allow(SIGNED_IN)
def choose(request: Request) -> HttpResponse:
    kinds = startable(request.viewer)
    groups = [(p.name, [kind for kind in p.filings if kind in kinds]) for p in programs.installed()]
    return render(
        request,
        "submissions/choose.html",
        {
            "title": "New filing",
            "lead": "Choose a form.",
            "groups": [g for g in groups[::-1] if g[1]],
        },
    )


def _with_rows_changed(typed: Typed, kind: FilingKind, action: str) -> Typed:
    verb, _, target = action.partition(":")
    if verb == "add" and target in kind.form_class.rows:
        count = typed.get(f"{target}-TOTAL_FORMS", [""])[0]
        more = min(
            (int(count) if count.isdecimal() and len(count) < 6 else 0) + 1,
            kind.form_class.rows[target].most,
        )
        return typed | {f"{target}-TOTAL_FORMS": [str(more)]}
    if verb == "clear":
        return {name: values for name, values in typed.items() if not name.startswith(f"{target}-")}
    return typed


def _page(
    request: Request,
    kind: FilingKind,
    submission: Submission | None,
    form: FilingForm,
    template: str,
) -> HttpResponse:
    if "check" not in request.GET or request.method == "POST":
        form.forgive_blanks()
    context = {
        "title": kind.title,
        "lead": kind.purpose + (f" Section {kind.section}." if kind.section else ""),
        "kind": kind,
        "submission": submission,
        "form": form,
        "token": submission.token if submission else uuid4(),
        "notes": list(kind.notes(form, form.valid_so_far)),
        "attachments": drafts.working_attachments(submission) if submission else [],
        "question": submission and queries.open_question(submission),
    }
    return render(request, template, context)


def _handle_post(request: Request, submission: Submission) -> HttpResponse:
    viewer, kind, action = request.viewer, submission.kind, request.POST.get("action", "")
    if request.htmx and not submission.is_editable:
        return HttpResponseClientRedirect(submission.get_absolute_url())
    typed = {name: values for name, values in request.POST.lists() if name not in _NOT_FIELDS}
    submission = drafts.save(viewer, submission, _with_rows_changed(typed, kind, action))
    edit_url = reverse("submissions:edit", args=[submission.pk])
    if request.htmx:
        form = drafts.build_form(viewer, kind, submission)
        template = "submissions/rows_changed.html" if action else "submissions/autosaved.html"
        return replace_url(_page(request, kind, submission, form, template), edit_url)

    for file in request.FILES.getlist("attachments"):
        try:
            drafts.attach(viewer, submission, file)
        except Refused as refusal:
            messages.error(request, str(refusal))
            action = ""
    verb, _, target = action.partition(":")
    if verb == "detach" and target.isdecimal() and len(target) < 18:
        drafts.detach(viewer, submission, int(target))
    elif verb == "save":
        messages.success(request, "The draft is saved.")
    return redirect("submissions:sign", submission.pk) if verb == "continue" else redirect(edit_url)


@allow(SIGNED_IN)
def new(request: Request, key: str) -> HttpResponse:
    kind = kind_or_404(key)
    kind.access.check(request.viewer)
    if request.method != "POST":
        form = drafts.build_form(
            request.viewer, kind, None, kind.initial(request.viewer, request.GET)
        )
        return _page(request, kind, None, form, "submissions/edit.html")
    try:
        token = UUID(request.POST.get("token", ""))
    except ValueError:
        raise BadRequest("The form lacks its token.") from None
    return _handle_post(request, drafts.start(request.viewer, kind, token))


new.access_for = lambda key: kind_or_404(key).access  # type: ignore[attr-defined]


@allow(SIGNED_IN)
def edit(request: Request, pk: int) -> HttpResponse:
    submission = _own(request, pk)
    if request.method == "POST":
        return _handle_post(request, submission)
    if not submission.is_editable:
        return redirect(submission)
    if "check" in request.GET:
        form = operations.valid_form(request.viewer, submission)
    else:
        form = drafts.build_form(request.viewer, submission.kind, submission)
    return _page(request, submission.kind, submission, form, "submissions/edit.html")


@allow(SIGNED_IN)
def sign(request: Request, pk: int) -> HttpResponse:
    viewer, submission = request.viewer, _own(request, pk)
    if not submission.is_editable:
        return redirect("submissions:receipt", pk, submission.signed.number)
    filing, edit_url = (
        operations.valid_form(viewer, submission),
        reverse("submissions:edit", args=[pk]),
    )
    if not filing.is_valid():
        return redirect(f"{edit_url}?check")
    checksum = drafts.checksum(submission, filing)

    def submit(agree: bool, **signature: str) -> str:
        version = operations.submit(viewer, submission, **signature)  # type: ignore[arg-type]
        return reverse("submissions:receipt", args=[pk, version.number])

    return form_page(
        request,
        SignatureForm,
        submit,
        title=f"Review and sign: {submission.kind.title}",
        lead="Once signed, this version never changes.",
        back=edit_url,
        initial={
            "name": viewer.person.name,
            "title": viewer.person.title,
            "protect": bool(submission.current and submission.current.marked_protected),
        },
        template="submissions/sign.html",
        context={
            "submission": submission,
            "shown": filing.shown,
            "checksum": checksum,
            "attachments": drafts.working_attachments(submission),
            "notes": list(submission.kind.notes(filing, filing.cleaned_data)),
            "wording": queries.wording(submission.kind),
            "may_sign": queries.may_sign(viewer, submission),
        },
    )


@allow(SIGNED_IN)
@require_POST
def amend(request: Request, pk: int) -> HttpResponse:
    operations.begin_amendment(request.viewer, _own(request, pk))
    return redirect("submissions:edit", pk)


@allow(SIGNED_IN)
@require_POST
def discard(request: Request, pk: int) -> HttpResponse:
    drafts.discard(request.viewer, _own(request, pk))
    messages.success(request, "The draft is deleted.")
    return redirect("submissions:list")


@allow(SIGNED_IN)
def withdraw(request: Request, pk: int) -> HttpResponse:
    submission = _own(request, pk)
    return form_page(
        request,
        ReasonForm,
        lambda reason: operations.withdraw(request.viewer, submission, reason=reason),
        title=f"Withdraw {submission.reference}",
        lead="This cannot be undone. A new filing is judged by its own date.",
        submit="Withdraw",
        done="The filing is withdrawn.",
        back=submission.get_absolute_url(),
    )
