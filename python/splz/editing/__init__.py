"""Finds and adds edges by their shapes. It stands above the readers, which it uses for new edges.

`geometries` takes what the user hands over, `adding` reads it as a network of its own, and
`joining` ties that to the old one. The change itself is made by `splz.network.edits`.
"""
