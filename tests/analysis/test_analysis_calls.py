"""How the analyses are called: arguments, warnings, threads, progress, Ctrl-C and damage."""

import math
import pickle
import time
import warnings
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import splz
from analysis_oracle import DECAYS
from graphs import graph_of, roads, rough_roads, unit_grid
from interruptions import ctrl_c_when
from numpy.testing import assert_allclose, assert_array_equal
from splz import _core

pytestmark = pytest.mark.filterwarnings("ignore:routes often tie")


@pytest.fixture(scope="module")
def line():
    edges = pd.DataFrame({"source": list("abc"), "target": list("bcd"), "weight": [60, 60, 60]})
    return splz.build(edges)


def test_weights_by_id_by_position_or_for_all(line):
    expected = [7, 7, 2, 2]
    for jobs in (
        {"b": 5, "d": 2},
        pd.Series([2, 1, 4], list("dbb")),
        [0, 5, 0, 2],
        pd.Series([0, 5, 0, 2]),
    ):
        assert splz.accessibility(line, jobs).tolist() == expected
    assert splz.accessibility(line, 2).tolist() == [8, 6, 4, 2]
    assert splz.edge_betweenness(line, origins={}).tolist() == [0, 0, 0]


def test_the_shape_follows_the_limits_and_the_sources(line):
    assert splz.accessibility(line, limit=[60]).tolist() == [[2, 2, 2, 1]]
    assert splz.accessibility(line, sources="b") == 3
    assert splz.accessibility(line, sources=[], limit=[1, 2]).shape == (2, 0)
    rows = splz.accessibility(line, sources=["c", "a"], limit=np.array([120, math.inf, 0, 120]))
    assert rows.tolist() == [[2, 3], [2, 4], [1, 1], [2, 3]]
    assert splz.nearest_sites(line, [], 2)[1].tolist() == [[splz.NO_PARENT] * 2] * 4


@pytest.mark.parametrize(
    "limit", [pd.Timedelta(minutes=1), np.timedelta64(1, "m"), timedelta(seconds=60)], ids=repr
)
def test_a_duration_is_seconds_and_none_is_no_limit(line, limit):
    assert line.distances("a", limit=limit).tolist() == [0, 60, math.inf, math.inf]
    assert line.distances("a", limit=None).tolist() == [0, 60, 120, 180]
    assert splz.accessibility(line, limit=[limit, None]).tolist() == [[2, 2, 2, 1], [4, 3, 2, 1]]
    assert line.within("a", limit).nnz == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origins": [1, -2, 1, 1]}, "origins must be .* node 'b' has -2"),
        ({"origins": pd.Series([3, -1], list("cc"))}, "node 'c' has -1"),
        ({"destinations": {"d": math.nan}}, "destinations must be .* node 'd' has nan"),
        ({"destinations": math.inf}, "node 'a' has inf"),
        ({"origins": [1, 2]}, r"origins must have one number per node, shape \(4,\)"),
        ({"origins": {"a": "many"}}, "node 'a': the origins 'many' is not a number"),
        ({"origins": {"z": 1}}, "origins: node 'z' is not in the network"),
        ({"origins": 1e200, "destinations": 1e200}, "too large for a float"),
        ({"limit": -1}, "limit must be"),
        ({"limit": [5, math.nan]}, "limit must be"),
        ({"limit": "5"}, "limit must be"),
        ({"limit": []}, "empty list"),
        ({"decay": "exponential"}, r"splz.decay.exponential\(0.002\)"),
        ({"ties": "all"}, "ties must be"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_arguments_are_named(line, options, message):
    with pytest.raises(splz.Error, match=message):
        splz.edge_betweenness(line, **options)


def test_other_bad_arguments_are_named(line):
    calls = {
        "needs an Index": partial(splz.closeness, graph_of((0, 1, 1))),
        "direction must be": partial(splz.closeness, line, direction="both"),
        "k must be": partial(splz.nearest_sites, line, ["a"], 0),
        "one limit": partial(splz.nearest_sites, line, ["a"], limit=[1, 2]),
        "of memory": partial(splz.nearest_sites, line, ["a"], 10**14),
        "rate of exponential decay": partial(splz.decay.exponential, -1),
        "width of linear decay": partial(splz.decay.linear, 0),
        "sigma of gaussian decay": partial(splz.decay.gaussian, math.nan),
        "KIND:VALUE": partial(splz.decay.parse, "exponential"),
        "not 'cubic'": partial(splz.decay.parse, "cubic:2"),
    }
    for message, call in calls.items():
        with pytest.raises(splz.Error, match=message):
            call()


@pytest.mark.parametrize("name", list(DECAYS)[1:])
def test_a_decay_can_be_called_parsed_and_pickled(name):
    decay, formula = DECAYS[name]
    distances = np.array([0, 0.5, 3, 20])
    assert_allclose(decay([*distances, math.inf]), [*formula(distances), 0])
    assert splz.decay.parse(f"{decay.kind}:{decay.parameter}") == decay
    assert pickle.loads(pickle.dumps(decay)) == decay


def test_common_ties_warn_and_rare_ones_do_not():
    grid, streets = splz.build(unit_grid(6)), splz.build(roads(2000))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(RuntimeWarning, match="ties='split'"):
            splz.betweenness(grid)
        splz.betweenness(grid, ties="split")
        splz.betweenness(grid, limit=1)
        splz.edge_betweenness(streets)


def test_a_bar_shows_only_when_asked_for(line, capsys):
    splz.closeness(line)
    assert capsys.readouterr().err == ""
    splz.closeness(line, progress=True)
    assert "Closeness: 100%" in capsys.readouterr().err


@pytest.mark.parametrize("weights", ["small", "float"])
def test_the_bits_depend_on_neither_threads_nor_simd(weights, tmp_path, monkeypatch):
    graph = rough_roads(1500, weights)
    splz.build(graph, tmp_path / "a.splz")
    jobs, limits = np.random.default_rng(0).random(graph.node_count), [3, 25, math.inf]

    def answers(index):
        for decay in splz.decay.exponential(0.1), splz.decay.power(0.7):
            options = {"limit": limits, "decay": decay}
            yield splz.edge_betweenness(index, origins=jobs, **options)
            yield splz.betweenness(index, origins=jobs * (jobs > 0.9), ties="split", **options)
            yield splz.accessibility(index, jobs, direction="in", **options)
        yield splz.closeness(index, limit=limits)

    found = []
    for level, threads in zip(_core.simd_levels() * 2, [1, 5, 2], strict=False):
        monkeypatch.setenv("SPLZ_SIMD", level)
        found.append(
            [part.tobytes() for part in answers(splz.open(tmp_path / "a.splz", threads=threads))]
        )
    assert all(other == found[0] for other in found[1:])


def test_ctrl_c_stops_an_analysis_and_leaves_the_index_usable():
    index = splz.build(roads(20_000))
    started = time.process_time()
    with ctrl_c_when(lambda: time.process_time() > started + 0.3):
        splz.betweenness(index, ties="split")
    assert splz.accessibility(index, limit=0).sum() >= index.node_count


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("golden/*")), ids=lambda path: path.stem
)
def test_released_files_are_analysed(path):
    index = splz.open(path)
    loads = sum(index.query(source).loads(1) for source in index.nodes)
    assert_array_equal(splz.edge_betweenness(index), loads)
    reached = np.isfinite(index.distances(index.nodes, limit=5)).sum(axis=1)
    assert_array_equal(splz.accessibility(index, limit=5, direction=index.direction), reached)
