"""Decodes a column that says which way each edge may be travelled, by the rows of `dialects`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.readers import dialects
from splz.readers.dialects import DIALECTS, PLAIN, Coding, dialects_of, present
from splz.readers.table import Column, Table
from splz.values.conversion import show
from splz.values.names import simplify
from splz.values.names import words as name_words

#: A code has one bit for each open direction. `ALONG` is from the row's source to its target.
CLOSED, ALONG, AGAINST, BOTH = range(4)
Codes = NDArray[np.uint8]
_UNKNOWN = 255
#: A column with more distinct values holds something else, and is not worth decoding.
_MOST_CODES = 1000

#: The kinds of column, the most trusted first. Any that a dialect adds is a "direction".
_KINDS = {
    "directed": "directed",
    "one-way": dialects.ONE_WAY,
    "two-way": dialects.TWO_WAY,
    "direction": " ".join(
        row.coding.columns for row in DIALECTS if row.coding and row.coding.columns != "type"
    ),
    "type": "type",
}
_SUGGESTIVE = re.compile(
    r"(one|two) ?way|bidir|direction|directed|einbahn|richt(u|i)?ng|riktning|trafdir"
    r"|\b(dir|sens|sentido|senso|reverse|rev|rcost|backward|bwd|ba|tf)\b"
)


def kind_of(name: str) -> str | None:
    """Return the kind of direction column that has this name, if there is one."""
    return next((kind for kind, columns in _KINDS.items() if present([name], columns)), None)


def known_columns(table: Table) -> list[str]:
    """Return the names of the columns that may hold codes, the most trusted first."""
    return present(table.names, " ".join(_KINDS.values()))


def suggests_direction(name: str) -> bool:
    """Whether a person would expect this column to say something about directions."""
    return bool(_SUGGESTIVE.search(" ".join(name_words(name))))


@dataclass(frozen=True, eq=False)
class CodedColumn:
    """A column's distinct values, and what each means."""

    column: Column
    kind: str | None
    #: The distinct values in lower case, "" for a blank; and per row, which of them it has.
    words: list[str]
    rows: NDArray[np.intp]
    meanings: Mapping[str, int]
    #: Whether tools differ on what these values mean.
    is_doubtful: bool = False

    @property
    def is_readable(self) -> bool:
        """Whether every value has a meaning."""
        return all(word in self.meanings for word in self.words)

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
            if "ft" in self.meanings:
                allowed = "1, yes or FT (along the row), -1 or TF (against it), or 0, no or B"
            raise InputError(
                f"{self.column.place(row)}: {show(self.column.name)} must be {allowed}, not "
                f"{show(self.column.values[row])}; correct it"
            )
        return codes[self.rows]


def decode(column: Column, table: Table, *, is_named: bool) -> CodedColumn:
    """Take the first coding that covers a column's values. `is_named`: the caller chose it."""
    written, rows = column.distinct()
    words = list(map(_word, written)) if len(written) <= _MOST_CODES else written
    found, kind = set(words), kind_of(column.name)
    is_flag = kind in ("directed", "two-way")
    # A column that no tool knows, or that the caller chose, may have the codes of `oneway`.
    spellings = [column.name] * (kind is not None) + ["oneway"] * (kind is None or is_named)
    codings = [
        row.coding
        for name in spellings[: 1 if is_flag else None]
        for row in dialects_of(table.names)
        if row.coding and present([name], row.coding.columns)
    ]
    fitting = (
        coding
        for coding in codings
        if found <= _meanings(coding).keys()
        and (found & {*coding.marks.split()} or not coding.marks)
    )
    meanings = _meanings(next(fitting, codings[-1] if codings else PLAIN))
    # PostgreSQL writes t and f for true and false. In capitals they may be to and from.
    is_mixed = bool(found & {"t", "f"} and found & {"b", "ft", "tf", "-1"})
    may_be_letters = is_mixed or bool({"T", "F"} & set(written))
    is_doubtful = may_be_letters and not is_flag and meanings.get("t") == ALONG
    return CodedColumn(column, kind, words, rows, meanings, is_doubtful)


def decode_flag(column: Column, if_set: int, if_not: int) -> Codes:
    """Return one of two codes for each row of a column of yes and no. A blank is no."""
    written, rows = column.distinct()
    meanings = dict.fromkeys([*dialects.YES.split(), "-1", "ja"], if_set)
    meanings |= dict.fromkeys([*dialects.NO.split(), "", "nej"], if_not)
    return CodedColumn(column, None, list(map(_word, written)), rows, meanings).codes()


def _meanings(coding: Coding) -> dict[str, int]:
    lists = {BOTH: coding.both, ALONG: coding.along, AGAINST: coding.against, CLOSED: coding.closed}
    own = {word.strip("_"): code for code, words in lists.items() for word in words.split()}
    return _meanings(PLAIN) | own if coding.takes_plain else own


def _word(text: str) -> str:
    word = text.strip().lower().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if number := re.fullmatch(r"\+?(-?[0-9]+)([.,]0*)?", word):
        return number[1]
    # Without its punctuation, 1- or (1) would pass for 1.
    word = word if simplify(word).isdigit() else simplify(word)
    return "" if word in ("na", "nan", "null", "none") or text == "\\N" else word
