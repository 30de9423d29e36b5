"""The three cost claims. Each is a dispute with costs attached."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Any, cast

from django.urls import reverse

from oom_disputes.forms.claims import ClaimForm, GeneratorClaimForm, LoadClaimForm, WindClaimForm
from oom_disputes.forms.notes import figures
from oom_disputes.models import WITH_REVIEWER, Claim, CostLine, Instruction
from oom_disputes.operations import claims as operations
from oom_disputes.operations.duties import board_session
from oom_disputes.queries import claims, quotes, records
from oom_disputes.rules.claims import FUEL, Standing
from portal.accounts.models import Company, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.time import close_of, day_label, operating_day
from portal.disputes.kinds import DisputeKind, Matter
from portal.disputes.models import Dispute
from portal.programs import Link
from portal.settlement.models import Line, Statement
from portal.submissions.filing_form import FilingForm
from portal.submissions.kinds import Note, Values
from portal.submissions.models import Submission
from portal.system import clock

STANDINGS = {
    Standing.PAYABLE: "Ready to verify",
    Standing.AWAITING_DOCUMENTS: "Needs documents",
    Standing.AWAITING_BOARD: "Needs the Board",
    Standing.NOT_ALLOWED: "Not allowed",
}


def _quote(values: Values, submission: Submission | None = None) -> quotes.Quote:
    claim = quotes.draft_of(values)
    assert claim is not None, "The form is valid, so it names what is claimed."
    return quotes.quote(
        claim, values, operating_day((submission and submission.submitted_at) or clock.now())
    )


def _next_step(viewer: Viewer, line: CostLine) -> Link | None:
    if line.state in WITH_REVIEWER and viewer.has(Role.REVIEWER):
        return Link("Verify", reverse("oom:verify", args=[line.pk]))
    if line.state == CostLine.State.BEFORE_BOARD and viewer.has(Role.BOARD_SECRETARY):
        return Link("Record the decision", reverse("oom:decide", args=[line.pk]))
    return None


class ClaimKind(DisputeKind):
    program = "oom"
    prefix = "OOM"
    deciders = (Role.REVIEWER, Role.BOARD_SECRETARY)
    resolves_itself = True
    returns_documents = True
    bills_itself = True
    panel = "oom_disputes/claim_panel.html"
    fixed_fields: tuple[str, ...] = ("instruction",)

    def initial(self, viewer: Viewer, query: Mapping[str, Any]) -> Mapping[str, Any]:
        return {name: query[name] for name in self.fixed_fields if name in query}

    def subject(self, values: Values) -> str:
        if one := values.get("instruction"):
            return f"{one.get_service_display()}, {one.resource}, {day_label(one.first_day)}"
        month = values.get("month") and f"{date.fromisoformat(values['month']):%B %Y}"
        return ", ".join(str(part) for part in (values.get("resource"), month) if part)

    def matter(self, values: Values) -> Matter:
        quote = _quote(values)
        claim = quote.basis.claim
        return Matter(
            program="oom",
            period_key=claim.day.isoformat(),
            charge_code=claims.CODES[claim.kind],
            # A dispute's days lie in one month. The claim itself covers the whole instruction.
            first_day=max(claim.first_day, claim.day.replace(day=1)),
            last_day=claim.day,
            amount=quote.at_most,
            resource=claim.resource.name,
            hours=str(claim.span),
        )

    def last_day_to_file(self, values: Values) -> date | None:
        with suppress(Refused):
            if claim := quotes.draft_of(values):
                return claims.last_day_to_file(claim.day)
        return None

    def notes(self, form: FilingForm, values: Values) -> Iterator[Note]:
        claim_form, values = cast(ClaimForm, form), {**values, "qse": form.viewer.company}
        try:
            quote = claim_form.quote if form.is_bound else claim_form.quote_for(values)
        except Refused as refusal:
            yield Note(str(refusal), True)
            return
        if quote is None:
            yield Note(
                "Say what you claim for, and this shows what is payable and the last day to file."
            )
            return
        yield from figures(quote)
        if form.is_bound and (
            unfinished := [rows.label for name, rows in form.rows.items() if name not in values]
        ):
            yield Note(f"Not counted until every row is complete: {', '.join(unfinished)}.", True)
        yield from super().notes(form, values)

    def checks(self, submission: Submission, values: Values) -> Iterator[Note]:
        return figures(_quote(values, submission))

    def on_filed(self, by: Viewer, dispute: Dispute, values: Values) -> None:
        operations.store(dispute, _quote(values, dispute.submission))

    def on_decided(self, by: Viewer | None, dispute: Dispute) -> None:
        operations.end(dispute)

    def links(self, viewer: Viewer, dispute: Dispute) -> Iterator[Link]:
        for line in CostLine.objects.filter(claim__dispute=dispute):
            if step := _next_step(viewer, line):
                yield Link(f"{step.label}: {line.label.partition(':')[0]}", step.url)
                return

    def panel_context(self, viewer: Viewer, dispute: Dispute) -> Mapping[str, Any]:
        claim = records.claims(viewer).get(dispute=dispute)
        basis = claims.Basis.posted(claim)
        lines = list(claim.lines.select_related("decided_at_session", "revision"))
        before_board = any(line.state == CostLine.State.BEFORE_BOARD for line in lines)
        return {
            "claim": claim,
            "received": basis.received,
            "verified": claims.verified_cost(lines),
            "recovery": basis.recovery(claims.verified_cost(lines)),
            "cost_lines": [
                (
                    line,
                    line.state in WITH_REVIEWER and STANDINGS[basis.standing(line)],
                    _next_step(viewer, line),
                )
                for line in lines
            ],
            "before_board": before_board,
            "session": before_board and board_session(claim),
        }


class GeneratorClaim(ClaimKind):
    key = "oom-claim"
    title = "Out-of-merit cost claim"
    purpose = "Recover what OOMC or OOME Up cost a generator beyond the standard payment."
    section = "6.8.2.2(5) and 6.8.2.3(4)"
    form_class = GeneratorClaimForm

    def initial(self, viewer: Viewer, query: Mapping[str, Any]) -> Mapping[str, Any]:
        """A heat-rate test holds until the next, so it is taken from the unit's last claim."""
        known, key = super().initial(viewer, query), str(query.get("instruction", ""))
        if not (key.isdecimal() and len(key) < 18):
            return known
        resource = records.instructions(viewer).filter(pk=int(key)).values("resource")
        with_fuel = records.claims(viewer).filter(resource__in=resource, lines__category=FUEL)
        if earlier := with_fuel.first():
            signed = earlier.dispute.submission.content
            return {**known, "tested_on": signed["tested_on"], "test_points": signed["test_points"]}
        return known


