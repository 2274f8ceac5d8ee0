"""Numbers that the user gives for each of some places or nodes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz._stored.sections import Stored
from splz.errors import InputError
from splz.places.terminals import Terminals
from splz.values import amounts
from splz.values.conversion import as_floats, first_true, show


def per_terminal(stored: Stored, ends: Terminals, values: Any, name: str) -> NDArray[np.float64]:
    """Return an amount for each, from a number, an array, or a mapping or Series by id.

    Those that a mapping or Series leaves out get 0.
    """
    item = "node" if ends.places is None else "place"
    if isinstance(values, Mapping) or (hasattr(values, "iloc") and values.ndim == 1):
        import pandas as pd

        are_keys = isinstance(values, Mapping)
        values = pd.Series(values) if are_keys else values
        rows = rows_by_label(stored, ends, values.index, name, are_keys)
        given = as_floats(
            amounts.ordered(values, name), name, lambda row: f"{item} {show(values.index[row])}"
        )
        floats = np.append(given, 0.0)[rows]
    else:
        floats = amounts.numbers(values, len(ends), name, item)
    if (at := first_true(~((floats >= 0) & (floats < np.inf)))) is not None:
        raise InputError(
            f"{name} must be finite and at least 0, but {item} {show(ends.ids(stored)[at])} has "
            f"{floats[at]:g}"
            + "; fillna(0) counts a missing value as none"
            * bool(np.isnan(floats[at]))
        )
    return floats


def rows_by_label(
    stored: Stored, ends: Terminals, labels: Any, name: str, are_keys: bool = False
) -> NDArray[np.intp]:
    """Return which of a table's `labels` stands for each terminal, or -1.

    The labels may be the ids, or those of the table that held the points or the node ids. If
    they `are_keys` of a mapping, their order means nothing.
    """
    import pandas as pd

    ids, in_order = ends.ids(stored), np.arange(len(ends))
    known, all_known = [ids], [ids]
    if (places := ends.places) is not None:
        known.append(places._source.labels[places._row.ravel()])
        all_known = [places._source.ids, places._source.labels]
    elif ends.labels is not None and not are_keys:
        known = all_known = [ids, ends.labels]
    is_by_id = labels.name is not None and labels.name == ids.name
    choices = list(zip(known, all_known, strict=True))[: 1 if is_by_id else 2]
    if any(labels.equals(own) for own, _ in choices):
        return in_order
    is_made_up = not are_keys and labels.name is None and labels.equals(pd.RangeIndex(len(ends)))
    # Where both would fit, labels without the ids' name are more likely those of the table.
    for own, whole in reversed(choices):
        if labels.isin(whole).all() and (not is_made_up or (places and own.isin(labels).all())):
            if (at := first_true(labels.duplicated())) is not None:
                raise InputError(f"{name} has several values for {show(labels[at])}")
            rows: NDArray[np.intp] = labels.get_indexer(own)
            return rows
    # Labels among which some are the ids are meant as ids, and the others are a mistake.
    are_foreign = places is None and not are_keys and not labels.isin(ids).any()
    if is_made_up or (are_foreign and len(labels) == len(ends)):
        return in_order
    unknown = labels[~labels.isin(all_known[0])][0]
    raise InputError(
        f"{name} has the label {show(unknown)}, which is none of the ids that it is given for; "
        "to go by order, pass an array"
    )
