from ers.queries import records
from portal.programs import Link
from portal.search.sources import Source

SOURCES = (
    Source(
        "ERS Resources",
        records.enrollments,
        ("name", "owner", "qse__name"),
        lambda one: Link(one.name, one.get_absolute_url(), str(one.term)),
    ),
    Source(
        "ERS offers",
        records.offers,
        ("enrollment__name", "time_period__name"),
        lambda one: Link(str(one), one.get_absolute_url(), str(one.enrollment.term)),
    ),
)
