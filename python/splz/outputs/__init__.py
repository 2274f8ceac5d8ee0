"""Results as data frames, files and maps.

`frames` makes tables of nodes and edges. `tables`, `geojson` and `layers` encode them, and
`destination` writes a file that appears only when it is whole. `tree_map` and `value_map` draw,
with what `drawing` and `scales` share.
"""

from splz.outputs.matrices import write_matrices
from splz.outputs.tables_of_values import write_edges, write_nodes
from splz.outputs.trees import write_tree

__all__ = ["write_edges", "write_matrices", "write_nodes", "write_tree"]
