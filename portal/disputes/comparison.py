"""The page that recomputes a statement, and turns a difference into a draft dispute."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from uuid import UUID, uuid4

from django import forms
from django.core import signing
from django.core.exceptions import BadRequest
from django.core.files.base import File
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from portal.accounts.models import Kind, Role
from portal.core.errors import Refused
from portal.core.money import total
from portal.core.time import hour_ending, is_repeated, operating_day
from portal.disputes.models import DisputeType
from portal.settlement.bundles import bundle_of
from portal.settlement.models import Statement
from portal.settlement.queries import statements
from portal.settlement.settler import ChargeType
from portal.submissions import drafts
from portal.submissions.models import filing_kinds
from portal.system import clock, files
from portal.verify.checking import Finding, Report, check, with_own_values
from portal.verify.verifier import verifier_of
from portal.web.access import MEMBER, Request, allow
from portal.web.forms import Form

MOST_SHOWN = 200
_SALT = "disputes.comparison"


class OwnValuesForm(Form):
    file = forms.FileField(
        label="Your own meter or telemetry values",
        help_text="CSV, xlsx or a zip of them, up to 50 MB. It changes nothing in ERCOT's data.",
    )

    def clean_file(self) -> File:
        file: File = self.cleaned_data["file"]
        if file.size > drafts.MAX_ATTACHMENT_BYTES:
            raise forms.ValidationError("It is over 50 MB. Send only the days in question.")
        return file


@dataclass(frozen=True)
class Difference:
    """What one dispute can hold: one Charge Type and Resource, in one month."""

    charge_type: ChargeType
    findings: list[Finding]
    worth: Decimal
    # The draft's content, signed so that it can name no other file than the one just sent.
    ticket: str


def _day(finding: Finding) -> date:
    line = finding.line
    return operating_day(line.start) if line.start else line.operating_day


def _typed(
    statement: Statement, findings: list[Finding], file_name: str, changed: list[date]
) -> dict[str, str]:
    first, days = findings[0].line, sorted(map(_day, findings))
    # A line for the whole period is disputed on the days whose values differ.
    inside = [day for day in changed if statement.run.first_day <= day <= statement.run.last_day]
    if inside and not first.start:
        days = [day for day in inside if day.month == inside[0].month]
    starts = sorted((hour_ending(s), is_repeated(s)) for one in findings if (s := one.line.start))
    hours = ", ".join(dict.fromkeys(f"{ending}{' (repeated)' * again}" for ending, again in starts))
    opening = f"With our own values in {file_name}:" if file_name else "On recomputing:"
    reasons = [
        f"{one.line}: {' '.join(one.faults)} {'; '.join(one.moved)}".strip()
        for one in findings[:10]
    ]
    more = [f"And {len(findings) - 10:,} more lines."] if len(findings) > 10 else []
    worth = total(one.worth for one in findings)
    return {
        "statement": str(statement.pk),
        "charge_code": first.code,
        "first_day": days[0].isoformat(),
        "last_day": days[-1].isoformat(),
        "hours": f"HE {hours}" if hours else "All",
        "resource": first.resource,
        "amount": str(-worth) if worth < 0 else "",
        "type": DisputeType.DATA if file_name else DisputeType.RULE,
        "reasons": "\n".join([opening, *reasons, *more])[:4900],
    }


def _differences(
    statement: Statement, report: Report, sent: list[str], changed: list[date]
) -> Iterator[Difference]:
    groups = defaultdict(list)
    for one in report.differing:
        groups[one.line.code, one.line.resource, _day(one).replace(day=1)].append(one)
    for (code, *_), findings in groups.items():
        content = {
            "typed": _typed(statement, findings, sent[0] if sent else "", changed),
            "file": sent,
            "token": str(uuid4()),
        }
        ticket = signing.dumps(content, salt=f"{_SALT}:{statement.pk}", compress=True)
        worth = total(one.worth for one in findings)
        yield Difference(statement.run.settler.charge_type(code), findings, worth, ticket)


@allow(MEMBER, kinds=(Kind.QSE,))
def compare(request: Request, pk: int) -> HttpResponse:
    statement = get_object_or_404(statements(request.viewer), pk=pk)
    form = OwnValuesForm(*((request.POST, request.FILES) if request.method == "POST" else ()))
    bundle, applied, sent, changed = bundle_of(statement), 0, [], list[date]()
    if form.is_valid():
        file = form.cleaned_data["file"]
        name, checksum = files.safe_name(file.name), files.put(file.chunks())
        try:
            bundle, applied, changed = with_own_values(bundle, files.path(checksum), name)
            sent = [name, checksum]
        except Refused as refusal:
            form.add_error("file", str(refusal))
    report, last_day = check(bundle), statement.run.settler.last_day_to_dispute(statement.run)
    context = {
        "title": "Check this statement",
        "lead": "Each line is worked out again from its inputs, by the rules that settled it.",
        "statement": statement,
        "form": form,
        "layouts": verifier_of(statement.run.program).layouts,
        "last_day": last_day,
        "too_late": last_day < clock.today(),
        "report": report,
        "applied": applied,
        "file_name": sent[0] if sent else "",
        "differences": list(_differences(statement, report, sent, changed)),
        "first_rows": f":{MOST_SHOWN}",
    }
    return render(request, "disputes/compare.html", context)


@allow(Role.PREPARER, kinds=(Kind.QSE,))
@require_POST
def draft(request: Request, pk: int) -> HttpResponse:
    viewer = request.viewer
    statement = get_object_or_404(statements(viewer), pk=pk)
    try:
        content = signing.loads(request.POST.get("ticket", ""), salt=f"{_SALT}:{statement.pk}")
    except signing.BadSignature:
        raise BadRequest("This is not a difference that the comparison found.") from None
    typed = content["typed"] | {
        "contact_name": viewer.person.name,
        "contact_details": viewer.person.email,
    }
    with transaction.atomic():
        kind = filing_kinds()[statement.run.settler.dispute_kind]
        submission = drafts.start(viewer, kind, UUID(content["token"]))
        # A second click finds the first one's draft, and leaves it as it is.
        if not submission.draft:
            drafts.save(viewer, submission, {name: [value] for name, value in typed.items()})
            if content["file"]:
                name, checksum = content["file"]
                with files.path(checksum).open("rb") as sent:
                    drafts.attach(viewer, submission, File(sent, name))
    return redirect("submissions:edit", submission.pk)
