"""Times the build and betweenness with turn rules, beside the same network without them."""

import re
import warnings

import numpy as np
import splz
from harness import duration, interleave, load, machine, network_parser, seconds, section, table
from splz.checking import Judge
from splz.system.resources import size_text

BANNED_SHARE = 0.02


def random_bans(graph: splz.Graph, judge: Judge) -> splz.Graph:
    """Forbid one move, which is no U-turn, at each of a share of the nodes."""
    rng, count = np.random.default_rng(0), graph.node_count
    leaving = judge.matrix[:count, :count]
    entering, moves = leaving.T.tocsr(), []
    for node in rng.permutation(count):
        before, after = (
            m.indices[m.indptr[node] : m.indptr[node + 1]] for m in (entering, leaving)
        )
        if pairs := [(one, node, other) for one in before for other in after if one != other]:
            moves.append(pairs[rng.integers(len(pairs))])
        if len(moves) >= BANNED_SHARE * count:
            break
    columns = graph.nodes[np.transpose(moves)]
    return graph.with_turns(dict(zip(["from_node", "node", "to_node"], columns, strict=True)))


def main() -> None:
    """Run the benchmark."""
    parser = network_parser(__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="the best of so many counts")
    parser.add_argument("--only", default="", help="only the rules whose name has this pattern")
    arguments = parser.parse_args()
    graph = load(arguments)
    judge, u_turn = Judge(graph), 10 * float(np.median(graph.weight))
    banned = random_bans(graph, judge)
    graphs = {
        "None": graph,
        f"A ban at {BANNED_SHARE:.0%} of the nodes": banned,
        "A cost for U-turns": graph.with_turns(u_turn=u_turn),
        "Both": banned.with_turns(u_turn=u_turn),
    }
    graphs = {name: own for name, own in graphs.items() if re.search(arguments.only, name)}
    warnings.filterwarnings("ignore", "routes often tie")
    times, sizes = {name: [] for name in graphs}, {}
    for _ in range(arguments.rounds):
        for name, own in graphs.items():
            build, index = seconds(lambda own=own: splz.build(own))
            sums, _ = seconds(lambda index=index: splz.edge_betweenness(index))
            times[name].append((build, sums))
            sizes[name], simd = index.info["size"], index.info["simd"]
    dijkstra = interleave({"": (lambda i: judge.dijkstra(i * 7919 % graph.node_count), 2)}, 3)[""]
    rows = [
        [
            name,
            *(f"{duration(t)}, {t / dijkstra:.0f}" for t in np.min(own, 0)),
            size_text(sizes[name]),
        ]
        for name, own in times.items()
    ]
    header = ["Rules", "Build, in Dijkstras", "Edge betweenness, in Dijkstras", "File"]
    note = f"A Dijkstra, without rules, takes {duration(dijkstra)}."
    section(graph.description, machine(simd), note, table(header, rows))


if __name__ == "__main__":
    main()
