"""The ways in: files and other libraries' objects become a `Graph`."""

import os
from typing import Any

from splz.errors import InputError
from splz.graph import Graph
from splz.readers.dimacs import read_dimacs
from splz.readers.files import as_path
from splz.readers.options import Options


def read(path: str | os.PathLike[str], **options: Any) -> Graph:
    """Read a network from a DIMACS file."""
    return read_dimacs(as_path(path), Options(**options))


def as_graph(value: Any, *, weight: str | None = None) -> Graph:
    """Return a Graph for anything that `splz.build` takes."""
    if isinstance(value, str | os.PathLike):
        return read(value, weight=weight)
    if isinstance(value, Graph) or hasattr(value, "tocoo"):
        Options(weight=weight).refuse(f"a {type(value).__name__}, which has its weights", "weight")
        return value if isinstance(value, Graph) else Graph.from_scipy(value)
    raise InputError(f"cannot make a graph from {type(value).__name__}")
