"""The program's uploads."""

from collections.abc import Mapping
from typing import Any

from django.http import Http404
from django.urls import reverse

from firming import layouts
from firming.models import Study
from firming.operations import exemptions, studies, transfers
from firming.queries import records
from portal.accounts.models import Kind, Role
from portal.accounts.queries import company_directory
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import rounded
from portal.core.time import HOUR, Span, hour_start
from portal.marketdata.kinds import UploadKind
from portal.marketdata.models import Upload
from portal.marketdata.reader.layouts import DAM_AWARDS, PRC, SCED
from portal.marketdata.reader.schema import Layout
from portal.registry.queries import resources
from portal.web.access import SIGNED_IN, Access


def _span(row: Mapping[str, Any]) -> Span:
    first, last = (
        hour_start(row[f"{side}_day"], row[f"{side}_hour"]) for side in ("first", "last")
    )
    if last < first:
        raise Refused("The last hour must not be before the first.", field="last_hour")
    return Span(first, last + HOUR)


class TransferList(UploadKind):
    key = "firming-transfers"
    title = "Firming transfers"
    purpose = (
        "Report many transfers at once. A row that is identical to the other QSE's report "
        "confirms it."
    )
    access = Access.of(Role.PREPARER, kinds=(Kind.QSE,))
    confirming_role = Role.SIGNER
    records = (layouts.TRANSFERS,)

    def return_url(self, scope: str) -> str:
        return reverse("firming:transfers")

    def apply_row(self, by: Viewer, scope: str, layout: Layout, row: Mapping[str, Any]) -> None:
        directory, terms = (
            company_directory(),
            {name: row[name] for name in ("buyer", "seller", "mw")},
        )
        for side in ("buying_qse", "selling_qse"):
            terms[side] = directory.get(row[side].casefold())
            if terms[side] is None:
                raise Refused("No registered QSE has this name or DUNS number.", field=side)
        transfers.report(by, span=_span(row), **terms)

    def on_rejected(self, by: Viewer, upload: Upload) -> None:
        transfers.tell_invalid(
            by,
            f"{upload.names} has faults, so none of its rows was stored.",
            upload.get_absolute_url(),
        )


class ExemptionList(UploadKind):
    key = "firming-exemptions"
    title = "Firming exemptions"
    purpose = "Record many exemptions from ERCOT's own records."
    access = Access.of(*exemptions.RECORDERS)
    records = (layouts.EXEMPTIONS,)

    def return_url(self, scope: str) -> str:
        return reverse("firming:exemptions")

    def apply_row(self, by: Viewer, scope: str, layout: Layout, row: Mapping[str, Any]) -> None:
        if not (resource := resources(by).filter(name__iexact=row["resource"]).first()):
            raise Refused("No Resource of this name is registered.", field="resource")
        exemptions.grant(
            by, resource=resource, cause=row["cause"], span=_span(row), evidence=row["evidence"]
        )


class StudyData(UploadKind):
    key = "firming-study"
    title = "Study data"
    purpose = (
        "PRC, SCED telemetry, Day-Ahead awards and a list of Resources, in any mix. Only you "
        "will see them."
    )
    access = Access.of(SIGNED_IN)
    private = True
    series = (SCED, PRC, DAM_AWARDS)
    records = (layouts.STUDY_RESOURCES,)

    def _study(self, viewer: Viewer, scope: str) -> Study:
        for study in records.studies(viewer).defer("result"):
            if study.scope == scope:
                return study
        raise Http404

    def check_scope(self, viewer: Viewer, scope: str) -> None:
        self._study(viewer, scope)

    def return_url(self, scope: str) -> str:
        return reverse("firming:study", args=[scope.removeprefix("study-")])

    def apply_row(self, by: Viewer, scope: str, layout: Layout, row: Mapping[str, Any]) -> None:
        study = self._study(by, scope)
        rating, sagc = row[study.season.name] or row["rating"], row["SAGC"]
        studies.put_resource(
            study,
            name=row["resource"],
            owner=(row["owner"] or "")[:200],
            rating=rating and rounded(rating, 1),
            typed_sagc=sagc and rounded(sagc, 1),
            obligated=row["obligated"] is not False,
        )

    def on_stored(self, by: Viewer, scope: str) -> None:
        studies.recalculate(self._study(by, scope))
