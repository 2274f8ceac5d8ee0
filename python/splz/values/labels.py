"""Node ids that have passed through a table's labels, and may have changed type on the way."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import UnknownNodeError
from splz.ids import NodeIds
from splz.values.conversion import Locator, as_array, first_true, whole_number


def find_labels(ids: NodeIds, labels: Any) -> NDArray[np.int64]:
    """Like `ids.find`, but the text '7' names the node 7, and the number 7 the node '7'.

    `pandas.read_csv` turns the same ids into numbers down the side and into text along the top.
    """
    array = as_array(labels)
    found = ids.find(array)
    if not (ids.is_text or array.dtype.kind in "OUT"):
        return found
    respelled: dict[str, int] = {}
    for at in np.flatnonzero(found < 0).tolist():
        label = array.flat[at]
        if (number := whole_number(label)) is None and not isinstance(label, str):
            continue
        text = str(label if number is None else number)
        if text not in respelled:
            respelled[text] = -1
            with suppress(UnknownNodeError):
                respelled[text] = ids.position(ids.parse(text))
        found.flat[at] = respelled[text]
    return found


def label_positions(ids: NodeIds, labels: Any, place: Locator) -> NDArray[np.uint32]:
    """Like `find_labels`, but an unknown one raises `UnknownNodeError` with its `place`."""
    array = as_array(labels)
    found = find_labels(ids, array)
    if (at := first_true(found < 0)) is not None:
        raise unknown_label(ids, array.flat[at], place(at))
    return found.astype(np.uint32)


def unknown_label(ids: NodeIds, label: object, place: str) -> UnknownNodeError:
    """Return the error for a label that names no node."""
    return UnknownNodeError(f"{place}: {ids._unknown(label)}")
