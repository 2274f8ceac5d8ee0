"""Road networks to try splz on."""

from splz.datasets.synthetic import synthetic_roads

__all__ = ["synthetic_roads"]
