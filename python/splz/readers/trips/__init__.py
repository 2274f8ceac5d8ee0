"""Trip tables: how much travels from each zone to each other.

Each format's module gives `Trips`, whose rows know their place in the file. `zones` then
turns zones into nodes, where the two differ.
"""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from splz.errors import InputError
from splz.readers.detect import format_of
from splz.readers.formats.parquet import is_parquet
from splz.readers.options import ReadOptions
from splz.readers.text.files import as_path, find_file, plain_name, text_chunks
from splz.readers.trips import emme, omx, tables, tntp, visum
from splz.readers.trips.rows import TripOptions, Trips
from splz.readers.trips.zones import at_nodes

if TYPE_CHECKING:
    import pandas as pd

_log = logging.getLogger("splz")
_NETWORKS = {
    "dimacs": "a DIMACS network",
    "graphml": "GraphML or other XML",
    "lines": "a GIS layer",
    "osm": "an OpenStreetMap extract",
}
_TNTP_SIGN = re.compile(
    r"^[ \t]*(<NUMBER OF |<TOTAL OD FLOW>|Origin[ \t]+[0-9]+[ \t]*$)", re.I | re.M
)


def read_trips(
    path: str | os.PathLike[str],
    *,
    matrix: str | None = None,
    network: Any = None,
    zones: Any = None,
    lookup: str | None = None,
    origin: str | None = None,
    destination: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    columns: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a trip table from TNTP, OMX, GMNS, Visum, Emme, or a long or square CSV or Parquet.

    The result has the columns `origin`, `destination` and `demand`, without the pairs whose
    demand is zero. Its `attrs["description"]` says how the file was understood.

    Args:
        path: The file, or a GMNS folder.
        matrix: The matrix of an OMX or Emme file, or the column of demand, where there are several.
        network: A `Graph` or an `Index`. A zone that is none of its nodes is then reported with
            its place in the file.
        zones: Each zone's node: a mapping, or a file with the columns zone_id and node_id. By
            default zones are node ids, unless GMNS's node.csv says otherwise; False ignores it.
        lookup: The look-up of an OMX file that holds the zones, where there are several.
        origin, destination: The columns of a long table, if they have no usual names.
        encoding, delimiter, decimal, columns: As in `splz.read`.

    Raises:
        InputError: The file is missing, malformed or ambiguous. The message says where.
        UnknownNodeError: A zone is not in `network`.
    """
    import pandas as pd

    if network is not None and not hasattr(network, "ids"):
        raise InputError(f"network must be a Graph or an Index, not {type(network).__name__}")
    text = ReadOptions(encoding=encoding, delimiter=delimiter, decimal=decimal, columns=columns)
    options = TripOptions(text, matrix, lookup, origin, destination)
    file = _file(as_path(path))
    trips = at_nodes(_read(file, options), file, zones, encoding)
    if network is not None:
        trips = trips.in_network(network.ids)
    frame = pd.DataFrame(
        {"origin": trips.origin, "destination": trips.destination, "demand": trips.demand},
        copy=False,
    )
    frame.attrs["description"] = description = trips.describe(file)
    _log.info("%s", description)
    return frame


def _file(path: Path) -> Path:
    """Return a GMNS folder's demand. Any other folder may be Parquet in parts."""
    if not path.is_dir() or is_parquet(path):
        return path
    if (demand := find_file(path, "demand.csv")) is None:
        advice = f"; {tables.FOR_A_NETWORK}" if find_file(path, "link.csv") else ""
        raise InputError(
            f"{path}: a folder is read as GMNS, but this one has no demand.csv{advice}"
        )
    return demand


def _read(file: Path, options: TripOptions) -> Trips:
    suffix = Path(plain_name(file)).suffix
    if suffix in (".xls", ".xlsx", ".ods", ".aem", ".npy", ".npz", ".splz"):
        raise InputError(f"{file}: a {suffix} file cannot be read as trips; save CSV or OMX")
    if is_parquet(file) or suffix in (".parquet", ".pq"):
        return tables.read_table(file, options, "Parquet")
    if omx.is_omx(file):
        return omx.read_omx(file, options)
    if suffix == ".mtx" and visum.is_binary(file):
        raise InputError(f"{file}: this .mtx file is not text; in Visum, save it in the $O format")
    try:
        start = next(text_chunks(file, options.text.encoding))[:9999]
        if visum.SIGN.match(start):
            return visum.read_visum(file, options)
        if emme.SIGN.search(start):
            return emme.read_emme(file, options)
        if suffix == ".mtx":
            raise InputError(f"{file}: this .mtx file is no matrix of Visum; save CSV or OMX")
        if suffix == ".tntp" or _TNTP_SIGN.search(start):
            return tntp.read_tntp(file, options)
        return tables.read_table(file, options, "CSV")
    except InputError:
        if (kind := _network_kind(file, options.text)) is None:
            raise
    raise InputError(f"{file}: this is {kind}, not a trip table; {tables.FOR_A_NETWORK}")


def _network_kind(file: Path, options: ReadOptions) -> str | None:
    try:
        return _NETWORKS.get(format_of(file, options))
    except InputError:
        return None
