"""The fast path for CSV files without surprises, which are read in blocks on several cores.

Each block of text is first measured: every line must have the header's number of fields, with
quotes only around whole fields. `numerals` then reads plain numbers, `packed` short text, and
pandas' parser the rest. A number forgets how it was spelled, but its field's length shows whether
that was plain: 7 from a field of three bytes may have been the text id 007. Where a number leaves
any doubt, its column is read again as text and judged as in the careful reader in `delimited`.
"""

import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from splz import limits
from splz.readers.table import Column
from splz.readers.text.cells import TEXT, TextColumn, are_names, is_plainly_spelled
from splz.readers.text.files import utf8_chunks
from splz.readers.text.numerals import read_numbers
from splz.readers.text.packed import Distinct, Packed, distinct_fields, pack, widened
from splz.readers.threads import THREAD_COUNT
from splz.values.conversion import FIRST_GAP, objects

_NEWLINE, _QUOTE = b'\n"'
#: First bytes of a row that may be blank or a comment: controls, space, # and the quote, and those
#: that begin Unicode's other spaces and the byte-order mark.
_DOUBTFUL_STARTS = np.isin(np.arange(256), [*range(33), *b'#"\xc2\xe1\xe2\xe3\xef'])
_NUMBER = re.compile(rb" *([-+.0-9][-+.0-9eE]*|inf|) *")


class _NotClean(Exception):
    """The file needs the careful reader."""


class _Block(NamedTuple):
    """Some lines of a file, and what was read from them, by column."""

    text: bytes
    row_count: int
    #: Numbers or packed text; None where the fields do not suit that.
    values: dict[int, NDArray[Any] | None]
    #: The fields' sizes, up to 255.
    lengths: dict[int, NDArray[np.uint8]]


