"""Finds edges by what users call them: their number, their ends, or an attribute such as an id."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.ids import NodeIds
from splz.system.warning import warn
from splz.values.conversion import as_array, first_true, is_missing, show, whole_numbers

_Numbers = NDArray[np.int64]
#: The name of `edge_frame`'s row labels, which are edge numbers beyond doubt.
_EDGE_NUMBER = "edge"
_BY_ORDER = "pass .to_numpy() to go by the order alone"


@dataclass(frozen=True)
class Matches:
    """Which edges some labels name: `edge[i]` has the label in row `row[i]`."""

    row: _Numbers
    edge: _Numbers

    def first_unmatched(self, row_count: int) -> int | None:
        """Return the first row that names no edge."""
        return first_true(np.bincount(self.row, minlength=row_count) == 0)


@dataclass(frozen=True)
class EdgeLabels:
    """What the edges of a graph or an index can be called. Each part is read only if needed.

    Attributes:
        ends: Gives the positions of the tails and of the heads, -1 where unknown.
        reverse_names: As in `Graph`.
        keys: Per edge, networkx's key, where known.
    """

    ids: NodeIds
    count: int
    ends: Callable[[], Sequence[NDArray[Any]]]
    attribute_names: Collection[str]
    attribute: Callable[[str], NDArray[Any]]
    reverse_names: Mapping[str, str]
    keys: Sequence[tuple[Any, ...]] | None = None

    def in_edge_order(
        self, values: Any, name: str, shuffled: Literal["warn", "refuse"] = "refuse"
    ) -> Any:
        """Put a Series with a value per edge in the order of the edges; pass anything else on.

        Labels that say nothing of the edges are ignored. The numbers 0..m-1 out of order may be
        edge numbers, or be left over from sorting the table before the graph was made of it.
        `shuffled` says what becomes of those.
        """
        if not hasattr(values, "iloc") or values.shape != (self.count,) or not self.count:
            return values
        labels, array = values.index, as_array(values)
        if labels.nlevels > 1:
            return self._by_ends(labels, array, name)
        if labels.name in self.attribute_names:
            return self._by_attribute(labels, array, name)
        numbers = whole_numbers(np.asarray(labels))
        if numbers is None or not _same_items(numbers, np.arange(self.count)):
            return array
        if labels.name == _EDGE_NUMBER or (np.diff(numbers) > 0).all():
            return array[np.argsort(numbers)]
        message = (
            f"the labels of {name} look like edge numbers in another order; "
            f"pass .sort_index() to go by the labels, or .to_numpy() to go by the order"
        )
        if shuffled == "refuse":
            raise InputError(message)
        warn(f"{message}, as is done now")
        return array

    def between(
        self, tails: NDArray[Any], heads: NDArray[Any], two_way: NDArray[np.bool_]
    ) -> Matches:
        """Return the edges from each tail to its head, two-way ones in either orientation."""
        tail, head = self.ends()
        edges = np.r_[np.arange(self.count), np.flatnonzero(two_way)]
        own = np.r_[_pair_codes(tail, head), _pair_codes(head, tail)[two_way]]
        found = _join(_pair_codes(tails, heads), own)
        return Matches(found.row, edges[found.edge])

    def having(self, attribute: str, labels: Any) -> Matches:
        """Return the edges at which an attribute has each of `labels` as its value."""
        codes: dict[Any, int] = {}
        own = [codes.setdefault(value, len(codes)) for value in self.attribute(attribute).tolist()]
        items = as_array(labels).tolist()
        wanted = [-1 if is_missing(item) else codes.get(item, -1) for item in items]
        return _join(np.array(wanted, np.int64), np.array(own, np.int64))

    def _by_attribute(self, labels: Any, array: NDArray[Any], name: str) -> NDArray[Any]:
        own = self.attribute(labels.name)
        numbers: dict[Any, int] = {}
        items = (None if is_missing(item) else item for item in [*labels.tolist(), *own.tolist()])
        codes = np.array([numbers.setdefault(item, len(numbers)) for item in items], np.int64)
        given, wanted = codes[: self.count], codes[self.count :]
        if np.array_equal(given, wanted):
            return array
        if not _same_items(given, wanted):
            raise InputError(
                f"the labels of {name} are not the edges' {show(labels.name)}; {_BY_ORDER}"
            )
        return _aligned(given, wanted, labels, array, name)

    def _by_ends(self, labels: Any, array: NDArray[Any], name: str) -> NDArray[Any]:
        """Follow labels such as OSMnx's (u, v, key)."""
        if self.keys is not None and labels.is_unique and labels.nlevels == len(self.keys[0]):
            rows = labels.get_indexer(list(self.keys))
            if (rows >= 0).all():
                return array[rows]  # type: ignore[no-any-return]
        u, v = (self.ids.find(labels.get_level_values(level)) for level in (0, 1))
        tail, head = self.ends()
        known = tail >= 0
        directed = _pair_codes(u, v), _pair_codes(tail, head)
        # A two-way edge may be labelled from either end.
        undirected = _pair_codes(*np.sort([u, v], 0)), _pair_codes(*np.sort([tail, head], 0))
        for given, wanted in directed, undirected:
            if np.array_equal(given[known], wanted[known]):
                _warn_of_falling_keys(given, labels, array, name)
                return array
            if _same_items(given, wanted):
                return _aligned(given, wanted, labels, array, name)
        is_edge = np.isin(*undirected) & (u >= 0) & (v >= 0)
        if 2 * np.count_nonzero(is_edge) <= self.count:
            return array
        at = first_true(~is_edge)
        fault = "some are missing" if at is None else f"no edge is {show(_plain(labels, at))}"
        raise InputError(f"the labels of {name} must be the edges' ends, but {fault}; {_BY_ORDER}")


