"""Turns files and objects into networks, trips and points. `splz.reading` is the way in."""
