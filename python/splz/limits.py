"""The stated limits on input, all far above real use. Exceeding one raises `LimitError`."""

from splz.errors import LimitError

MAX_NODES = 100_000_000
MAX_EDGES = 1_000_000_000

#: Characters in one line of a text file, one CSV field, or one tag or value of GraphML.
MAX_LINE_LENGTH = 16 * 2**20

#: Bytes in one file, after decompression.
MAX_INPUT_BYTES = 64 * 2**30

#: A compressed file may expand by this factor, or to `FREE_EXPANSION_BYTES` if that is more.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 256 * 2**20


def check_count(count: int, limit: int, what: str, place: str | None = None) -> None:
    """Raise `LimitError` if there are more than `limit` of `what`."""
    if count > limit:
        prefix = f"{place}: " if place else ""
        raise LimitError(f"{prefix}{count:,} {what} exceed the limit of {limit:,}")


def check_expansion(stored: int, expanded: int, place: str) -> None:
    """Raise `LimitError` if a file of `stored` bytes may not hold `expanded` bytes."""
    limit = min(MAX_INPUT_BYTES, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * stored))
    if expanded > limit:
        raise LimitError(
            f"{place}: the content exceeds the limit of {limit:,} bytes "
            f"for a file of {stored:,} bytes"
        )
