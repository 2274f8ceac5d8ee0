"""Opens up the column `other_tags`, into which GDAL packs most of the tags of OpenStreetMap."""

import re
from functools import partial

from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.values.conversion import objects
from splz.values.names import find

_DIRECTION_KEYS = ("oneway", "junction")


def with_osm_tags(table: Table, options: ReadOptions) -> Table:
    """Add a column for the tags that give directions, and for any tag that the options name."""
    packed = find(table.names, "other_tags") or find(table.names, "all_tags")
    if packed is None:
        return table
    column = table.column(packed)
    cells, rows = column.distinct()

    def values_of(key: str) -> list[str | None]:
        # GDAL writes "key"=>"value" with commas between, or else JSON.
        pattern = re.compile(rf'(?:^|[,{{])\s*"{re.escape(key)}"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')
        found = map(pattern.search, cells)
        return [re.sub(r"\\(.)", r"\1", match[1]) if match else None for match in found]

    def load(key: str) -> Column:
        return Column(key, objects(values_of(key))[rows], column.place)

    asked = [options.attributes] if isinstance(options.attributes, str) else options.attributes
    named = [key for key in (*(asked or ()), options.weight, options.directed) if type(key) is str]
    keys = [*_DIRECTION_KEYS, *(key for key in named if any(values_of(key)))]
    return table.with_columns({k: partial(load, k) for k in keys if not find(table.names, k)})
