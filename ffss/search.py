from ffss.queries import records
from portal.search.sources import Source

SOURCES = (
    Source("FFSS awards", records.awards, ("offer__primary__name", "qse__name", "season")),
    Source("FFSS deployments", records.deployments, ("resource__name",)),
    Source("FFSS notices", records.notices, ("resource__name", "kind", "text")),
)
