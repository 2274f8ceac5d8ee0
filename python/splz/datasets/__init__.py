"""Road networks to try splz on."""

from splz.datasets.challenge import dimacs
from splz.datasets.synthetic import synthetic_roads

__all__ = ["dimacs", "synthetic_roads"]
