from oom_disputes.queries import records
from portal.search.sources import Source

SOURCES = (
    Source("Dispatch Instructions", records.instructions, ("resource__name", "unit", "service")),
)
