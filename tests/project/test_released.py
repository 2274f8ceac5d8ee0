"""What released programs and pickles rely on. Add to these lists, and never take from them.

The files in `released/` are never made again. Commit 4ad08df wrote `interface.json`,
`decay.pickle`, `parallel.splz` and those named after a village, and commit 4bbe0b8 the others.
"""

import inspect
import json
import pickle
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
import splz
from splz.cli import main

FOLDER = Path(__file__).parents[1] / "released"

#: The optional arguments that `test_public_api.py` leaves out.
KEYWORDS = {
    "read": "source=None, target=None, node_id=None, x=None, y=None, crs=None, no_through=None, "
    "encoding=None, delimiter=None, decimal=None, columns=None",
    "Graph": "directed=True, no_through=None, coords=None, crs=None, edge_keys=None, "
    "origin='arrays'",
    "Graph.from_arrays": "crs=None",
    "Graph.from_edges": "node_id=None, x=None, y=None, crs=None",
    "Graph.from_networkx": "no_through=None, x=None, y=None, crs=None",
    "Graph.from_scipy": "no_through=None, crs=None",
    "Tree.plot": "demand=1, target=None, ax=None, cmap=None, title=None, label='Distance'",
    "datasets.dimacs": "cache=None, url='http://www.diag.uniroma1.it/challenge9/data/USA-road-d/'",
}
MEMBERS = {
    "graph": "coords crs describe_edge description edge_count edge_keys geographic head ids "
    "no_through node_count nodes tail two_way weight",
    "index": "coords crs direction edge_count file geographic ids info node_count nodes",
    "tree": "distances edges index predecessors slots source",
    "ids": "array find first is_text offset parse position positions range take",
    "estimate": "len_to_dic region_factor seconds size",
    "limits": "FREE_EXPANSION_BYTES MAX_EDGES MAX_EXPANSION MAX_INPUT_BYTES MAX_LINE_LENGTH "
    "MAX_NODES",
}
INFO = "path format_version nodes helper_nodes edges regions key_bits size sizes ratio options simd"
NETWORK_FLAGS = (
    "--weight --format --directed --undirected --directed-column --source --target --nodes "
    "--no-nodes --node-id --x --y --crs --no-through --encoding --delimiter --decimal --columns "
    "--direction --codec --engine --partition --region-factor --len-to-dic --max-size --window "
    "--seed --threads"
)
FLAGS = {
    "build": f"{NETWORK_FLAGS} -o --output --scheduler --progress --no-progress",
    "demo": "--nodes --seed --threads",
    "estimate": f"{NETWORK_FLAGS} --json",
    "info": "--json",
    "matrix": "--sources --targets -o --output --format --limit --dtype --source-column "
    "--target-column --encoding --threads --progress --no-progress",
    "query": "--to -o --output --format --array",
    "verify": "--threads",
}
INTERFACE = json.loads((FOLDER / "interface.json").read_text())


def load(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", KEYWORDS)
def test_keywords_keep_their_defaults(name):
    pinned = eval(f"dict({KEYWORDS[name]})")
    found = inspect.signature(attrgetter(name)(splz)).parameters
    assert {keyword: found[keyword].default for keyword in pinned} == pinned


def test_members_stay():
    graph = splz.Graph.from_arrays([0], [1], [1])
    index = splz.build(graph)
    owners = {"graph": graph, "index": index, "tree": index.query(0), "ids": index.ids}
    owners |= {"estimate": splz.estimate(graph), "limits": splz.limits}
    for owner, names in MEMBERS.items():
        assert [name for name in names.split() if not hasattr(owners[owner], name)] == []
    assert set(INFO.split()) <= set(index.info)


@pytest.mark.parametrize("command", FLAGS)
def test_flags_stay(command):
    params = main.commands[command].params
    found = {flag for param in params for flag in param.opts + param.secondary_opts}
    assert set(FLAGS[command].split()) - found == set()


def test_pickled_graphs_load_and_build():
    assert splz.build(load("graph-range")).distances(0).tolist() == [0, 1, 2]
    graph = load("graph-text")
    assert (graph.nodes.tolist(), graph.crs) == (list("abcde"), "EPSG:4326")
    assert graph.two_way.tolist() == [False, True, False, False, True]
    assert not graph.weight.flags.writeable
    assert splz.build(graph).distances("a").tolist() == [0, 1, 3, 6, 6.5]


def test_a_pickled_index_in_memory_loads():
    index = load("index-in-memory")
    index.verify()
    assert index.path("a", "e").tolist() == list("abcde")
    assert index.coords[1].tolist() == [7.2, 43.3]


def test_a_pickled_index_on_disk_loads(monkeypatch):
    monkeypatch.chdir(FOLDER)
    index = load("index-on-disk")
    assert (index.file.name, index.direction) == ("mapped.splz", "in")
    assert index.distances("e").tolist() == [6.5, 5.5, 3.5, 0.5, 0]


def test_pickled_trees_and_estimates_load():
    assert load("tree").distances.tolist() == [0, 1, 3, 6, 6.5]
    assert isinstance(load("estimate"), splz.Estimate)


@pytest.mark.parametrize("name", INTERFACE["calls"])
def test_calls_keep_their_arguments(name):
    pinned = eval(f"lambda {INTERFACE['calls'][name]}: 0", {"inf": np.inf, "float64": np.float64})
    expected, found = (inspect.signature(f).parameters for f in (pinned, attrgetter(name)(splz)))
    bare = [own.replace(annotation=own.empty) for own in found.values()]
    assert [own for own in bare if own.name in expected] == list(expected.values())
    added = [own for own in bare if own.name not in expected]
    assert all(own.kind is own.KEYWORD_ONLY and own.default is not own.empty for own in added)


def test_every_released_flag_and_member_stays():
    for command, flags in INTERFACE["flags"].items():
        params = main.commands[command].params
        assert set(flags.split()) <= {f for own in params for f in own.opts + own.secondary_opts}
    index = splz.build(load("village-graph"))
    found = {"graph": dir(index.graph), "index": dir(index), "tree": dir(index.query("a"))}
    for owner, names in INTERFACE["members"].items():
        assert set(names.split()) <= set(found.get(owner, index.info))


def test_attributes_and_shapes_open_whole():
    indexes = splz.open(FOLDER / "village.splz"), load("village-index")
    for index in *indexes, splz.build(load("village-graph").with_turns(u_turn=1)):
        index.verify()
        assert index.edge_frame()["name"].fillna("").tolist() == ["Straße", "", "Quay", "Quay"]
        assert index.skim("km", "a", "b") == 1.25
        assert index._stored.edges.shapes.xy.tolist() == [
            [7.15, 43.09],
            [7.17, 43.21],
            [7.13, 43.21],
        ]
        assert (index.info["weight"], index.info["credit"]) == ("minutes", "© The parish")
    sums = [splz.accessibility(index, decay=d) for d in (load("decay"), splz.decay.gaussian(3))]
    assert sums[0].tolist() == sums[1].tolist()
