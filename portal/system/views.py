from datetime import date

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from portal import programs
from portal.accounts.models import STAFF_ROLES, Role
from portal.core.time import EARLIEST_DAY, LATEST_DAY
from portal.system import audit, clock, jobs, operations, queries, status
from portal.system.forms import HolidayForm, ParameterForm
from portal.system.models import Job, ParameterValue
from portal.web import tables
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import form_page


class AuditTable(tables.Table):
    at = tables.Moment("When")
    actor = tables.Text("Who", accessor="actor__name", default="The portal")
    company = tables.Text("Company", accessor="company__name")
    summary = tables.Text("What happened")
    comment = tables.Text("Comment")


@allow(MEMBER)
def audit_trail(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        AuditTable,
        audit.events(request.viewer),
        title="Audit trail",
        lead="Every change, who made it and when. Entries are never edited.",
        search=("summary", "comment", "actor__name", "company__name"),
    )


@allow(MEMBER)
def holidays(request: Request, year: int | None = None) -> HttpResponse:
    year = clock.today().year if year is None else year
    if not EARLIEST_DAY.year <= year <= LATEST_DAY.year:
        raise Http404
    context = {
        "title": f"Holidays in {year}",
        "lead": "Business Days are the weekdays that are not listed here.",
        "year": year,
        "holidays": queries.Holidays().of_year(year).items(),
    }
    return render(request, "system/holidays.html", context)


@allow(Role.ADMINISTRATOR)
def add_holiday(request: Request) -> HttpResponse:
    def save(day: date, name: str) -> str:
        operations.set_holiday(request.viewer, day=day, name=name)
        return reverse("system:holidays", args=[day.year])

    lead = "A holiday is not a Business Day. Statement dates move with it."
    return form_page(request, HolidayForm, save, title="Add a holiday", lead=lead, done="Added.")


@allow(Role.ADMINISTRATOR)
@require_POST
def remove_holiday(request: Request) -> HttpResponse:
    form = HolidayForm(request.POST)
    if not form.is_valid():
        raise Http404
    operations.set_holiday(request.viewer, **form.cleaned_data, is_holiday=False)
    messages.success(request, f"{form.cleaned_data['name']} is no longer a holiday that year.")
    return redirect("system:holidays", form.cleaned_data["day"].year)


@allow(MEMBER)
def parameters(request: Request) -> HttpResponse:
    dated = list(ParameterValue.objects.order_by("effective"))
    groups = [
        (program.name, [(p, [v for v in dated if v.key == p.key]) for p in program.parameters])
        for program in programs.installed()
        if program.parameters
    ]
    lead = "Thresholds and caps. An old day settles under the values of its time."
    return render(
        request, "system/parameters.html", {"title": "Parameters", "lead": lead, "groups": groups}
    )


@allow(Role.ADMINISTRATOR)
@require_POST
def remove_parameter_value(request: Request, pk: int) -> HttpResponse:
    known = queries.all_parameters()
    dated = get_object_or_404(ParameterValue, pk=pk, key__in=known)
    operations.remove_parameter_value(request.viewer, known[dated.key], dated)
    return redirect("system:parameters")


@allow(Role.ADMINISTRATOR)
def set_parameter(request: Request, key: str) -> HttpResponse:
    if not (parameter := queries.all_parameters().get(key)):
        raise Http404
    return form_page(
        request,
        ParameterForm,
        lambda **values: operations.set_parameter(request.viewer, parameter, **values),
        title=parameter.label,
        lead=f"Section {parameter.section}. Unit: {parameter.unit or 'a plain number'}.",
        back=reverse("system:parameters"),
        done="The value is set.",
    )


def _chosen_jobs(request: Request) -> list[Job]:
    chosen = request.POST.get("job", "")
    if chosen == "all":
        return list(jobs.troubled())
    number = int(chosen) if chosen.isdecimal() and len(chosen) < 19 else 0
    return [get_object_or_404(Job, pk=number)]


@allow(*STAFF_ROLES)
def system_status(request: Request) -> HttpResponse:
    if request.method == "POST":
        again = [operations.retry_job(request.viewer, job) for job in _chosen_jobs(request)]
        if any(again):
            messages.success(request, "The work will run again now.")
        else:
            messages.info(request, "The work has already been started again.")
        return redirect("system:jobs")
    context = {
        "title": "System status",
        "lead": "Reminders, postings, uploads and settlement runs all depend on background work. "
        "See here that it is being done, and run again what failed.",
        "status": status.current(),
        "jobs": jobs.troubled()[:200],
    }
    return render(request, "system/status.html", context)
