"""The two-way map between the user's node ids and positions 0..n-1."""

from __future__ import annotations

import re
from bisect import bisect_left
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import limits
from splz.errors import InputError, UnknownNodeError
from splz.values.conversion import (
    as_array,
    as_ids,
    first_true,
    frozen,
    is_missing,
    objects,
    show,
    whole_number,
    whole_numbers,
)

_WHOLE = re.compile(r"([+-]?[0-9]{1,20})(?:\.0*)?")
_FEWEST_FOR_NUMPY = 12
_SNAP = 'index.snap(points)["node"] gives the nodes of points'
_GAP = (
    "its id is missing, as snap leaves it for a point beyond max_distance or without coordinates; "
    "leave such rows out with dropna(), or raise max_distance"
)


class NodeIds:
    """Distinct node ids in position order: ascending integers, or text in any order.

    `first` is the first id if the ids are consecutive integers, and None otherwise.
    """

    first: int | None
    _count: int
    #: Text ids, each followed by a line end, if they were given that way.
    _lines: str | None = None

    def __init__(self, array: Any) -> None:
        ids = as_ids(array, "node {}".format)
        limits.check_count(len(ids), limits.MAX_NODES, "nodes")
        self._count = len(ids)
        self._array = frozen(ids, ids.dtype.type)
        self.first = self._by_text = None
        if ids.dtype == object:
            self._by_text = dict(zip(ids.tolist(), range(len(ids)), strict=True))
            if len(self._by_text) != len(ids):
                raise InputError("node ids must be distinct")
        elif not (ids[1:] > ids[:-1]).all():
            raise InputError("integer node ids must be distinct and ascending")
        elif len(ids) and int(ids[-1]) - int(ids[0]) == len(ids) - 1:
            self.first = int(ids[0])

    @classmethod
    def range(cls, first: int, count: int) -> NodeIds:
        """Return `count` consecutive ids, in constant time and memory."""
        first, count = int(first), int(count)
        limits.check_count(count, limits.MAX_NODES, "nodes")
        if count < 0 or first < -(2**63) or first + count > 2**64:
            raise InputError(f"{count} ids from {first} are not a range of 64-bit integers")
        ids = cls.__new__(cls)
        ids.first, ids._count, ids._array, ids._by_text = first, count, None, None
        return ids

    @classmethod
    def of_distinct_text(cls, texts: list[str]) -> NodeIds:
        """Return ids that are known to differ. The table to look them up is made on first use."""
        limits.check_count(len(texts), limits.MAX_NODES, "nodes")
        ids = cls.__new__(cls)
        ids.first, ids._count, ids._array = None, len(texts), objects(texts)
        ids._array.flags.writeable = False
        return ids

    @classmethod
    def of_distinct_lines(cls, lines: str) -> NodeIds:
        """Do the same for ids that each end a line. They are split on first use."""
        ids = cls.__new__(cls)
        ids.first, ids._count, ids._lines = None, lines.count("\n"), lines
        limits.check_count(ids._count, limits.MAX_NODES, "nodes")
        return ids

    def as_lines(self) -> str:
        """Return text ids as one string, with a line end after each."""
        return self._lines or "\n".join([*self.array.tolist(), ""])

    @cached_property
    def _array(self) -> NDArray[Any] | None:
        """The ids that came as lines. All others set this when they are made, a range to None."""
        assert self._lines is not None
        array = objects(self._lines.split("\n")[:-1])
        array.flags.writeable = False
        return array

    @cached_property
    def _by_text(self) -> dict[str, int] | None:
        """The positions of text ids. Integer ids set this to None when they are made."""
        return dict(zip(self.array.tolist(), range(self._count), strict=True))

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        return f"<NodeIds: {self._summary()}>"

    def __reduce__(self) -> tuple[Any, ...]:
        if self.first is not None:
            return NodeIds.range, (self.first, self._count)
        return NodeIds, (self._array,)

    @property
    def array(self) -> NDArray[Any]:
        """The ids by position, read-only: int64, uint64 if they need it, or `str` objects."""
        if self._array is None:
            array = self.take(np.arange(self._count))
            array.flags.writeable = False
            self._array = array
        return self._array

    @property
    def is_text(self) -> bool:
        """Whether the ids are text."""
        return bool(self._lines) or (self._array is not None and self._array.dtype == object)

    def position(self, node: Any) -> int:
        """Return the position of one id, or raise `UnknownNodeError`."""
        # Every query starts here, so the usual cases are settled without a further call.
        position: int
        if type(node) is int:
            if self.first is not None:
                position = node - self.first
                if 0 <= position < self._count:
                    return position
            elif self._by_text is None and self._count:
                ids, guesses, modulus = self._lookup
                position = guesses[node % modulus]
                if ids[position] == node:
                    return position
        elif type(node) is np.int64:
            return self.position(int(node))
        position = self._find_one(node)
        if position < 0:
            raise self._unknown(node)
        return position

    def positions(self, nodes: Any) -> NDArray[np.uint32]:
        """Return the positions of ids, in the same shape, or raise `UnknownNodeError`."""
        if type(nodes) in (int, str):
            return np.array(self.position(nodes), np.uint32)
        array = as_array(nodes)
        found = self.find(array)
        if (at := first_true(found < 0)) is not None:
            if hasattr(type(nodes), "__geo_interface__"):
                raise UnknownNodeError(
                    f"a {type(nodes).__name__} holds no node ids; {_SNAP}, and "
                    "index.locate(points) their places on the edges"
                )
            if is_missing(node := array.flat[at]) and array.ndim:
                row = at // (array.size // len(array))
                label = nodes.index[row] if hasattr(nodes, "iloc") else row
                raise UnknownNodeError(f"row {show(label)}: {self._unknown(node)}")
            raise self._unknown(node)
        return found.astype(np.uint32)

    def find(self, nodes: Any) -> NDArray[np.int64]:
        """Like `positions`, but with -1 for an unknown id."""
        array = as_array(nodes)
        flat = array.ravel()
        one_by_one = self.is_text or not self._count or len(flat) < _FEWEST_FOR_NUMPY
        whole = None if one_by_one else whole_numbers(flat)
        if self._by_text is not None and set(map(type, texts := flat.tolist())) <= {str}:
            found = np.fromiter(map(self._by_text.get, texts, repeat(-1)), np.int64, len(flat))
        elif whole is None:
            found = np.fromiter(map(self._find_one, flat), np.int64, len(flat))
        else:
            found = self._find_integers(whole)
        return found.reshape(array.shape)

    def take(self, positions: Any) -> Any:
        """Return the ids at `positions`, in the same shape."""
        at = np.asarray(positions)
        if not at.size:
            at = at.astype(np.int64)
        if self._array is not None:
            return self._array[at]
        assert self.first is not None
        if at.size and not -self._count <= int(at.min()) <= int(at.max()) < self._count:
            raise IndexError(f"a position is out of range for {self._count} nodes")
        at = at.astype(np.int64)
        at[at < 0] += self._count
        dtype = np.int64 if self.first + self._count <= 2**63 else np.uint64
        return at.astype(dtype, copy=False) + dtype(self.first)

    @cached_property
    def offset(self) -> int | None:
        """What to add to a position for its id as int64; None if that takes a look-up."""
        return self.first if self.first is not None and self.first < 2**62 else None

    def parse(self, text: str) -> int | str:
        """Return the id that a user typed, or raise `UnknownNodeError`."""
        node: int | str = text
        if self._by_text is not None:
            node = text if text in self._by_text else text.strip()
        elif match := _WHOLE.fullmatch(text.strip()):
            node = int(match[1])
        self.position(node)
        return node

    def _find_one(self, node: Any) -> int:
        if self._by_text is not None:
            return self._by_text.get(node, -1) if isinstance(node, str) else -1
        number = node if type(node) is int else whole_number(node)
        if number is None:
            is_scalar_array = isinstance(node, np.ndarray) and node.ndim == 0
            return self._find_one(node[()]) if is_scalar_array else -1
        if self.first is not None:
            return number - self.first if 0 <= number - self.first < self._count else -1
        if not self._count:
            return -1
        ids, guesses, modulus = self._lookup
        position = guesses[number % modulus]
        if ids[position] != number:
            position = bisect_left(ids, number, hi=self._count - 1)
        return position if ids[position] == number else -1

    @cached_property
    def _lookup(self) -> tuple[memoryview, memoryview, int]:
        """A hash table that gives up on collisions: right nine times in ten, else we bisect.

        It is built many times faster than a dict, in a fraction of the memory.
        """
        modulus = 4 * self._count + 1
        guesses = np.zeros(modulus, dtype=np.uint32)
        guesses[self.array % modulus] = np.arange(self._count, dtype=np.uint32)
        return self.array.data, guesses.data, modulus

    def _find_integers(self, nodes: NDArray[Any]) -> NDArray[np.int64]:
        ends = self.take([0, self._count - 1])
        low, high = ends.tolist()
        # NumPy would compare int64 with uint64 as floats, so bring both to one type first.
        known = (nodes >= low) & (nodes <= high)
        inside = np.where(known, nodes.astype(ends.dtype, copy=False), ends[0])
        found: NDArray[np.int64]
        if self.first is not None:
            found = (inside - ends[0]).astype(np.int64, copy=False)
        elif 2 * len(nodes) >= self._count:
            # A binary search misses the cache at every step, so this many ids repay the hash table.
            _, guesses, modulus = self._lookup
            found = np.asarray(guesses)[inside % modulus].astype(np.int64)
            missed = np.flatnonzero(self.array[found] != inside)
            missed = missed[np.argsort(inside[missed])]
            found[missed] = np.searchsorted(self.array, inside[missed])
            known[missed] &= self.array[found[missed]] == inside[missed]
        else:
            found = np.searchsorted(self.array, inside).astype(np.int64, copy=False)
            known &= self.array[found] == inside
        found[~known] = -1
        return found

    def _summary(self) -> str:
        if not self._count:
            return "no ids"
        low, high = self.take([0, self._count - 1])
        if self.is_text:
            return f"{self._count:,} text ids such as {show(low)}"
        return f"{self._count:,} integer ids from {low} to {high}"

    def _unknown(self, node: object) -> UnknownNodeError:
        if is_missing(node):
            return UnknownNodeError(f"node {show(node)} is not in the network: {_GAP}")
        if hasattr(node, "spots"):
            return UnknownNodeError(f"this takes node ids, and not places; {_SNAP}")
        message = f"node {show(node)} is not in the network, which has {self._summary()}"
        if isinstance(node, float | np.floating) and node.is_integer():
            message += "" if whole_number(node) is not None else "; pass large ids as integers"
        elif isinstance(node, list | tuple | np.ndarray):
            message += "; one id is needed here, not a list"
        elif hasattr(type(node), "__geo_interface__"):
            message += f"; {_SNAP}"
        return UnknownNodeError(message)
