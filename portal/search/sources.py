"""What can be searched. An app adds to it with `SOURCES` in its module `search`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet

from portal.accounts.viewer import Viewer
from portal.programs import Link

MOST_WORDS = 8
_REFERENCE = re.compile(r"([A-Z][A-Z0-9-]*)-0*([0-9]{1,15})")


def _reference_in(text: str) -> tuple[str, int] | None:
    parts = _REFERENCE.fullmatch(text.upper())
    return (parts[1], int(parts[2])) if parts else None


def _own_page(record: Any) -> Link:
    return Link(str(record), record.get_absolute_url())


@dataclass(frozen=True)
class Source:
    title: str
    # The query behind the records' own pages, so that search shows nothing that those hide.
    rows: Callable[[Viewer], QuerySet]
    # Only fields that everyone who sees a row may read: a match gives their content away.
    fields: Sequence[str]
    link: Callable[[Any], Link] = _own_page

    def find(self, viewer: Viewer, text: str, most: int) -> list[Link]:
        """The record with this reference, then those that hold every word."""
        rows, found = self.rows(viewer), []
        if hasattr(rows.model, "reference") and (typed := _reference_in(text)):
            found = [r for r in rows.filter(pk=typed[1]) if _reference_in(r.reference) == typed]
        for word in text.split()[:MOST_WORDS]:
            in_any = (Q((f"{field}__icontains", word)) for field in self.fields)
            rows = rows.filter(Q(*in_any, _connector=Q.OR))
        return [self.link(one) for one in dict.fromkeys([*found, *rows[:most]])]
