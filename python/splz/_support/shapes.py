"""Released pickles of graphs look for `Shapes` here."""

from splz.geo.shapes import Shapes

__all__ = ["Shapes"]
