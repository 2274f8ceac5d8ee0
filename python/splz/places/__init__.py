"""Points on the edges of a network, which stand wherever node ids do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.system.optional import require
from splz.values.units import Unit

if TYPE_CHECKING:
    import pandas as pd

#: The fields of `Places` that have an entry per place.
_PER_PLACE = "edge", "fraction", "distance", "access", "points", "spots", "_node", "_row"


@dataclass(frozen=True, eq=False)
class Source:
    """What all the places of one call of `locate` share.

    Attributes:
        network: The fingerprint of the edges and their shapes.
        twins: As the core's `Locator` gives them.
        unit: That of the access, if it follows from the weight's.
        crs: That of the network.
        ids, labels, geometry: Per point: its id, its label in the user's table, and its shape.
    """

    network: bytes
    twins: NDArray[np.uint32]
    unit: Unit | None
    crs: str | None
    ids: pd.Index[Any]
    labels: pd.Index[Any]
    geometry: Any


@dataclass(frozen=True, eq=False, repr=False)
class Places:
    """Points, each tied to the nearest spot on an edge. Make them with `Index.locate`.

    `places[mask]`, a slice or a list of row numbers selects some. `places[3]` is a single place,
    which like a single node id adds no axis to a result. They stay valid for every `with_weights`
    of their network, and can be pickled.

    Attributes:
        edge: Each one's edge number, or -1 if it reaches nothing.
        fraction: The share of the edge's length from its tail to the spot.
        distance: From the point to the spot; in metres for longitude and latitude.
        access: What that costs, on leaving and on arriving.
        points, spots: x and y of each, in the system of the network.
    """

    edge: NDArray[np.int32]
    fraction: NDArray[np.float64]
    distance: NDArray[np.float64]
    access: NDArray[np.float64]
    points: NDArray[np.float64]
    spots: NDArray[np.float64]
    #: The position of the edge's nearer end, or -1.
    _node: NDArray[np.int32]
    #: Which of the `_source`'s points it is.
    _row: NDArray[np.intp]
    _source: Source

    def __post_init__(self) -> None:
        for name in _PER_PLACE:
            getattr(self, name).flags.writeable = False

    @property
    def ids(self) -> pd.Index[Any]:
        """The points' labels, or the values of the column that `id` named."""
        return self._source.ids[self._row.ravel()]

    def __len__(self) -> int:
        return self._row.size

    def __getitem__(self, chosen: Any) -> Places:
        if not self._row.ndim:
            raise TypeError("this is a single place")
        if not isinstance(chosen, slice):
            chosen = np.asarray(self._aligned(chosen))
            is_mask = chosen.dtype.kind == "b"
            if (chosen.size and chosen.dtype.kind not in "biu") or chosen.ndim > 1:
                raise InputError(
                    "places are chosen by a mask, a slice or row numbers; to go by ids, write "
                    "places[places.ids.get_indexer(ids)]"
                )
            if is_mask and chosen.shape != self._row.shape:
                raise InputError(f"the mask has {chosen.size:,} entries, for {len(self):,} places")
            chosen = chosen if is_mask else chosen.astype(np.intp)
        parts: Any = {name: np.asarray(getattr(self, name)[chosen]) for name in _PER_PLACE}
        return replace(self, **parts)

    def _aligned(self, mask: Any) -> Any:
        """Put a Series of booleans in the order of the places, if it has their labels or ids."""
        if not hasattr(mask, "iloc") or mask.ndim != 1 or mask.dtype.kind != "b":
            return mask
        given, known = mask.index, [self._source.labels[self._row], self.ids]
        if given.name is not None and given.name == self.ids.name:
            known = known[1:]
        if not given.is_unique or any(given.equals(own) for own in known):
            return mask
        fitting = (own for own in known if own.isin(given).all())
        return next((mask.iloc[given.get_indexer(own)] for own in fitting), mask)

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        # Every call that takes only node ids passes here.
        raise InputError(
            "this takes node ids, and not places; index.snap gives the nodes of points"
        )

    def to_frame(self, geometry: bool = False) -> pd.DataFrame:
        """Return a table by id of `edge`, `fraction`, `distance` and `access`.

        With `geometry`, it is a GeoDataFrame of the points, or of the shapes that they stand for.
        """
        import pandas as pd

        from splz.values.labelled import with_gaps

        edge = self.edge.ravel().astype(np.int64)
        columns = {name: getattr(self, name).ravel() for name in ("fraction", "distance", "access")}
        frame = pd.DataFrame({"edge": with_gaps(edge, edge < 0), **columns}, index=self.ids)
        if not geometry:
            return frame
        geopandas, crs = require("geopandas", "geo"), self._source.crs
        if (shapes := self._source.geometry) is None:
            x, y = self.points.reshape(-1, 2).T
            shapes = geopandas.points_from_xy(x, y, crs=crs)
            shapes[np.isnan(x + y)] = None
        else:
            shapes = shapes[self._row.ravel()]
            shapes = shapes.to_crs(crs) if shapes.crs and crs else shapes
        layer: pd.DataFrame = geopandas.GeoDataFrame(frame, geometry=shapes, crs=shapes.crs or crs)
        return layer

    def __repr__(self) -> str:
        found = self.distance[self.edge >= 0]
        parts = [f"{len(self):,} point{'s' * (len(self) != 1)}"]
        if found.size:
            parts.append(
                f"a median of {np.median(found):.3g} and at most {found.max():,.0f} from an edge"
            )
        if lost := len(self) - found.size:
            parts.append(f"{lost:,} without an edge")
        return f"<splz.Places: {', '.join(parts)}>"
