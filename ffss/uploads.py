"""The program's uploads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from django.urls import reverse

from ffss import layouts
from ffss.models import Award
from ffss.models.service import PlanHour
from ffss.operations import plans
from ffss.queries import records
from ffss.rules.availability import runs_of
from ffss.rules.terms import Winter
from portal.accounts.models import Kind, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import ZERO
from portal.core.time import Span, hour_label, hour_start, operating_day
from portal.marketdata.kinds import UploadKind
from portal.marketdata.reader.schema import ROW, SHEET, Layout, Problem, Unreadable
from portal.registry.models import Resource
from portal.web.access import Access

Row = Mapping[str, Any]


class _PlanFile:
    """A file's rows, sorted into each Resource's hours."""

    def __init__(self, by: Viewer) -> None:
        self.held = {
            (resource.name.casefold(), award.season): (award, resource)
            for award in records.awards(by).filter(revoked="")
            for resource in award.resources
        }
        self.hours: dict[tuple[Award, Resource], dict[datetime, PlanHour]] = defaultdict(dict)
        self.seen: dict[tuple[Award, Resource], dict[datetime, int]] = defaultdict(dict)

    def add(self, row: Row) -> None:
        winter = Winter.of(row["day"])
        if not (key := self.held.get((row["resource"].casefold(), winter.year))):
            raise Refused(
                f"None of your FFSS awards for {winter} names this Resource.", field="resource"
            )
        try:
            start = hour_start(row["day"], row["hour"])
        except Refused as refusal:
            if row["available"] is None and row["HSL"] is None:
                return  # An empty row for the hour that clocks skip.
            raise Refused(f"{refusal} Leave this row out.", field="hour") from None
        if (first := self.seen[key].setdefault(start, row[ROW])) != row[ROW]:
            raise Refused(
                f"{hour_label(start)} of {key[1]} is also in row {first}. Keep one.", field="hour"
            )
        if row["available"] is None:
            raise Refused(f"Write Y or N for {hour_label(start)}.", field="available")
        self.hours[key][start] = (row["available"], row["HSL"] or ZERO)
        plans.check_hour(*key, start, self.hours[key][start])

    def gaps(self) -> Iterator[str]:
        """A day that the file names needs all of its hours."""
        for (_, resource), seen in self.seen.items():
            days = {operating_day(start) for start in seen}
            for gap in runs_of({h for day in days for h in Span.of_days(day).hours()} - set(seen)):
                first, *later = map(hour_label, gap.hours())
                yield (
                    f"{resource} has no row for {first}{f' to {later[-1]}' if later else ''}. Add "
                    "it."
                )


class PlanUpload(UploadKind):
    key = "ffss-plan"
    title = "FFSS Availability Plans"
    purpose = (
        "One row for each Resource and hour. A day in the file needs every one of its hours, and "
        "replaces that day's plan."
    )
    access = Access.of(Role.PREPARER, kinds=(Kind.QSE,))
    records = (layouts.PLAN,)
    whole_tables = True

    def return_url(self, scope: str) -> str:
        return reverse("ffss:awards")

    def apply_table(self, by: Viewer, scope: str, layout: Layout, rows: Sequence[Row]) -> None:
        file, problems = _PlanFile(by), []
        labels = {field.name: field.label for field in layout.fields}
        for row in rows:
            try:
                file.add(row)
            except Refused as refusal:
                column = labels.get(refusal.field or "", "")
                problems.append(Problem(row[SHEET], str(refusal), row[ROW], column))
        if problems := problems + [Problem(rows[0][SHEET], gap) for gap in file.gaps()]:
            raise Unreadable(problems)
        for (award, resource), hours in file.hours.items():
            plans.save(by, award, resource, hours)


class OutputUpload(UploadKind):
    key = "ffss-net-output"
    title = "Net output telemetry"
    purpose = (
        "Telemetered net output, against which FFSS qualification tests are checked. ERCOT's "
        "SCED disclosure has these columns."
    )
    access = Access.of(Role.ANALYST)
    series = (layouts.NET_OUTPUT,)

    def return_url(self, scope: str) -> str:
        return reverse("ffss:qualifications")
