"""The options that say how points meet the network, and the places of a file of points."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from splz.cli.output import Limit
from splz.errors import InputError
from splz.index import Index
from splz.places import Places
from splz.readers.lists.points import read_points
from splz.readers.table import Column, Table
from splz.system.warning import warn
from splz.values.conversion import first_true, show
from splz.values.names import simplify


@dataclass(frozen=True)
class Snapping:
    """How points meet the network. `to` is None for a command that has only nodes."""

    to: str | None = None
    component: Any = "largest"
    max_distance: float = math.inf
    access_cost: float | None = None


def snapping_options(*implied_by: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Add the options to a command, which gets one `Snapping` called `snapping`.

    With a flag and its parameter's name, it takes places too, and by default if that flag is set.
    """
    options = [
        click.option(
            "--max-distance",
            type=Limit(),
            default=math.inf,
            help="Points farther from the network reach nothing. Metres for degrees.",
        ),
        click.option(
            "--component",
            type=click.Choice(["largest", "any"]),
            default="largest",
            help="Snap points to the largest strong component, the default, or to any.",
        ),
    ]
    if implied_by:
        options += [
            click.option(
                "--snap",
                type=click.Choice(["nodes", "edges"]),
                help=f"Where points go. With edges, the default with {implied_by[0]}, they pay "
                "the way there and keep their ids.",
            ),
            click.option(
                "--access-cost",
                type=Limit(),
                metavar="COST",
                help="Of a metre from a point to its edge. Default: 1, or a walk at 5 km/h.",
            ),
        ]

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def run(snap: str | None = None, access_cost: float | None = None, **given: Any) -> Any:
            if implied_by and snap is None:
                snap = "edges" if given[implied_by[1]] else "nodes"
            if access_cost is not None and snap != "edges":
                raise click.UsageError("--access-cost needs --snap edges.")
            bounds = given.pop("component"), given.pop("max_distance")
            return command(snapping=Snapping(snap, *bounds, access_cost), **given)

        decorated: Callable[..., Any] = run
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def read_places(
    table: Table, names: Column | None, index: Index, snapping: Snapping
) -> tuple[Places, str]:
    """Return the places of a table's points, and a note on them. `names` may hold their ids."""
    from splz.analysis.snapping import in_system_of

    xy, crs = read_points(table, index)
    if not len(xy):
        raise InputError(f"{table.label}: the file lists no points")
    ids, note = _point_ids(table, names)
    try:
        places = index.locate(
            *in_system_of(index, xy, crs).T,
            id=ids,
            access_cost=snapping.access_cost,
            max_distance=snapping.max_distance,
            component=snapping.component,
        )
    except InputError as error:
        raise InputError(f"{table.label}: {error}") from None
    farthest = places.distance.max()
    apart = f"{farthest:,.0f} m" if index.geographic else f"{farthest:g}"
    return places, f" on edges, the farthest {apart} away, {note}"


def as_labels(cells: Column) -> NDArray[Any]:
    """Return a column's cells as whole numbers or text."""
    labels = cells.typed()
    # As a float, the name 12.10 would lose its last digit.
    return cells.values.astype(object) if labels.dtype.kind == "f" else labels


def _point_ids(table: Table, names: Column | None) -> tuple[NDArray[Any] | None, str]:
    import pandas as pd

    if names is None:
        likely = (name for name in table.names if simplify(name).endswith(("id", "name")))
        names = next(map(table.column, likely), None)
    if names is not None:
        ids = pd.Index(as_labels(names))
        if (row := first_true(ids.duplicated() | ids.isna() | (ids == ""))) is None:
            return np.asarray(ids), f"named by {show(names.name)}"
        warn(
            f"{names.place(row)}: this {show(names.name)} is missing or a duplicate, "
            "so the points are numbered by their rows instead"
        )
    return None, "numbered from 0"
