"""Every shortest-path tree of a road network, compressed, at close to memcpy speed."""

from splz import datasets
from splz.errors import CorruptIndexError, Error, InputError, LimitError, UnknownNodeError
from splz.graph import Graph
from splz.readers import read

__all__ = [
    "CorruptIndexError",
    "Error",
    "Graph",
    "InputError",
    "LimitError",
    "UnknownNodeError",
    "datasets",
    "read",
]
