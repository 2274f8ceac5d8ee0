"""What the caller said about an input."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from splz.errors import InputError
from splz.values.conversion import show


class _Unstated(str):
    """Equals its text, but tells a default apart from the same word of the caller's."""

    __slots__ = ()


#: A map is then read for driving, and a table for everyone.
UNSTATED_MODE: str = _Unstated("drive")


@dataclass(frozen=True, kw_only=True, eq=False)
class ReadOptions:
    """The options of `splz.read`, which describes them. None leaves the choice to the reader."""

    weight: str | int | None = None
    nodes: Any = None
    directed: bool | str | None = None
    source: str | None = None
    target: str | None = None
    node_id: str | None = None
    x: str | None = None
    y: str | None = None
    crs: object = None
    no_through: Any = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    columns: Sequence[str] | None = None
    reverse_weight: str | None = None
    attributes: Sequence[str] | None = None
    layer: str | int | None = None
    tolerance: float = 0
    mode: str = UNSTATED_MODE
    simplify: bool = True
    bbox: Sequence[float] | None = None
    speeds: Mapping[str, float] | float | None = None
    turns: Any = True
    delays: bool | Mapping[str, Any] = False
    #: What `Graph.from_edges` does by default: each row is one-way, whatever the columns say.
    rows_are_directed: bool = False

    def __post_init__(self) -> None:
        for name in ("weight", "reverse_weight", "source", "target", "node_id", "x", "y"):
            value = getattr(self, name)
            # A tuple is the name of a column under a header of several rows.
            if value is not None and not isinstance(value, str | Number | tuple):
                raise InputError(
                    f"{name} must be the name of a column, not {type(value).__name__}"
                    + ("; Graph.with_weights takes a value per edge" if name == "weight" else "")
                )
        if isinstance(self.directed, Number | np.bool_) and self.directed in (0, 1):
            vars(self)["directed"] = bool(self.directed)
        if self.turns is None or isinstance(self.turns, np.bool_):
            vars(self)["turns"] = self.turns is None or bool(self.turns)
        if self.attributes is not None and not isinstance(self.attributes, Iterable):
            raise InputError(f"attributes must be a list of names, not {show(self.attributes)}")
        if self.attributes is not None and not isinstance(self.attributes, str):
            vars(self)["attributes"] = list(self.attributes)
        if isinstance(self.columns, str):
            raise InputError(f"columns must be a list of names, not the text {self.columns!r}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"delimiter must be one character such as ';', not {self.delimiter!r}")

    def refuse(self, kind: str, *names: str) -> None:
        """Raise if one of the named options is set, rather than ignore it."""
        for name in names:
            value, default = getattr(self, name), getattr(ReadOptions, name)
            if value is not default and not (np.isscalar(value) and value == default):
                raise InputError(f"{name}={show(value)} does not apply to {kind}; leave it out")

    def refuse_flags_per_edge(self) -> None:
        """Raise if `directed` is an array, where the order of the edges is not the caller's."""
        if not isinstance(self.directed, bool | str | None):
            raise InputError(
                "directed must be True, False or the name of a column, "
                f"not {type(self.directed).__name__}"
            )
