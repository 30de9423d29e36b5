"""A statement's bundle. Callers have already allowed the viewer that statement."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from portal.accounts.viewer import Viewer
from portal.core.time import DAY, Span
from portal.marketdata import store
from portal.marketdata.reader.files import empty_frame
from portal.marketdata.reader.schema import Layout
from portal.registry.models import Resource
from portal.registry.queries import visible_spans
from portal.settlement.models import Statement
from portal.verify import bundle
from portal.verify.allocation import remainder_cent
from portal.verify.verifier import verifier_of

# A value that was sampled before the period can still hold in its first hour.
LOOK_BACK = 31 * DAY


def _own_rows(statement: Statement, layout: Layout, resources: Sequence[Resource]) -> pl.LazyFrame:
    run = statement.run
    span = Span.of_days(run.first_day - LOOK_BACK, run.last_day)
    theirs = [
        pl.col("resource").is_in([one.name, *one.units])
        & pl.col("time").is_between(seen.start, seen.end, closed="left")
        for one in resources
        for seen in visible_spans(Viewer(company=statement.qse), one)
    ]
    return store.scan(layout, span, as_of=run.data_mark).rows.filter(
        pl.any_horizontal(False, *theirs)
    )


def bundle_of(statement: Statement) -> bundle.Bundle:
    run, verifier = statement.run, verifier_of(statement.run.program)
    lines = [
        bundle.Line(
            number,
            x.charge_code,
            x.operating_day,
            x.start,
            x.resource,
            x.detail,
            x.quantity,
            x.amount,
            x.amount - x.billed,
            x.billed,
            working := x.working,
            remainder_cent(working),
        )
        for number, x in enumerate(statement.lines.defer("moved").iterator(), 1)
    ]
    resources = list(
        Resource.objects.filter(name__in={x.resource for x in lines}).prefetch_related(
            "tenures__owner", "tenures__qse"
        )
    )
    series = {
        layout.key: verifier.needed(layout, _own_rows(statement, layout, resources), lines)
        .select(empty_frame(layout).columns)
        .collect()
        for layout in verifier.layouts
        if "resource" in layout.keys
    }
    more = run.settler.bundle_inputs(statement)
    manifest = bundle.Manifest(
        program=run.program,
        title=str(statement),
        qse=statement.qse.name,
        first_day=run.first_day,
        last_day=run.last_day,
        amount=statement.amount,
        billed=statement.billed,
        parameters=run.snapshot.get("parameters", []),
        resources={one.name: bundle.Resource(kind=one.kind, units=one.units) for one in resources},
    )
    return bundle.Bundle(manifest, lines, replace(more, series=series | dict(more.series)))


def zipped(statement: Statement) -> bytes:
    return bundle.write(bundle_of(statement), verifier_of(statement.run.program).layouts)
