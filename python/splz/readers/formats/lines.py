"""Files with a layer of lines: GeoParquet through pyarrow, and the others through pyogrio."""

import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from splz.errors import InputError
from splz.network import Network
from splz.readers.formats import zipped
from splz.readers.layers import read_layer
from splz.readers.objects.lines import frame_layer
from splz.readers.options import ReadOptions
from splz.readers.text.files import UNDECODABLE, byte_chunks, first_bytes, plain_name, text_chunks
from splz.system import optional
from splz.system.warning import warn
from splz.values.conversion import show, whole_number
from splz.values.names import listing

#: Each format's usual suffix, and how its content starts.
_FORMATS = {
    "Shapefile": (".shp", zipped.SHAPEFILE_START),
    "GeoPackage": (".gpkg", rb"SQLite format 3\0"),
    "FlatGeobuf": (".fgb", rb"fgb.fgb"),
    "GeoParquet": (".geoparquet", rb"PAR1"),
    "GeoJSON": (".geojson", rb"[\xef\xbb\xbf\xfe\xff\0\x1e\s]*\{"),
}
_ZIPPED = "zipped Shapefile"
#: The name of any other format that GDAL may know.
_OTHER = "layer"

#: Takes a file, its layers' names and types, and the one asked for, and names the layer to read.
LayerChooser = Callable[[Path, Any, object], str | None]


def read_lines(path: Path, options: ReadOptions) -> Network:
    """Read the file's only layer, or the one that `options.layer` names."""
    frame, layer = read_geo_frame(path, options, _choose_layer)
    label, origin = str(path), f"{_format_of(path)} {path.name}"
    if layer is not None:
        label, origin = (f"{text}, layer {show(layer)}" for text in (label, origin))
    return read_layer(frame_layer(frame, label, origin, path.name), options)


def read_geo_frame(
    path: Path, options: ReadOptions, choose_layer: LayerChooser
) -> tuple[Any, str | None]:
    """Return a GeoDataFrame of any shapes, and the layer's name if the file has several."""
    kind = _format_of(path)
    if kind != "GeoParquet":
        return _read_with_gdal(path, kind, options, choose_layer)
    options.refuse("a GeoParquet file, which has one layer", "layer")
    return _read_geoparquet(path), None


def _format_of(path: Path) -> str:
    """Tell the format by the content.

    GDAL does so too, and some of its formats name other files or servers to read from. So a file
    whose suffix promises a format is not handed over with any other content.
    """
    suffix = Path(plain_name(path)).suffix
    if zipped.has_shapefile(path):
        return _ZIPPED
    if path.is_dir() or suffix == ".zip":
        return _OTHER
    start = first_bytes(path)
    for kind, (_, magic) in _FORMATS.items():
        if re.match(magic, start, re.DOTALL):
            return kind
    for kind, (usual, _) in _FORMATS.items():
        if suffix == usual:
            raise InputError(f"{path}: the file is {f'no {kind}' if start else 'empty'}")
    return _OTHER


def _is_compressed(path: Path) -> bool:
    with path.open("rb") as stored:
        return not first_bytes(path).startswith(stored.read(8))


def _read_geoparquet(path: Path) -> Any:
    geopandas = optional.require("geopandas", "geo")
    pyarrow, pyproj = optional.require("pyarrow", "parquet"), optional.require("pyproj", "geo")
    shapely = optional.require("shapely", "geo")
    faults = (pyarrow.ArrowException, shapely.errors.ShapelyError, pyproj.exceptions.CRSError)
    source = io.BytesIO(b"".join(byte_chunks(path))) if _is_compressed(path) else path
    try:
        return geopandas.read_parquet(source)
    except (*faults, OSError, ValueError, KeyError, TypeError, NotImplementedError) as error:
        raise _unreadable(path, "GeoParquet", error) from error


def _read_with_gdal(
    path: Path, kind: str, options: ReadOptions, choose_layer: LayerChooser
) -> tuple[Any, str | None]:
    pyogrio, pyproj = optional.require("pyogrio", "geo"), optional.require("pyproj", "geo")
    optional.require("geopandas", "geo")
    source: Path | bytes = path.absolute()
    encoding = options.encoding
    if kind == "GeoJSON":
        source, encoding = "".join(text_chunks(path, encoding)).encode(), None
        if UNDECODABLE.encode() in source:
            warn(f"{path}: some letters are not valid in its encoding, and are lost; set encoding")
    elif kind == _ZIPPED:
        source = zipped.shapefiles(path)
    elif kind != _OTHER and _is_compressed(path):
        source = b"".join(byte_chunks(path))
    elif kind == "Shapefile":
        _check_shapefile(path)
    faults = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)
    try:
        layer = None
        # GDAL makes up the name of GeoJSON's only layer, and would parse the whole file for it.
        if kind != "GeoJSON" or options.layer is not None:
            layer = choose_layer(path, pyogrio.list_layers(source), options.layer)
        frame = pyogrio.read_dataframe(
            source, layer=layer, encoding=encoding, force_2d=True, on_invalid="ignore"
        )
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f"{path}: its text cannot be decoded ({error}); set encoding") from error
    except (*faults, pyproj.exceptions.CRSError, ValueError, LookupError) as error:
        raise _unreadable(path, kind, error) from error
    if not hasattr(frame, "active_geometry_name"):
        raise InputError(f"{path}: there are no shapes, only a table without geometry")
    if kind == "GeoJSON" and isinstance(source, bytes):
        # GDAL skips a feature whose type is misspelt, without a word.
        written = min(source.count(b'"geometry":'), source.count(b'"coordinates":'))
        if written > len(frame):
            warn(
                f"{path}: only {len(frame):,} of {written:,} geometries were read; "
                'each must be in an object with "type": "Feature"'
            )
    return frame, layer


def _check_shapefile(path: Path) -> None:
    missing = [
        suffix
        for suffix in zipped.SHAPEFILE_PARTS
        if not any(path.with_suffix(form).exists() for form in (suffix, suffix.upper()))
    ]
    zipped.check_shapefile(str(path), path.stem, first_bytes(path), path.stat().st_size, missing)


def _choose_layer(path: Path, layers: Any, wanted: object) -> str | None:
    """Return the layer's name, or None for a file's only one. `layers` has names and types."""
    names = [str(name) for name, _ in layers]
    if wanted is None:
        spatial = {str(name): str(kind) for name, kind in layers if kind is not None}
        if len(spatial) > 1:
            choices = ", ".join(f"{show(name)} ({kind})" for name, kind in spatial.items())
            raise InputError(f"{path}: the file has several layers; set layer to one of: {choices}")
        return next(iter(spatial), None) if len(names) > 1 else None
    for spell in (str, str.casefold):
        if isinstance(wanted, str) and (same := [n for n in names if spell(n) == spell(wanted)]):
            return same[0]
    number = int(wanted) if isinstance(wanted, str) and wanted.isdecimal() else whole_number(wanted)
    if number is None or not 0 <= number < len(names):
        raise InputError(
            f"{path}: there is no layer {show(wanted)}; set layer to one of: {listing(names)}"
        )
    return names[number]


def _unreadable(path: Path, kind: str, error: Exception) -> InputError:
    reason = " ".join(str(error).split())[:300]
    return InputError(f"{path}: cannot be read as a {kind} file ({reason})")
