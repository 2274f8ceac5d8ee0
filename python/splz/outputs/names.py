"""Names of columns and matrices that do not clash."""

from collections.abc import Collection
from typing import Any


def free_name(name: str, taken: Collection[Any]) -> str:
    """Return `name`, or the first of `name_2`, `name_3` and so on that is not taken."""
    numbered = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return next(free for free in (name, *numbered) if free not in taken)
