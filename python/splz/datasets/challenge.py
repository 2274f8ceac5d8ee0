"""The road networks of the 9th DIMACS Implementation Challenge, downloaded once."""

import os
import sys
from pathlib import Path

from splz.errors import Error, InputError
from splz.graph import Graph
from splz.reading import read

_URL = "http://www.diag.uniroma1.it/challenge9/data/USA-road-d/"
_NAMES = ("NY", "BAY", "COL", "FLA", "NW", "NE", "CAL", "LKS", "E", "W", "CTR", "USA")
_SHA256 = {
    "USA-road-d.BAY.co.gz": "67330855e3082dae03609f5b3012fe13ad2d982139d79c3040e77dad55ffd338",
    "USA-road-d.BAY.gr.gz": "630c4a96869b3ecdd631ceb0f63923fb954ee4c7c26d983863612e2c4442462e",
    "USA-road-d.NY.co.gz": "02547a628742164e02bd73f59e33a65d23dfac8fc54c09275c8b9169c38eafdf",
    "USA-road-d.NY.gr.gz": "7b2446c7ffe6179efbc42af6812448e8cb782f12968ca2bb1d50d979343056d4",
}


class DownloadError(Error, OSError):
    """A data set could not be fetched intact."""


def dimacs(name: str, *, cache: str | os.PathLike[str] | None = None, url: str = _URL) -> Graph:
    """Return a US road network with distances as weights, such as "BAY" or "NY".

    The files are downloaded from the folder `url` on first use and kept in `cache`, which
    defaults to `$SPLZ_CACHE` or else the user's cache folder. BAY and NY have known checksums.

    They are from the 9th DIMACS Implementation Challenge, which made them of the Census Bureau's
    TIGER/Line files: NY, BAY, COL, FLA, NW, NE, CAL, LKS, E, W, CTR and USA. Those without a known
    SHA-256 sum are checked by gzip's checksum and their declared counts. To work offline, put the
    `.gr.gz` and `.co.gz` files into the cache.
    """
    import pooch

    region = str(name).upper()
    if region not in _NAMES:
        raise InputError(f"unknown DIMACS network {name!r}; choose from {', '.join(_NAMES)}")
    folder = Path(cache or os.environ.get("SPLZ_CACHE") or pooch.os_cache("splz")).expanduser()
    graph, coordinates = (
        _fetch(url, f"USA-road-d.{region}.{kind}.gz", folder) for kind in ("gr", "co")
    )
    try:
        return read(graph, nodes=coordinates, crs="EPSG:4326")
    except InputError as error:
        raise DownloadError(f"{error}; delete the file to download it again") from error


def _fetch(url: str, file: str, folder: Path) -> str:
    import pooch

    address = f"{url.rstrip('/')}/{file}"
    show_progress = sys.stderr is not None and sys.stderr.isatty()
    try:
        return str(
            pooch.retrieve(
                address, _SHA256.get(file), fname=file, path=folder, progressbar=show_progress
            )
        )
    # pooch raises ValueError for a wrong checksum, and the errors of requests are OSErrors.
    except (OSError, ValueError) as error:
        raise DownloadError(
            f"cannot download {address} ({error}); if you have the file, put it in {folder}"
        ) from error
