"""Reads plain integers and decimals from a block of bytes, eight characters at a time.

A field is aligned to the right in a row of 64-bit words, with a digit's value in each byte. The
point counts as a zero at first: `12.5` is the bytes 0 0 0 0 1 2 0 5, which give 1205. Taking the
zero out leaves 125, to be divided by 10. Each float is the one that Python's `float` would give.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.readers.text.packed import words_at
from splz.values.conversion import FIRST_GAP

#: A point and 22 decimals. 1e22 is the last power of ten that a float holds exactly.
_LONGEST = 23
_FLOAT_POWERS = np.array([float(10**power) for power in range(_LONGEST)])
_POWERS = np.array([10 ** min(power, 19) for power in range(_LONGEST + 1)], np.uint64)
#: By the point's place, the divisor that leaves the digits before it; none if there is no point.
_ABOVE_POINT = np.concatenate([_POWERS[-1:], _POWERS[1:]])
_EACH_BYTE = 0x0101010101010101
_POINT = ord(".") ^ ord("0")
#: By number of bytes, the masks of three words that keep that many at the end.
_LAST_BYTES = (
    np.where(np.arange(24) >= 24 - np.arange(25)[:, None], 255, 0).astype("u1").view("<u8")
)


def read_numbers(block: bytes, starts: NDArray[Any], sizes: NDArray[Any]) -> NDArray[Any] | None:
    """Return these fields as int64, or as float64 if one has a point or is empty, which is NaN.

    Returns None for any other spelling, such as an exponent, and for too many digits.
    """
    ends = starts + sizes
    is_negative = (np.frombuffer(block, np.uint8).take(starts) == ord("-")) & (sizes > 1)
    if has_signs := is_negative.any():
        sizes = sizes - is_negative
    longest = int(sizes.max())
    if longest > _LONGEST:
        return None
    width = max(1, (longest + 7) // 8)
    digits = words_at(bytes(8 * width) + block, ends, width)
    digits ^= ord("0") * _EACH_BYTE
    digits &= _LAST_BYTES[:, -width:].take(sizes, axis=0)
    places = _clear_points(digits)
    integers = None if places is None else _as_integers(digits)
    if places is None or integers is None:
        return None
    numbers: NDArray[Any] = integers.view(np.int64)
    if places.any() or not sizes.all():
        if ((sizes == 1) & (places == 1)).any():
            return None  # A point without a digit.
        numbers = _as_floats(integers, places)
        for row in np.flatnonzero(np.isnan(numbers)):
            numbers[row] = float(block[ends[row] - sizes[row] : ends[row]])
        numbers[sizes == 0] = np.nan
    return np.where(is_negative, -numbers, numbers) if has_signs else numbers


def _clear_points(digits: NDArray[np.uint64]) -> NDArray[np.int64] | None:
    """Turn points into zeros, and return their places from the right: 1 is the last, 0 is none.

    Returns None if a field has two points, or any other byte that is no digit.
    """
    places = np.zeros(len(digits), np.uint64)
    characters = digits.view(np.uint8)
    if characters.max() > 9:
        is_point = characters == _POINT
        points = is_point.view("<u8")
        digits ^= points * _POINT
        for words_after, word in enumerate(points.T[::-1]):
            # The product's top byte is the factor's byte opposite the point.
            places += word * (0x0807060504030201 + 8 * words_after * _EACH_BYTE) >> 56
        if characters.max() > 9 or np.count_nonzero(is_point) != np.count_nonzero(places):
            return None
    return places.view(np.int64)


def _as_integers(digits: NDArray[np.uint64]) -> NDArray[np.uint64] | None:
    """Join each row's digits, which are overwritten. Returns None if int64 may be too small."""
    # Each step joins neighbours: into numbers of two digits, then of four, then of eight.
    for bits, scale, mask in (8, 10, 0x00FF00FF00FF00FF), (16, 100, 0x0000FFFF0000FFFF):
        digits *= scale << bits | 1
        digits >>= bits
        digits &= mask
    digits *= 10_000 << 32 | 1
    digits >>= 32
    integers: NDArray[np.uint64] = digits[:, 0]
    if digits.shape[1] == 3 and integers.max() >= 2**63 // 10**16:
        return None
    for word in digits.T[1:]:
        integers = integers * 10**8 + word
    return integers


def _as_floats(integers: NDArray[np.uint64], places: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return the nearest floats, or NaN where a number is too close to halfway between two."""
    decimals = np.maximum(places - 1, 0)
    whole = integers // _ABOVE_POINT.take(places)
    exact = (integers - 9 * whole * _POWERS.take(decimals)).view(np.int64)
    rounded, scale = exact.astype(np.float64), _FLOAT_POWERS.take(decimals)
    quotient: NDArray[np.float64] = rounded / scale
    if exact.max() < FIRST_GAP:
        return quotient  # Both operands are exact, so there was only one rounding.
    # Add what the two roundings lost. Dekker's product gives quotient * scale without error.
    product = quotient * scale
    (high, low), (scale_high, scale_low) = _halves(quotient), _halves(scale)
    error = high * scale_high - product + high * scale_low + low * scale_high + low * scale_low
    lost = (rounded - product - error + (exact - rounded.astype(np.int64))) / scale
    # `lost` was rounded too, by far less than this margin.
    one, other = quotient + lost * (1 - 2**-40), quotient + lost * (1 + 2**-40)
    return np.where(one == other, one, np.nan)


def _halves(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Split floats into two terms of 26 bits, whose products are exact."""
    scaled = values * (2**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high
