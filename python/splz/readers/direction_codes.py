"""The names and codes with which routing tools say which way an edge may be travelled."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.readers.table import Column, Table
from splz.values.conversion import show
from splz.values.names import matches, simplify
from splz.values.names import words as name_words

#: A code has one bit for each open direction. `ALONG` is from the row's source to its target.
CLOSED, ALONG, AGAINST, BOTH = range(4)
Codes = NDArray[np.uint8]
_UNKNOWN = 255
#: A column with more distinct values holds something else, and is not worth decoding.
_MOST_CODES = 1000


def _words(code: int, words: str) -> dict[str, int]:
    return dict.fromkeys(words.split(), code)


_YES, _NO = "1 true t yes y", "0 false f no n"
_FLAGS = _words(ALONG, _YES) | _words(BOTH, _NO)
_TWO_WAY_FLAGS = _words(BOTH, _YES) | _words(ALONG, _NO)
_GEPHI = {"": ALONG, "directed": ALONG} | _words(BOTH, "undirected mutual")
#: What means the same in every tool that writes it.
_PLAIN = (
    _words(ALONG, "1 ft ab forward forwards fwd along oneway directed indirection")
    | _words(AGAINST, "-1 tf ba backward backwards bwd against reverse reversed")
    | _words(AGAINST, "inoppositedirection")
    | _words(BOTH, "0 b both bothways bothdirections twoway bidirectional undirected")
    | {"closed": CLOSED}
)
#: OpenStreetMap's tag. A reversible road has no direction that can be relied on.
_ONE_WAY = _PLAIN | _FLAGS | {"": BOTH, "unknown": BOTH, "alternating": BOTH, "reversible": CLOSED}
_ARCGIS = {"": BOTH, "n": CLOSED}
#: Geofabrik and HERE: open from the first node, to it, both ways, or not at all.
_LETTERS = {"f": ALONG, "t": AGAINST, "b": BOTH, "": BOTH, "n": CLOSED}

#: The kinds of column by their simplified names, the most trusted first.
_KINDS = {
    "directed": "directed",
    "one-way": "(is)?oneway|einbahn(strasse)?|sensunique",
    "two-way": "(is)?(twoway|bidirectional|bidirectio|bidir|bothways|undirected)",
    "direction": "(link|travel|traffic|flow)?dir(ection)?|dir(ectionof)?travel|directionality",
    "type": "type",
}
_SUGGESTIVE = re.compile(
    r"(one|two) ?way|bidir|direction|directed|einbahn|richt(u|i)?ng|trafdir|ajosuunta"
    r"|\b(dir|sens|sentido|senso|reverse|rev|rcost|backward|bwd|ba|tf)\b"
)


def kind_of(name: str) -> str | None:
    """Return the kind of direction column that has this name, if there is one."""
    key = simplify(name)
    return next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, key)), None)


def known_columns(table: Table) -> list[str]:
    """Return the names of the columns that may hold codes, the most trusted first."""
    return [name for kind in _KINDS for name in table.names if kind_of(name) == kind]


def suggests_direction(name: str) -> bool:
    """Whether a person would expect this column to say something about directions."""
    return bool(_SUGGESTIVE.search(" ".join(name_words(name))))


@dataclass(frozen=True, eq=False)
class CodedColumn:
    """A column's distinct values, and what each means."""

    column: Column
    #: The distinct values in lower case, "" for a blank; and per row, which of them it has.
    words: list[str]
    rows: NDArray[np.intp]
    meanings: Mapping[str, int]
    #: Whether tools differ on what these values mean.
    is_doubtful: bool = False

    @property
    def is_blank(self) -> bool:
        """Whether no row has a value."""
        return not any(self.words)

    @property
    def is_readable(self) -> bool:
        """Whether every value has a meaning."""
        return all(word in self.meanings for word in self.words)

    @property
    def kind(self) -> str | None:
        """What the column's name says of it."""
        return kind_of(self.column.name)

    @property
    def is_usable(self) -> bool:
        """Whether the column holds codes by its name, and their meaning is beyond doubt."""
        # GMNS's dir_flag is never used unasked, but has the usual codes.
        has_codes = self.kind is not None or simplify(self.column.name) == "dirflag"
        return has_codes and self.is_readable and not self.is_doubtful

    def codes(self) -> Codes:
        """Return a code per row, or raise for the first value without a meaning."""
        codes = np.array([self.meanings.get(word, _UNKNOWN) for word in self.words], np.uint8)
        if not self.is_readable:
            row = int(codes[self.rows].argmax())
            allowed = "1, 0, true or false"
            if "-1" in self.meanings:
                allowed = "1, yes or FT (along the row), -1 or TF (against it), or 0, no or B"
            raise InputError(
                f"{self.column.place(row)}: {show(self.column.name)} must be {allowed}, not "
                f"{show(self.column.values[row])}; correct it"
            )
        return codes[self.rows]


def decode(column: Column, table: Table, *, is_named: bool) -> CodedColumn:
    """Work out which tool's codes a column holds. `is_named` says that the caller chose it."""
    written, rows = column.distinct()
    words = list(map(_word, written)) if len(written) <= _MOST_CODES else written
    found, kind = set(words), kind_of(column.name)
    is_doubtful = False
    meanings: Mapping[str, int]
    if kind == "directed":
        meanings = _FLAGS | {"directed": ALONG, "undirected": BOTH}
    elif kind == "two-way":
        meanings = _TWO_WAY_FLAGS
    elif kind == "type" and (not is_named or found <= _GEPHI.keys()):
        meanings = _GEPHI
    elif found & {"f", "t"} and found <= _LETTERS.keys() and _has_letters(column, table, found):
        meanings = _LETTERS
    elif kind == "direction" and not is_named:
        meanings = _PLAIN | (_ARCGIS if found & {"ft", "tf", "b"} else {})
    else:
        meanings = _ONE_WAY | (_ARCGIS if found & {"ft", "tf", "b"} and "y" not in found else {})
        # PostgreSQL writes t and f for true and false. In capitals they may be to and from.
        has_capitals = bool({"T", "F"} & set(written))
        is_doubtful = has_capitals or bool(found & {"t", "f"} and found & {"b", "ft", "tf", "-1"})
    return CodedColumn(column, words, rows, meanings, is_doubtful)


def _has_letters(column: Column, table: Table, found: set[str]) -> bool:
    """Whether F and T stand for from and to, rather than for false and true."""
    is_geofabrik = bool(matches(table.names, "fclass"))
    return "b" in found or is_geofabrik or simplify(column.name) == "dirtravel"


def _word(text: str) -> str:
    word = text.strip().lower()
    if number := re.fullmatch(r"\+?(-?[0-9]+)([.,]0*)?", word):
        return number[1]
    word = simplify(word)
    return "" if word in ("na", "nan", "null", "none") or text == "\\N" else word