@dataclass(frozen=True)
class CleanFile:
    """A delimited file of `width` columns whose data follows `skip` lines."""

    path: Path
    encoding: str | None
    delimiter: str
    skip: int
    width: int

    def columns(self, picks: dict[str, int], **style: Any) -> dict[str, Column] | None:
        """Return what `cells.collect` would for these columns, or None if the file is not clean."""
        if not self.delimiter.isascii():
            return None
        used = sorted(picks.values())
        values: dict[int, list[Any]] = {at: [] for at in used}
        lengths: dict[int, list[NDArray[np.uint8]]] = {at: [] for at in used}
        blocks, row_count = self._blocks(), 0
        try:
            if (first := next(blocks, None)) is None:
                return None
            starts, sizes = self._fields(first)
            as_text = [at for at in used if _is_text(first, starts[:, at], sizes[:, at])]
            for block in _in_threads(partial(self._read, used, as_text), chain([first], blocks)):
                row_count += block.row_count
                limits.check_count(row_count, limits.MAX_EDGES, "rows", str(self.path))
                # pandas changes the warning filters as it runs, so it stays on this thread.
                if unread := [at for at in used if block.values[at] is None and at not in as_text]:
                    block.values.update(self._parse(block.text, unread, block.row_count))
                for at in used:
                    values[at].append(block.values[at])
                    lengths[at].append(block.lengths[at])
        except _NotClean:
            return None

        def column(name: str, at: int) -> Column:
            parts = values.pop(at)
            is_packed = at in as_text and all(part is not None for part in parts)
            is_numeric = at not in as_text and all(
                part.dtype in (np.int64, np.float64) for part in parts
            )
            return _ParsedColumn(
                name=name,
                place=lambda row: f"{self.path}, line {self.skip + row + 1}",
                parsed=np.concatenate(parts) if is_numeric else None,
                lengths=np.concatenate(lengths.pop(at)),
                packed=np.concatenate(widened(parts)) if is_packed else None,
                read_text=partial(self._text, at),
                **style,
            )

        return {name: column(name, at) for name, at in picks.items()}

    def _read(self, used: list[int], as_text: list[int], text: bytes) -> _Block:
        starts, sizes = self._fields(text)
        block = _Block(text, len(sizes), {}, {})
        for at in used:
            read, own_sizes = pack if at in as_text else read_numbers, sizes[:, at].copy()
            block.values[at] = read(text, starts[:, at].copy(), own_sizes)
            block.lengths[at] = np.minimum(own_sizes, 255).astype(np.uint8)
        return block

    def _text(self, at: int) -> list[str]:
        parts = (self._parse(block, [at], as_text=True)[at] for block in self._blocks())
        return list(map(str.strip, chain.from_iterable(parts)))

    def _blocks(self) -> Iterator[bytes]:
        """Yield whole lines of data in UTF-8, without the empty lines at the file's end."""
        pending, skip = b"", self.skip
        try:
            for chunk in utf8_chunks(self.path, self.encoding):
                pending += chunk
                if skip:
                    *skipped, pending = pending.split(b"\n", skip)
                    skip -= len(skipped)
                if len(pending) > limits.MAX_LINE_LENGTH:
                    raise _NotClean
                lines = pending[: pending.rfind(b"\n") + 1]
                if lines.endswith(b"\n\n"):
                    lines = lines[: len(lines.rstrip(b"\n")) + 1]
                if len(lines) > 1:
                    yield lines
                    pending = pending[len(lines) :]
        except UnicodeError:
            raise _NotClean from None
        if not skip and (pending := pending.rstrip(b"\n")):
            yield pending + b"\n"

    def _fields(self, block: bytes) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the start and the size of each field within its quotes, by row and column."""
        data, delimiter = np.frombuffer(block, np.uint8), ord(self.delimiter)
        is_end = data == _NEWLINE
        row_count = int(np.count_nonzero(is_end))
        is_end |= data == delimiter
        has_quotes = b'"' in block
        ends = self._outside_quotes(block, data, is_end) if has_quotes else np.flatnonzero(is_end)
        if len(ends) != row_count * self.width or b"\x1a" in block:
            raise _NotClean
        starts = np.concatenate([[0], ends[:-1] + 1]).reshape(row_count, self.width)
        ends = ends.reshape(row_count, self.width)
        if (data[ends[:, -1]] != _NEWLINE).any():
            raise _NotClean
        if has_quotes:
            is_quoted = data[starts] == _QUOTE
            starts, ends = starts + is_quoted, ends - is_quoted
        sizes = ends - starts
        if _DOUBTFUL_STARTS[data[starts[:, 0]]].any() or not sizes[:, 0].all():
            raise _NotClean
        # Between blanks there are no empty fields, and a tab is a blank too.
        if self.delimiter == " " and (has_quotes or b"\t" in block or not sizes.all()):
            raise _NotClean
        if self.delimiter == " " and (not block.isascii() or re.search(rb"[\x0b-\x1f]", block)):
            raise _NotClean
        return starts, sizes

    def _outside_quotes(
        self, block: bytes, data: NDArray[np.uint8], is_end: NDArray[np.bool_]
    ) -> NDArray[np.intp]:
        """Return the delimiters and line ends that are not between quotes."""
        marks = np.flatnonzero(is_end | (data == _QUOTE))
        is_quote = data[marks] == _QUOTE
        quotes = marks[is_quote]
        # A doubled quote inside a field closes it and opens it again. Before the first byte, the
        # index -1 finds the block's last line end.
        beside = np.concatenate([quotes[0::2] - 1, quotes[1::2] + 1])
        if len(quotes) % 2 or not (is_end[beside] | (data[beside] == _QUOTE)).all():
            raise _NotClean
        blanks = rb'" +' + re.escape(self.delimiter.encode())
        if (data[quotes + 1] == ord(" ")).any() and re.search(blanks, block):
            raise _NotClean
        return np.compress(~(is_quote | np.logical_xor.accumulate(is_quote)), marks)

    def _parse(
        self, block: bytes, used: list[int], row_count: int | None = None, *, as_text: bool = False
    ) -> dict[int, NDArray[Any]]:
        import pandas as pd

        # Before 3.1, pandas' usual parser could be off by the last bit.
        is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
        exact: dict[str, Any] = {"float_precision": "round_trip"} if is_old else {}
        try:
            frame = pd.read_csv(
                io.BytesIO(block),
                sep=self.delimiter,
                header=None,
                usecols=used,
                dtype=object if as_text else None,
                keep_default_na=False,
                na_values=[] if as_text else [""],
                low_memory=False,
                engine="c",
                **exact,
            )
        except (ValueError, OverflowError):
            raise _NotClean from None
        if row_count not in (None, len(frame)):
            raise _NotClean
        return {at: frame[at].to_numpy() for at in used}


def _in_threads(read: Callable[[bytes], _Block], texts: Iterator[bytes]) -> Iterator[_Block]:
    """Yield the blocks in order while threads read the next few. NumPy releases the GIL."""
    coming: deque[Future[_Block]] = deque()
    with ThreadPoolExecutor(THREAD_COUNT) as pool:
        for text in texts:
            try:
                coming.append(pool.submit(read, text))
            except RuntimeError:  # The process may start no more threads.
                raise _NotClean from None
            if len(coming) > 2 * THREAD_COUNT:
                yield coming.popleft().result()
        yield from map(Future.result, coming)


def _is_text(block: bytes, starts: NDArray[np.intp], sizes: NDArray[np.intp]) -> bool:
    """Guess by a column's first value how to read it. A wrong guess costs only time."""
    row = int((sizes > 0).argmax())
    return not _NUMBER.fullmatch(block, starts[row], starts[row] + sizes[row])


