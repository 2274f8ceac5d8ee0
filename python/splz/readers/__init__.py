"""Reads networks, trips, points, turns, and lists of nodes or edges.

Every table passes four steps, whatever it holds:

1. `opening` makes a `Table` of a file or a data frame. Its rows know their places, for messages.
2. `dialects` tells which tools' conventions apply. Each is a row of data.
3. `schema`, with `direction` and `attributes`, gives each column its role.
4. `assemble` makes a graph; `trips`, `lists` and `turns` make the rest.

For a network, `detect` picks a module of `formats`, and `objects` takes what is already in memory.
"""