def _pair_codes(tail: NDArray[Any], head: NDArray[Any]) -> _Numbers:
    return np.asarray((tail.astype(np.int64) + 1 << 32) + head + 1, np.int64)


def _same_items(one: NDArray[Any], other: NDArray[Any]) -> bool:
    return np.array_equal(np.sort(one), np.sort(other))


def _plain(labels: Any, at: int) -> Any:
    """Return a label without NumPy's types, which would show in a message."""
    return labels[at : at + 1].tolist()[0]


def _join(wanted: _Numbers, own: _Numbers) -> Matches:
    """Return every pair of places at which `wanted` and `own` are equal."""
    order = np.argsort(own, kind="stable")
    start, end = (np.searchsorted(own[order], wanted, side) for side in ("left", "right"))
    counts = end - start
    row = np.repeat(np.arange(len(wanted)), counts)
    within_row = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    return Matches(row, order[start[row] + within_row])


def _rivals(codes: _Numbers, array: NDArray[Any]) -> tuple[_Numbers, _Numbers]:
    """Return the pairs of successive rows with one code that have different values."""
    order = np.argsort(codes, kind="stable")
    repeats = np.flatnonzero(np.diff(codes[order]) == 0)
    first, second = order[repeats], order[repeats + 1]
    differ = array[first].astype(str) != array[second].astype(str)
    return first[differ], second[differ]


def _aligned(
    given: _Numbers, wanted: _Numbers, labels: Any, array: NDArray[Any], name: str
) -> NDArray[Any]:
    """Reorder `array`, whose rows have the codes `given`, so that they have those `wanted`."""
    first, _ = _rivals(given, array)
    if len(first):
        raise InputError(
            f"{name} is in another order than the edges, and the label "
            f"{show(_plain(labels, int(first[0])))} fits several of them; put it in the graph's "
            "order, for a graph from networkx with .loc[list(graph.edge_keys)]"
        )
    result = np.empty_like(array)
    result[np.argsort(wanted)] = array[np.argsort(given)]
    return result


def _warn_of_falling_keys(codes: _Numbers, labels: Any, array: NDArray[Any], name: str) -> None:
    """An index stores no keys. networkx numbers parallel edges upwards, so a fall is suspect."""
    if (
        labels.nlevels < 3
        or (keys := whole_numbers(np.asarray(labels.get_level_values(2)))) is None
    ):
        return
    first, second = _rivals(codes, array)
    if (at := first_true(keys[first] > keys[second])) is not None:
        warn(
            f"{name} lists the parallel edge {show(_plain(labels, int(first[at])))} before one "
            f"with a lower key, and is taken in that order; {_BY_ORDER}"
        )
