"""A statement's bundle. Callers have already allowed the viewer that statement."""

from collections.abc import Iterator, Sequence

import polars as pl

from portal.accounts.models import Company
from portal.accounts.viewer import Viewer
from portal.marketdata import store
from portal.marketdata.reader.files import empty_frame
from portal.registry.models import Resource
from portal.registry.queries import registered, visible_spans
from portal.settlement.models import KeptFacts, Statement
from portal.verify import bundle
from portal.verify.allocation import remainder_cent
from portal.verify.verifier import verifier_of

# A bundle is made while its user waits. A longer series is left out, and its lines go unchecked.
MOST_ROWS = 10_000_000


def _of_resources(qse: Company, resources: Sequence[Resource]) -> pl.Expr:
    """Rows of the times in which the QSE represented these Resources."""
    theirs = [
        pl.col("resource")
        .str.to_lowercase()
        .is_in([name.lower() for name in (one.name, *one.units)])
        & pl.col("time").is_between(seen.start, seen.end, closed="left")
        for one in resources
        for seen in visible_spans(Viewer(company=qse), one)
    ]
    return pl.any_horizontal(False, *theirs)


def _lines(statement: Statement) -> Iterator[bundle.Line]:
    for number, x in enumerate(statement.lines.defer("moved").iterator(), 1):
        working = x.working
        yield bundle.Line(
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
            working,
            remainder_cent(working),
        )


def bundle_of(statement: Statement) -> bundle.Bundle:
    run, verifier, lines = (
        statement.run,
        verifier_of(statement.run.program),
        list(_lines(statement)),
    )
    resources = list(registered().filter(name__in={line.resource for line in lines}))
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
    kept = KeptFacts.objects.filter(statement=statement).first()
    series: dict[str, pl.DataFrame] = {}
    found = bundle.Bundle(manifest, lines, bundle.Inputs(kept.facts if kept else {}, series))
    own_scopes = {layout.key: scope for layout, scope in run.settler.own_series(statement.qse)}
    for layout in verifier.layouts:
        scope = own_scopes.get(layout.key, store.MARKET)
        rows = store.scan(layout, verifier.reach(found), scope, as_of=run.data_mark).rows
        if scope == store.MARKET:
            rows = rows.filter(_of_resources(statement.qse, resources))
        needed = verifier.needed(layout, rows, found).select(empty_frame(layout).columns)
        if (frame := needed.head(MOST_ROWS + 1).collect()).height <= MOST_ROWS:
            series[layout.key] = frame
    return found


def zipped(statement: Statement) -> bytes:
    return bundle.write(bundle_of(statement), verifier_of(statement.run.program).layouts)