class _ParsedColumn(TextColumn):
    """A column of text that answers from its numbers where the text would give the same."""

    parsed: NDArray[Any] | None
    packed: Packed | None
    lengths: NDArray[np.uint8]
    read_text: Callable[[], list[str]]

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    @cached_property
    def _distinct_text(self) -> Distinct | None:
        return None if self.packed is None else distinct_fields(self.packed)

    @cached_property
    def cells(self) -> list[str]:
        if self._distinct_text is None:
            return self.read_text()
        words, rows = self.distinct()
        return list(objects(words)[rows].tolist())

    def name_lines_with(self, other: Column) -> tuple[str, NDArray[Any]] | None:
        if self.packed is None or not isinstance(other, _ParsedColumn) or other.packed is None:
            return None
        pairs = np.hstack(widened([self.packed, other.packed]))
        found = distinct_fields(pairs.reshape(2 * len(pairs), -1))
        if found is None or not are_names(found.lines):
            return None
        return found.lines, found.rows.reshape(-1, 2)

    @cached_property
    def values(self) -> NDArray[Any]:
        return np.array(self.cells, TEXT)

    def _plain_integers(self) -> NDArray[np.int64] | None:
        if self.parsed is not None and self.parsed.dtype == np.int64:
            if is_plainly_spelled(self.parsed, self.lengths):
                return self.parsed
        elif not self.cells[0].lstrip("-").isdigit():
            return None
        return super()._plain_integers()

    def numbers(self, what: str) -> NDArray[np.float64]:
        if self.parsed is not None and (self._expects_point or self.parsed.dtype == np.int64):
            numbers = self.parsed.astype(np.float64, copy=False)
            # A number this large may have lost digits, unless it was written as inf.
            huge = np.abs(numbers) >= FIRST_GAP
            is_inf = np.isinf(numbers[huge]) & (self.lengths[huge] == len("inf"))
            # pandas also marks the smallest int64 as missing.
            if is_inf.all() and not self.lengths[np.isnan(numbers)].any():
                return numbers
        return super().numbers(what)

    def distinct(self) -> tuple[list[str], NDArray[np.intp]]:
        if self._distinct_text is not None:
            return self._distinct_text.words, self._distinct_text.rows
        integers = self._plain_integers()
        if integers is None:
            return super().distinct()
        return Column(self.name, integers, self.place).distinct()
