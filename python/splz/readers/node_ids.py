"""From columns of node ids to the nodes that they name."""

import re
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.errors import InputError, UnknownNodeError
from splz.ids import NodeIds
from splz.readers.table import Column
from splz.readers.text.cells import TextColumn, as_text_ids
from splz.readers.text.files import UNDECODABLE
from splz.values.conversion import as_ids, objects, whole_number
from splz.values.formulas import unguarded


def ids_in_use(
    label: str, tail: Column, head: Column
) -> tuple[NodeIds, NDArray[Any], NDArray[Any]]:
    """Return the nodes that the edges name, and the positions of the tails and the heads."""
    if not tail.size:
        raise InputError(f"{label}: there are no edges")
    if isinstance(tail, TextColumn) and isinstance(head, TextColumn) and tail.packed.are_names():
        names, positions = tail.packed.distinct(head.packed)
        if names.are_names():
            lines = names.joined(ord("\n")).decode()
            return NodeIds.of_distinct_lines(lines), positions[0::2], positions[1::2]
    tail_ids, head_ids = common_ids([tail, head])
    if tail_ids.dtype == object:
        ids = distinct_ids(np.column_stack([tail_ids, head_ids]).ravel())
        return ids, ids.find(tail_ids), ids.find(head_ids)
    ends = [np.require(ids, requirements=["C", "A"]) for ids in (tail_ids, head_ids)]
    dense = _core.dense_ranks(*ends) if tail_ids.dtype == np.int64 else None
    distinct, positions = dense or _ranks(np.concatenate(ends))
    return NodeIds(distinct), positions[: tail.size], positions[tail.size :]


def _ranks(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Like `numpy.unique` with `return_inverse`, without its slow `argsort`. Spoils `values`."""
    count, low = len(values), values.min()
    row_bits = count.bit_length()
    if (int(values.max()) - int(low)).bit_length() + row_bits > 64:
        return np.unique(values, return_inverse=True)
    # Each id carries its row in its low bits, so that the sorted ids tell where they came from.
    keys = np.subtract(values, low, out=values).view(np.uint64)
    keys <<= row_bits
    keys |= np.arange(count, dtype=np.uint32)
    keys.sort()
    rows, ranks = (keys & (2**row_bits - 1)).view(np.int64), np.empty(count, np.uint32)
    keys >>= row_bits
    is_first = np.concatenate([[True], keys[1:] != keys[:-1]])
    counts = is_first.astype(np.uint32)
    counts[0] = 0
    ranks[rows] = np.cumsum(counts, dtype=np.uint32, out=counts)
    return values.compress(is_first) + low, ranks


def common_ids(columns: list[Column]) -> list[NDArray[Any]]:
    """Return the ids of several columns in one type."""
    ids = [column.ids() for column in columns]
    if any(part.dtype == object for part in ids):
        untyped = [column for column in columns if isinstance(column, TextColumn)]
        as_text = dict[Column, NDArray[Any]](zip(untyped, as_text_ids(untyped), strict=True))
        ids = [as_text.get(column, part) for column, part in zip(columns, ids, strict=True)]
    dtypes = {part.dtype for part in ids if len(part)} or {ids[0].dtype}
    if len(dtypes) == 1:
        return [part.astype(next(iter(dtypes)), copy=False) for part in ids]
    starts = np.cumsum([0, *map(len, ids)])

    def place(at: int) -> str:
        column = int(np.searchsorted(starts, at, side="right")) - 1
        return columns[column].place(at - int(starts[column]))

    joined = as_ids(np.concatenate([part.astype(object) for part in ids]), place)
    return np.split(joined, starts[1:-1])


def node_positions(column: Column, ids: NodeIds, if_several: str = "") -> NDArray[np.int64]:
    """Return the position of each row's node. `if_several` advises on a cell that lists many."""
    if ids.is_text:
        positions = ids.find(objects(unguarded(str(cell)) for cell in column.values.tolist()))
    else:
        positions = ids.find(column.ids())
    for row in np.flatnonzero(positions < 0).tolist():
        cell = column.values[row]
        text = str(cell if (number := whole_number(cell)) is None else number)
        try:
            positions[row] = ids.position(parse_id(text, ids))
        except UnknownNodeError as error:
            advice = if_several if re.search(r"[,;\t ]", text) else ""
            advice = "; pass --encoding, such as cp1252" if UNDECODABLE in text else advice
            raise UnknownNodeError(f"{column.place(row)}: {error}{advice}") from None
    return positions


def parse_id(text: str, ids: NodeIds) -> int | str:
    """Like `ids.parse`, but accents may be composed either way, since both look the same."""
    text = unguarded(text)
    for spelling in (text, normalize("NFC", text), normalize("NFD", text)):
        if ids.is_text and ids.find(spelling) >= 0:
            return spelling
    return ids.parse(text)


def distinct_ids(ids: NDArray[Any]) -> NodeIds:
    """Return integers in ascending order, and text in order of appearance."""
    if ids.dtype == object:
        return NodeIds.of_distinct_text(list(dict.fromkeys(ids.tolist())))
    ids = np.sort(ids)
    return NodeIds(np.concatenate([ids[:1], ids[1:][ids[1:] != ids[:-1]]]))
