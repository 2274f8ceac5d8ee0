"""A small town with bends, names and a credit, for the tests of tables and maps."""

import numpy as np
import splz
from splz.geo.shapes import Shapes
from splz.ids import NodeIds

PLACES = [[7.40, 43.70], [7.41, 43.70], [7.41, 43.71], [7.43, 43.72]]
#: Each edge from tail to head. The second was given against the way that routes from "a" take.
LINES = [
    [PLACES[0], [7.402, 43.701], [7.408, 43.702], PLACES[1]],
    [PLACES[2], [7.413, 43.708], [7.412, 43.703], PLACES[1]],
    [PLACES[2], PLACES[3]],
    [PLACES[3], [7.44, 43.72], [7.44, 43.73], PLACES[3]],
]
NAMES = ["=HYPERLINK(1)", "007", None, 'Rue "Ö", $x$']
IDS = ["a", "b", "c", "d"]


def town(ids=IDS, crs="EPSG:4326", attributes=None):
    """a - b - c > d with weights 1, 2 and 4, and a loop at d."""
    return splz.Graph(
        NodeIds(ids),
        [0, 2, 2, 3],
        [1, 1, 3, 3],
        [1, 2, 4, 8],
        directed=[False, False, True, True],
        coords=PLACES,
        crs=crs,
        attributes=attributes or {"name": NAMES, "length": [1.5, -2, np.nan, 4]},
        shapes=Shapes(np.array([0, 2, 4, 4, 6]), np.array([xy for at in LINES for xy in at[1:-1]])),
        credit="© The $town$",
    )


def line_index(coords, crs=None, **options):
    """A two-way road of unit steps through `coords`."""
    steps = np.arange(len(coords) - 1)
    graph = splz.Graph.from_arrays(
        steps, steps + 1, np.ones(len(steps)), coords=coords, crs=crs, directed=False
    )
    return splz.build(graph, **options)