class LoadClaim(ClaimKind):
    key = "oom-load-claim"
    title = "Out-of-merit cost claim for a Load"
    purpose = "Recover what OOME Up cost a Load acting as a Resource beyond the standard payment."
    section = "6.8.2.3(7)"
    form_class = LoadClaimForm


class WindClaim(ClaimKind):
    key = "oom-wind-claim"
    title = "Wind curtailment claim"
    purpose = (
        "Recover what a month of OOME Down cost a wind Resource. Its owner certifies the claim "
        "after you sign."
    )
    section = "6.8.2.3(6)"
    form_class = WindClaimForm
    fixed_fields = ("resource", "month")
    evidence = (
        "the tax affidavit, and the whole month's hourly production and wind speed (the Wind "
        "claims page has a template)"
    )

    def also_names(self, values: Values) -> Company | None:
        claim = quotes.draft_of(values)
        tenure = claim and claim.resource.tenure_on(claim.day)
        return tenure.owner if tenure else None

    def page_url(self, submission: Submission) -> str:
        """It leads the QSE and staff on to the dispute, which the owner may not open."""
        return submission.dispute.oom_claim.get_absolute_url()


def claim_link(instruction: Instruction, day: date) -> Link | None:
    kind = claims.kind_of(instruction)
    if kind is None or instruction.cancelled:
        return None
    key, query = GeneratorClaim.key, f"instruction={instruction.pk}"
    if kind == Claim.Kind.LOAD:
        key = LoadClaim.key
    elif kind == Claim.Kind.WIND:
        key, query = (
            WindClaim.key,
            f"resource={instruction.resource_id}&month={day.replace(day=1)}",
        )
    return Link("Claim costs", f"{reverse('submissions:new', args=[key])}?{query}")


def line_links(viewer: Viewer, line: Line) -> Iterator[Link]:
    behind = records.instructions_behind(line)
    for one in behind:
        if link := claim_link(one, line.operating_day):
            yield Link(f"{link.label} of {one.unit}", link.url) if len(behind) > 1 else link


def statement_records(statement: Statement, line: Line | None) -> Iterator[Link]:
    if statement.run.program != "oom":
        return
    day = statement.run.first_day
    found = Claim.objects.select_related("dispute__submission").filter(
        qse=statement.qse, start__lt=close_of(day), day__gte=day
    )
    if line:
        found = found.filter(resource__name=line.resource)
    else:
        # The dispute process lists those that this statement has billed.
        found = found.exclude(dispute__grants__billed_in=statement.run)
    for claim in found:
        if not (line and line.start) or line.start in claim.span:
            yield Link(
                str(claim.dispute), claim.dispute.get_absolute_url(), claim.dispute.state_label
            )
