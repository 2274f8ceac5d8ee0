"""Coordinates, reference systems and shapes."""
