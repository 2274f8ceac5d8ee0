"""How alike two trees are, against the hops between their sources."""

import numpy as np
import splz

HOPS = (1, 2, 5, 10, 20, 50, 100, 200, 500)
SOURCES = 200


def similarities(index: splz.Index) -> dict[int, np.ndarray]:
    """Return per hop count, for random pairs, the share of one tree's edges that the other has.

    The second source is a random node whose shortest path from the first has that many edges.
    """
    rng, ones = np.random.default_rng(2), np.ones(index.edge_count)
    shares: dict[int, list[float]] = {hops: [] for hops in HOPS}
    for source in rng.choice(index.nodes, SOURCES):
        tree = index.query(source)
        depth, has_parent = tree.accumulate(ones), tree.predecessors != splz.NO_PARENT
        for hops, found in shares.items():
            if len(candidates := index.nodes[depth == hops]):
                common = index.predecessors(rng.choice(candidates)) == tree.predecessors
                found.append(np.count_nonzero(common & has_parent) / np.count_nonzero(has_parent))
    return {hops: np.array(found) for hops, found in shares.items() if found}
