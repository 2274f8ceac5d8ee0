"""Units of time and length, as the names of weights and as limits spell them."""

from typing import Literal, NamedTuple

from splz.values.names import words


class Unit(NamedTuple):
    """A unit, with its `size` in seconds or metres."""

    kind: Literal["time", "length"]
    size: float
    name: str

    def __str__(self) -> str:
        return self.name


SECONDS, METRES = Unit("time", 1, "seconds"), Unit("length", 1, "metres")
#: By each word that stands for one.
UNITS = {
    word: unit
    for unit, spellings in [
        (SECONDS, "s sec secs second"),
        (Unit("time", 60, "minutes"), "min mins minute"),
        (Unit("time", 3600, "hours"), "h hr hrs hour"),
        (METRES, "m metre meter meters"),
        (Unit("length", 1000, "kilometres"), "km kilometers"),
        (Unit("length", 0.3048, "feet"), "ft"),
        (Unit("length", 1609.344, "miles"), "mi mile"),
    ]
    for word in [unit.name, *spellings.split()]
}


def stated_unit(name: str) -> Unit | None:
    """Return the unit that a name such as time_min or minutes ends with."""
    parts = words(name)
    if not parts or parts[-1] not in UNITS or "per" in parts:
        return None
    # In time_ft, the last word means "from-to", and in time_m minutes.
    unit = UNITS[parts[-1]]
    is_length = not {"length", "len", "distance", "dist"}.isdisjoint(parts)
    return None if unit.kind == "length" and parts[-1] in ("m", "ft") and not is_length else unit


def usual_unit(name: str) -> Unit | None:
    """Return the unit that OpenStreetMap's tools, and most others, mean by a plain name."""
    return {"traveltime": SECONDS, "length": METRES, "distance": METRES}.get("".join(words(name)))
