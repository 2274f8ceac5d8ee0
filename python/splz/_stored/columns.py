"""Columns of numbers and text as bytes: the items that docs/format.md calls columns.

No general compressor is used, since its output may differ from one machine to the next. Instead,
the differences between neighbouring values are stored, each in as few bytes as it needs.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splz import _core
from splz.errors import CorruptIndexError, LimitError
from splz.values.conversion import FIRST_GAP, objects

_MOST_DECIMALS = 9
#: Stands in place of the count of decimals, before floats that are stored as they are.
_PLAIN = 127
#: So many floats are tried first, which rules out most counts of decimals at no cost.
_TRIAL = 64


def encode_numbers(values: ArrayLike) -> bytes:
    """Return LEB128: seven bits per byte, lowest first. 300 becomes `AC 02`."""
    return _core.encode_numbers(np.asarray(values).astype(np.uint64).ravel())


def encode_integers(values: NDArray[Any]) -> bytes:
    """Return each value's difference from the one before, with 0, -1, 1, -2 as 0, 1, 2, 3."""
    steps: NDArray[Any] = np.diff(values.astype(np.int64), prepend=0)
    return encode_numbers((steps << 1) ^ (steps >> 63))


def encode_floats(values: NDArray[np.float64]) -> bytes:
    """Return floats as whole multiples of a power of ten if that is exact, or else as they are."""
    if np.abs(values).max(initial=0) < FIRST_GAP:
        for decimals in range(_MOST_DECIMALS + 1):
            if _scaled(values[:_TRIAL], decimals) is None:
                continue
            if (whole := _scaled(values, decimals)) is not None:
                return encode_numbers(decimals) + encode_integers(whole)
    return encode_numbers(_PLAIN) + values.astype("<f8").tobytes()


def _scaled(values: NDArray[np.float64], decimals: int) -> NDArray[np.float64] | None:
    whole: NDArray[np.float64] = np.rint(values * 10**decimals)
    is_exact = (np.abs(whole) < FIRST_GAP).all() and np.array_equal(whole / 10**decimals, values)
    return whole if is_exact else None


def encode_texts(values: NDArray[np.object_]) -> bytes:
    """Return each distinct text once, and then per value which of them it is, or 0 for None."""
    code_of: dict[str | None, int] = {None: 0}
    codes = [code_of.setdefault(text, len(code_of)) for text in values.tolist()]
    texts = [text.encode(errors="surrogatepass") for text in code_of if text is not None]
    return encode_numbers([len(texts), *map(len, texts)]) + b"".join(texts) + encode_numbers(codes)


class Decoder:
    """Reads columns one after the other. It raises `ValueError` where the bytes make no sense.

    No count is trusted: each value takes at least a byte, so the data bounds every allocation.
    """

    def __init__(self, data: bytes | memoryview) -> None:
        self._rest = np.frombuffer(data, np.uint8)

    def take(self, count: int) -> NDArray[np.uint8]:
        """Read bytes."""
        if not 0 <= count <= len(self._rest):
            raise ValueError("it is cut short")
        taken, self._rest = self._rest[:count], self._rest[count:]
        return taken

    def numbers(self, count: int) -> NDArray[np.uint64]:
        """Undo `encode_numbers`."""
        values, size = _core.decode_numbers(self._rest, count)
        self.take(size)
        return values

    def number(self) -> int:
        """Read a single number."""
        return int(self.numbers(1)[0])

    def sizes(self, count: int) -> NDArray[np.int64]:
        """Read numbers that count things which are still to come."""
        sizes = self.numbers(count)
        if sizes.sum(dtype=np.float64) > len(self._rest):
            raise ValueError("it is cut short")
        return sizes.astype(np.int64)

    def integers(self, count: int) -> NDArray[np.int64]:
        """Undo `encode_integers`."""
        codes = self.numbers(count)
        return np.cumsum((codes >> 1).astype(np.int64) ^ -(codes & 1).astype(np.int64))

    def floats(self, count: int) -> NDArray[np.float64]:
        """Undo `encode_floats`."""
        if (decimals := self.number()) == _PLAIN:
            return self.take(8 * count).view("<f8").astype(np.float64)
        if decimals > _MOST_DECIMALS:
            raise ValueError("its count of decimals is out of range")
        return self.integers(count) / float(10**decimals)

    def texts(self, count: int) -> NDArray[np.object_]:
        """Undo `encode_texts`."""
        ends = np.cumsum(self.sizes(self.number())).tolist()
        joined = self.take(ends[-1] if ends else 0).tobytes()
        spans = zip([0, *ends], ends, strict=False)
        texts = [joined[start:end].decode(errors="surrogatepass") for start, end in spans]
        codes = self.numbers(count)
        if codes.max(initial=0) > len(texts):
            raise ValueError("a value names no text")
        return objects([None, *texts])[codes.astype(np.intp)]

    def finish(self) -> None:
        """Check that nothing is left."""
        if len(self._rest):
            raise ValueError("bytes are left over")


#: Per kind of column, as `meta` names it.
ENCODERS: dict[str, Callable[[NDArray[Any]], bytes]] = {
    "integers": encode_integers,
    "floats": encode_floats,
    "texts": encode_texts,
}
DECODERS: dict[str, Callable[[Decoder, int], NDArray[Any]]] = {
    "integers": Decoder.integers,
    "floats": Decoder.floats,
    "texts": Decoder.texts,
}


@contextmanager
def blaming(section: str, prefix: str) -> Iterator[None]:
    """Report a failure to make sense of a section as damage to the index."""
    try:
        yield
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError, LimitError) as error:
        raise CorruptIndexError(
            f"{prefix}the index is damaged in section '{section}': {error!r}"
        ) from None
