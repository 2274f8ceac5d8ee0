"""Tells data from OpenStreetMap by its columns, so that maps of it carry the credit."""

from splz.readers.table import Table
from splz.values.names import find

OSM_CREDIT = "© OpenStreetMap contributors"


def credit_by_names(table: Table) -> str | None:
    """Return the credit if the table has OSM's way ids, as those of OSMnx and Geofabrik do."""
    has_ids = any(find(table.names, name) for name in ("osm_id", "osm_way_id"))
    return OSM_CREDIT if has_ids else None


def credit_by_content(table: Table) -> str | None:
    """The same, but also for OSM's highway classes, which takes reading that column."""
    if credit := credit_by_names(table):
        return credit
    if "highway" in table.names and "residential" in table.load(["highway"])[0].distinct()[0]:
        return OSM_CREDIT
    return None
