"""A study's inputs: its own files, and what its person may already see of the market's."""

from collections.abc import Sequence
from functools import cached_property

import polars as pl

from firming.models import Study, StudyResource
from firming.queries.season import SeasonInputs, posted_baseline
from firming.rules import reserve_hours
from portal.accounts.viewer import viewer_of
from portal.marketdata import store
from portal.marketdata.reader.layouts import PRC
from portal.marketdata.reader.schema import Layout
from portal.marketdata.series import Series
from portal.registry.queries import visible_spans


class StudyInputs(SeasonInputs):
    def __init__(self, study: Study, members: Sequence[StudyResource] = ()) -> None:
        super().__init__(study.season)
        self.study = study
        self.registered = [member.registered for member in members if member.registered]

    @cached_property
    def baseline(self) -> list[int]:
        return posted_baseline(self.season) or reserve_hours.baseline_hours(self.season)

    def scan(self, layout: Layout) -> Series:
        own = store.scan(layout, scope=self.study.scope)
        if layout is PRC:
            # PRC is public, so the market's serves until the study has its own.
            return own if store.batches(PRC, self.study.scope).exists() else super().scan(PRC)
        if not self.registered:
            return own
        viewer, name, time = (
            viewer_of(self.study.user, self.study.company),
            pl.col("resource"),
            pl.col("time"),
        )
        visible = [
            name.is_in(resource.telemetry_names) & time.is_between(span.start, span.end, "left")
            for resource in self.registered
            for span in visible_spans(viewer, resource)
        ]
        taken = [one for resource in self.registered for one in resource.telemetry_names]
        return own.where(~name.is_in(taken)).plus(
            store.scan(layout).where(pl.any_horizontal(False, *visible))
        )
