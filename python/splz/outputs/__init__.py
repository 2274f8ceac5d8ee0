"""Results as data frames, files and maps.

`frames` and `place_frames` make tables of nodes, edges and places. `tables`, `geojson`, `layers`
and `omx` encode them, and `destination` writes a file that appears only when it is whole.
`tree_map` and `value_map` draw: `scales` turn values into shades, `map_layers` draws those, `marks`
what has no shade, and `drawing` holds what all share.
"""

from splz.outputs.matrices import write_matrices
from splz.outputs.places import write_places
from splz.outputs.tables_of_values import write_edges, write_nodes
from splz.outputs.trees import write_tree

__all__ = ["write_edges", "write_matrices", "write_nodes", "write_places", "write_tree"]
