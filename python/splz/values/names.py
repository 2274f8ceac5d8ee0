"""What the name of a column or attribute says, however it is spelled."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from splz.values.conversion import show

WEIGHT_WORDS = re.compile(
    r"weight|cost|length|dist(ance|(?![a-z]))|time(?!stamp)|duration|impedance|minutes|seconds"
    r"|hours|metres|meters|miles|(?<![a-z])(w|len|km|mins?|secs?|tt|fftt)(?![a-z])"
)
#: Words that make a name stand for a limit or a moment, which no route adds up.
_NOT_MEASURES = {"max", "maxweight", "maxlength", "limit", "zone", "date", "datetime", "id", "unit"}
#: Words that mark the two columns of a pair, as in time_ab and time_ba.
_PAIRED_WORDS = {"ab": "ba", "ft": "tf", "forward": "backward", "fwd": "bwd", "fw": "bw"}
#: What is added to a name for the way back, as in reverse_cost.
_REVERSE_WORDS = ("reverse", "rev", "r", "backward", "back")
_SHAPEFILE_NAME_LENGTH = 10
_MOST_NAMES_SHOWN = 40


@lru_cache(maxsize=1024)
def simplify(name: str) -> str:
    """Drop the differences of letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def words(name: str) -> list[str]:
    """Split a name such as AB_TravelTime into its words, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W_]+", spaced.casefold())


def find(names: Sequence[str], wanted: str) -> str | None:
    """Return the first name that spells `wanted`."""
    return next(iter(matches(names, wanted)), None)


def is_measure(name: str) -> bool:
    """Whether a name suggests a length, time or cost."""
    return bool(WEIGHT_WORDS.search(name.casefold())) and not _NOT_MEASURES & {*words(name)}


def reverse_of(names: Sequence[str], name: str) -> str | None:
    """Return the column that holds against the row what `name` holds along it."""
    parts = words(name)
    if not parts:
        return None
    spellings = [
        "".join([*parts[:at], _PAIRED_WORDS[word], *parts[at + 1 :]])
        for at, word in enumerate(parts)
        if word in _PAIRED_WORDS
    ]
    for stem in dict.fromkeys([simplify(name), without_direction(name)]):
        spellings += [form for word in _REVERSE_WORDS for form in (word + stem, stem + word)]
    by_key = {simplify(other): other for other in names}
    found = next((by_key[spelling] for spelling in spellings if spelling in by_key), None)
    # A shapefile cuts reverse_cost to reverse_co, which belongs to no other cost.
    return found or (by_key.get("reverseco") if parts == ["cost"] else None)


def without_direction(name: str) -> str:
    """Return "time" for time_ab."""
    return "".join(word for word in words(name) if word not in _PAIRED_WORDS)


def matches(names: Sequence[str], wanted: str) -> list[str]:
    """Return the names that spell `wanted`: exactly, else loosely, else cut to ten letters."""
    if exact := [name for name in names if name == wanted]:
        return exact
    key, cut = simplify(wanted), wanted[:_SHAPEFILE_NAME_LENGTH].casefold()
    loose = [name for name in names if key and simplify(name) == key]
    return loose or [name for name in names if name.casefold() == cut]


def has_pair(names: Sequence[str], pair: tuple[str, str]) -> bool:
    """Whether both names of `pair` are among `names`."""
    return all(matches(names, wanted) for wanted in pair)


def listing(names: Iterable[str]) -> str:
    """Join names for a message."""
    shown = [show(name) for name in names if name]
    more = ", ..." if len(shown) > _MOST_NAMES_SHOWN else ""
    return ", ".join(shown[:_MOST_NAMES_SHOWN]) + more or "(there are none)"
