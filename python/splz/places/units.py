"""What a network's weights and coordinates measure, as far as that can be known."""

from weakref import WeakKeyDictionary

import numpy as np

from splz import _core
from splz._stored.sections import Stored
from splz.geo.nearest_nodes import separation
from splz.geo.projection import coordinates, system_of
from splz.values.units import METRES, UNITS, Unit, stated_unit, usual_unit

#: No second of travel, and no metre, covers this many metres on most edges.
_MOST_METRES = {"time": 50, "length": 20}
_SAMPLE = 1000

_units: WeakKeyDictionary[Stored, Unit | None] = WeakKeyDictionary()


def weight_unit(stored: Stored) -> Unit | None:
    """Return the unit that the weight's name states, or its usual one if the coordinates agree."""
    name = stored.origin["weight"] or ""
    if stored.is_scenario and name == stored.first.origin["weight"]:
        return weight_unit(stored.first)
    if stored not in _units:
        _units[stored] = stated_unit(name) or _confirmed(stored, usual_unit(name))
    return _units[stored]


def _confirmed(stored: Stored, unit: Unit | None) -> Unit | None:
    if unit is None or stored.coords is None:
        return None
    # A closed edge fits any unit, and one without coordinates too.
    weights, (tail, head) = _core.edge_data(stored.core).weight, stored.edges.ends()
    has_xy = ~np.isnan(stored.coords[:, 0])
    telling = np.flatnonzero(np.isfinite(weights) & has_xy[tail] & has_xy[head])
    if not len(sample := telling[:: len(telling) // _SAMPLE + 1]):
        return None
    start, end = stored.coords[tail[sample]], stored.coords[head[sample]]
    metres = separation(start, end, stored.geographic) * metres_per_unit(stored)
    weight, feet = weights[sample], UNITS["feet"]
    if unit == METRES and np.isclose(weight * feet.size, metres, rtol=0.05, atol=0).mean() > 0.5:
        return feet
    return None if (metres > _MOST_METRES[unit.kind] * weight).mean() > 0.5 else unit


def metres_per_unit(stored: Stored) -> float:
    """Return how long a unit of `Places.distance` is. Without a CRS, it counts as a metre."""
    if stored.geographic or (system := system_of(stored)) is None:
        return 1.0
    from splz.readers.layers.measure import Measure

    coords = coordinates(stored, "a distance")
    known = coords[~np.isnan(coords[:, 0])]
    middle = np.median(known[:: len(known) // _SAMPLE + 1], axis=0, keepdims=True)
    return float(Measure.of(middle, system, "the network").scales(middle).mean())
