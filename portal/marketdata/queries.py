from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal

from django.db.models import Q, QuerySet

from portal.accounts.models import Company
from portal.accounts.queries import company_directory
from portal.accounts.viewer import Viewer
from portal.core.errors import MissingInputs
from portal.core.money import exact
from portal.core.time import HOUR, Span, hour_label
from portal.marketdata import store
from portal.marketdata.models import Upload
from portal.marketdata.reader.layouts import QSE_LOAD


def uploads(viewer: Viewer) -> QuerySet[Upload]:
    rows = Upload.objects.select_related("created_by", "company", "job")
    mine = Q(private=True, created_by=viewer.user, company=viewer.company)
    if viewer.company or viewer.is_staff:
        return rows.filter(mine | Q(private=False, company=viewer.company))
    return rows.filter(mine) if viewer.user else rows.none()


def hours_in_words(hours: Iterable[datetime]) -> str:
    first, *others = sorted(hours)
    return hour_label(first) + (f" and {len(others):,} later hour(s)" if others else "")


def hourly_load(hours: Iterable[datetime]) -> dict[datetime, dict[Company, Decimal]]:
    """Every QSE's Load in each hour, for settlement. A QSE with Load in one needs it in all."""
    wanted = set(hours)
    if not wanted:
        return {}
    stored = store.scan(QSE_LOAD, Span(min(wanted), max(wanted) + HOUR)).rows
    directory, missing = company_directory(), {}
    loads: dict[datetime, dict[Company, Decimal]] = defaultdict(dict)
    # In the order of storing, so that a correction wins even if it names the QSE another way.
    rows = stored.select("time", "qse", "MWh", "source").collect().rows()
    for start, name, mwh, _ in sorted(rows, key=lambda row: int(row[3])):
        qse = directory.get(name.casefold())
        if qse is None or not qse.is_qse:
            missing[name] = f"Load was loaded for “{name}”, which is not a registered QSE."
        elif mwh is not None and start in wanted:
            loads[start][qse] = exact(mwh)
    serving = {qse for by_qse in loads.values() for qse in by_qse}
    for qse in sorted(serving, key=str):
        if gaps := [start for start in wanted if qse not in loads[start]]:
            missing[qse.name] = (
                f"{qse} has no Load for {hours_in_words(gaps)}. Give 0 if it had none."
            )
    if not serving:
        missing[""] = f"There is no QSE Load for {hours_in_words(wanted)}."
    if missing:
        raise MissingInputs(missing.values())
    return dict(loads)
