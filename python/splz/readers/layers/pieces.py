"""Warns when a layer falls into many pieces or has loose ends, and tries out what joins them."""

import numpy as np
from numpy.typing import NDArray

from splz.readers.layers.measure import Measure
from splz.readers.layers.nodes import Edges, groups
from splz.readers.layers.parts import shapely
from splz.readers.levels import Levels
from splz.system.warning import warn

#: A layer is sound if its largest piece has this share of the lines.
_SOUND_SHARE = 0.9
#: Fewer pieces than this may be islands, and are reported only if something would join them.
_MANY_PIECES = 5
#: A remedy helps if it makes this share of the joins that would leave one piece.
_HELPFUL_SHARE = 0.25
_TOLERANCES = (0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10)
_NEIGHBOURS = 6
#: The search for crossings takes this many lines at a time, and stops after so many crossings.
_LINES_PER_SEARCH = 256
_MOST_CROSSINGS = 1_000_000


def check_pieces(
    label: str, edges: Edges, measure: Measure, tolerance: float, levels: Levels | None
) -> list[str]:
    """Warn if need be, and return a note for the graph's description if there are several."""
    piece = groups(len(edges.ids), edges.tail, edges.head)
    # Rows that are no lines, such as points, are in no piece.
    found, sizes = np.unique(piece[edges.tail[edges.start >= 0]], return_counts=True)
    count, touches = len(found), _touches(edges, tolerance)
    piece = np.where(np.isin(piece, found), np.searchsorted(found, piece), 0)
    problems = [touches] if touches else []
    if sizes.max() < _SOUND_SHARE * sizes.sum():
        enough = count - _HELPFUL_SHARE * (count - 1)
        advised, after_merging = _try_tolerances(edges, piece, measure, tolerance, levels)
        # Where levels are given, lines that cross are meant to stay apart.
        after_splitting = count if levels else _try_splitting(edges, piece, int(sizes.argmax()))
        advice = [
            "" if touches else "a tolerance would not help",
            "" if levels else "splitting at crossings would not help",
        ]
        if after_merging <= enough:
            option = f"tolerance={advised:g}" + (" with nodes=False" if edges.id_columns else "")
            advice[0] = f"ends nearly meet, and {option} would leave {after_merging:,}"
        # Lines that touch only at their ends, under different node ids, need no splitting.
        if after_splitting <= enough and after_splitting < after_merging:
            advice[1] = (
                "lines cross or touch away from their ends, and splitting them at crossings "
                f"(such as with shapely.node) would leave {after_splitting:,}"
            )
        if count >= _MANY_PIECES or min(after_merging, after_splitting) <= enough:
            problems.insert(
                0,
                f"the lines fall into {count:,} pieces with no route between them, and the "
                f"largest has {sizes.max():,} of {sizes.sum():,} lines; "
                + "; ".join(filter(None, advice)),
            )
    if problems:
        warn(f"{label}: {'; '.join(problems)}")
    return [f"{count:,} pieces"] if count > 1 else []


def _touches(edges: Edges, tolerance: float) -> str | None:
    if edges.touches is None or not len(edges.touches[1]):
        return None
    places, gaps = edges.touches
    enough = next((value for value in _TOLERANCES if value > max(tolerance, gaps.max())), None)
    what = "1 end lies" if len(gaps) == 1 else f"{len(gaps):,} ends lie"
    return (
        f"{what} on or beside another line without joining it, first at ({places[0, 0]:.10g}, "
        f"{places[0, 1]:.10g})" + (f"; tolerance={enough:g} joins such ends" if enough else "")
    )


def _try_tolerances(
    edges: Edges, piece: NDArray[np.intp], measure: Measure, tolerance: float, levels: Levels | None
) -> tuple[float, int]:
    """Return the least tolerance that does nearly as well as any, and the pieces that it leaves."""
    from scipy.spatial import KDTree

    count, is_placed = int(piece.max()) + 1, ~np.isnan(edges.coords[:, 0])
    # A tolerance near the length of a line would join anything to anything.
    most = np.nanmedian(edges.length) / 4
    tried = [value for value in _TOLERANCES if tolerance < value <= most]
    if not tried:
        return tolerance, count
    places, piece = measure.in_space(edges.coords[is_placed]), piece[is_placed]
    if levels is not None:
        # As one more coordinate, a level puts the ends on others out of reach.
        level, rows = np.zeros(len(is_placed)), len(levels.of_row)
        level[np.column_stack([edges.tail[:rows], edges.head[:rows]])] = levels.of_row
        places = np.column_stack([places, 4 * tried[-1] * level[is_placed]])
    found = KDTree(places).query(places, _NEIGHBOURS, distance_upper_bound=2 * tried[-1])
    distance, other = np.asarray(found[0]), np.asarray(found[1])
    left = {}
    for value in tried:
        node, rank = np.nonzero(distance <= value)
        left[value] = int(groups(count, piece[node], piece[other[node, rank]]).max()) + 1
    best = left[tried[-1]]
    return next(item for item in left.items() if item[1] <= best + (count - best) / 10)


def _try_splitting(edges: Edges, piece: NDArray[np.intp], largest: int) -> int:
    """Return the pieces that are left once lines that intersect are joined."""
    parts = edges.parts
    edge_at = np.zeros(len(parts.xy), np.intp)
    has_line = np.flatnonzero(edges.start >= 0)
    edge_at[np.minimum(edges.start, edges.end)[has_line]] = has_line
    # With node ids, all parts of a row are one edge.
    piece_of_line = piece[edges.tail[parts.row if edges.id_columns else edge_at[parts.first]]]

    tree, outside = shapely.STRtree(parts.lines), np.flatnonzero(piece_of_line != largest)
    pairs, found = [np.empty((2, 0), np.intp)], 0
    for first in range(0, len(outside), _LINES_PER_SEARCH):
        some = outside[first : first + _LINES_PER_SEARCH]
        line, other = tree.query(parts.lines[some], predicate="intersects")
        pairs.append(piece_of_line[np.stack([some[line], other])])
        if (found := found + len(line)) > _MOST_CROSSINGS:
            break
    return int(groups(int(piece.max()) + 1, *np.concatenate(pairs, axis=1)).max()) + 1
