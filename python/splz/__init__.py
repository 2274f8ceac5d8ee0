"""Every shortest-path tree of a road network, compressed, at close to memcpy speed."""

from splz import datasets
from splz._core import NO_PARENT, __version__
from splz.building import Estimate, build, estimate
from splz.errors import CorruptIndexError, Error, InputError, LimitError, UnknownNodeError
from splz.graph import Graph
from splz.index import Index, open, query
from splz.readers import read
from splz.tree import Tree

__all__ = [
    "NO_PARENT",
    "CorruptIndexError",
    "Error",
    "Estimate",
    "Graph",
    "Index",
    "InputError",
    "LimitError",
    "Tree",
    "UnknownNodeError",
    "__version__",
    "build",
    "datasets",
    "estimate",
    "open",
    "query",
    "read",
]
