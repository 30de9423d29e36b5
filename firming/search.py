from firming.queries import records
from portal.programs import Link
from portal.search.sources import Source

SOURCES = (
    Source(
        "Firming transfers",
        records.transfers,
        ("buyer__name", "seller__name", "buying_qse__name", "selling_qse__name", "season_key"),
        lambda one: Link(
            str(one), one.get_absolute_url(), f"{one.reference}. {one.get_status_display()}"
        ),
    ),
    Source(
        "Firming exemptions",
        records.exemptions,
        ("resource__name", "cause"),
        lambda one: Link(
            f"{one.resource}: {one.get_cause_display()}", one.get_absolute_url(), one.status
        ),
    ),
)
