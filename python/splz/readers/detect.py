"""Tells a file's format, and finds the reader for it."""

import importlib
import re
from collections.abc import Callable
from pathlib import Path

from splz.errors import InputError
from splz.network import Network
from splz.readers import foreign
from splz.readers.options import ReadOptions
from splz.readers.schema import is_edge_table
from splz.readers.text.files import find_file, first_bytes, plain_name, text_chunks

#: Each format's module, which has a function `read_<format>` and is imported on first use.
_MODULES = {
    "csv": "edge_lists",
    "dimacs": "dimacs",
    "gmns": "edge_lists",
    "graphml": "graphml",
    "lines": "lines",
    "mtx": "matrix_market",
    "osm": "osm",
    "parquet": "edge_lists",
    "tntp": "tntp",
}
FORMATS = tuple(_MODULES)
_OSM_OPTIONS = ("simplify", "bbox", "speeds", "delays")
_LINE_OPTIONS = ("layer", "tolerance")

_SUFFIXES = {f".{name}": name for name in FORMATS} | {
    ".tsv": "csv",
    ".gr": "dimacs",
    ".pq": "parquet",
    ".pbf": "osm",
    **dict.fromkeys([".shp", ".gpkg", ".geojson", ".fgb"], "lines"),
    ".geoparquet": "parquet",
}
_MAGIC = {
    "parquet": rb"PAR1",
    "osm": rb"\0\0..\n\tOSMHeader",
    "lines": rb"fgb.fgb|SQLite format 3\0.{52}GP",
}
_SIGNS = {
    "mtx": r"\A%+MatrixMarket",
    "tntp": r"^[ \t]*<NUMBER OF ",
    "osm": rf"{foreign.XML_ROOT}osm[\s>]",
    "lines": r'\A\s*\{[\s\S]*"type"\s*:\s*"Feature(Collection)?"',
    "graphml": r"\A\s*<[?!a-z]",
    "dimacs": r"^(p[ \t]+sp[ \t]|a([ \t]+[0-9]+){3})",
}


def reader_for(
    path: Path, format: str | None, options: ReadOptions
) -> Callable[[Path, ReadOptions], Network]:
    """Return the reader for `format`, or for the format that `path` appears to have."""
    name = format_of(path, options) if format is None else str(format).lower().replace("tsv", "csv")
    if name not in _MODULES:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    if name == "parquet" and format is None and _needs_lines(path, options):
        name = "lines"
    if name != "osm":
        options.refuse("a file that is no OpenStreetMap extract", *_OSM_OPTIONS)
    if name in ("dimacs", "mtx"):
        options.refuse("a file that does not say who may use its edges", "mode")
    if name != "lines":
        options.refuse("a file that is no layer of lines", *_LINE_OPTIONS)
    module = importlib.import_module(f"splz.readers.formats.{_MODULES[name]}")
    reader: Callable[[Path, ReadOptions], Network] = getattr(module, f"read_{name}")
    return reader


def _needs_lines(path: Path, options: ReadOptions) -> bool:
    """Whether a Parquet file has lines, and lacks the ends or the weights to do without them."""
    from splz.readers.formats.parquet import open_parquet

    table = open_parquet(path)
    if table.geometry is None:
        return False
    return bool(options.tolerance) or not is_edge_table(table, options)


def format_of(path: Path, options: ReadOptions) -> str:
    """Tell a format by the name, or else the content. Raise for a known one of another tool."""
    if path.is_dir():
        from splz.readers.formats.parquet import is_parquet

        return (
            "parquet"
            if not find_file(path, "link.csv", "links.csv") and is_parquet(path)
            else "gmns"
        )
    named = _SUFFIXES.get(Path(plain_name(path)).suffix)
    if named in ("lines", "osm", "parquet"):
        return named
    if path.suffix.lower() == ".zip":
        from splz.readers.formats.zipped import has_shapefile

        if has_shapefile(path):
            return "lines"
    foreign.refuse_by_name(path)
    content = first_bytes(path)
    for name, magic in _MAGIC.items():
        if re.match(magic, content, re.DOTALL):
            return name
    foreign.refuse_by_bytes(path, content)
    start = next(text_chunks(path, options.encoding))[:10_000]
    foreign.refuse_by_text(path, start)
    if named is not None:
        return named
    found = (name for name, sign in _SIGNS.items() if re.search(sign, start, re.I | re.MULTILINE))
    return next(found, "csv")
