"""What a QSE or ERCOT can do to one Resource."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from ers import forms
from ers.models import Absence, Enrollment, Site
from ers.operations import periods, resources, suspensions, trials
from ers.queries import records
from ers.views.common import QSE, act
from portal.accounts.models import Role
from portal.web.access import Request, allow
from portal.web.forms import Form


def _resource(request: Request, pk: int) -> Enrollment:
    return get_object_or_404(records.enrollments(request.viewer), pk=pk)


@allow(Role.SIGNER, kinds=QSE)
def cancel_notice(request: Request, pk: int) -> HttpResponse:
    notice = get_object_or_404(Absence, pk=pk, enrollment__in=records.enrollments(request.viewer))
    return act(
        request,
        trials.cancel_notice,
        notice,
        back=notice.enrollment,
        title=f"Cancel the notice for {notice.enrollment}",
        lead=f"It covers {notice.span}. The hours that have not begun count again.",
        submit="Cancel the notice",
        done="The notice is cancelled.",
    )


@allow(Role.PREPARER, kinds=QSE)
def remove_site(request: Request, pk: int) -> HttpResponse:
    site = get_object_or_404(Site, pk=pk, enrollment__in=records.enrollments(request.viewer))
    words = {"title": f"Remove {site.name}", "lead": "A Resource goes with its last site."}
    return act(request, resources.remove_site, site, back=site.enrollment, submit="Remove", **words)


@allow(Role.ANALYST)
def assign(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    return act(
        request,
        resources.assign_baseline,
        found,
        form=forms.BaselineForm if found.baseline else Form,
        initial={"baseline": found.baseline},
        title=f"Approve {found}, and how it is measured",
        lead="After the award, a change waits for the QSE's consent.",
    )


@allow(Role.SIGNER, kinds=QSE)
def consent(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    lead = f"From {found.method_label} to {found.get_proposed_baseline_display()}, for the term."
    words = {"title": f"Reassign {found}?", "lead": lead, "submit": "Answer"}
    return act(request, resources.answer_reassignment, found, form=forms.ConsentForm, **words)


@allow(Role.SIGNER, kinds=QSE)
def alternate(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    lead = "In an event it must then drop to the Maximum Base Load in its offer."
    title = f"Measure {found} on the alternate baseline"
    return act(request, resources.request_alternate, found, title=title, lead=lead, submit="Ask")


@allow(Role.SIGNER, kinds=QSE)
def revoke(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    return act(
        request,
        periods.revoke,
        found,
        title=f"Revoke the renewal opt-in of {found}",
        lead="It still serves in this Contract Period, and is not renewed for a later one.",
        submit="Revoke",
        done="The opt-in is revoked.",
    )


@allow(Role.ANALYST)
def test(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    lead = "The QSE is told at once. A test uses none of the eight hours. Section 8.1.3.2."
    words = {"title": f"Test {found}", "lead": lead, "submit": "Record the test"}
    return act(request, trials.record_test, found, form=forms.TrialForm, **words)


@allow(Role.REVIEWER)
def dual(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    lead = "It then fails its availability and its events for the term. Section 3.14.3.1(7)(e)."
    words = {"title": f"Dual commitment of {found}", "lead": lead}
    return act(
        request, suspensions.find_dual_commitment, found, form=forms.DualCommitmentForm, **words
    )


@allow(Role.REVIEWER)
def judge(request: Request, pk: int) -> HttpResponse:
    found = _resource(request, pk)
    lead = "It applies only if the Load met its obligation on that baseline. Section 8.1.3.1.4."
    words = {"title": f"Judge {found} on another baseline", "lead": lead}
    return act(request, suspensions.judge_on, found, form=forms.OtherBaselineForm, **words)
