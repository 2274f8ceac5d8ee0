"""Partitions, estimates and `max_size`."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
import splz
from graphs import CODECS, awkward, file_bytes, graph_of, roads, rough_roads
from numpy.testing import assert_array_equal
from splz.building import planning


def assert_same_trees(graph, **options):
    index = splz.build(graph, **options)
    assert_array_equal(index.predecessors(graph.nodes), splz.build(graph).predecessors(graph.nodes))
    return index


def with_coords(graph, coords):
    return splz.Graph.from_arrays(
        graph.tail, graph.head, graph.weight, directed=~graph.two_way, coords=coords
    )


@pytest.mark.parametrize("region_factor", [0.5, 2])
@pytest.mark.parametrize("partition", ["metis", "kmeans"])
def test_there_are_about_c_root_n_regions(partition, region_factor):
    index = assert_same_trees(roads(1600), partition=partition, region_factor=region_factor)
    assert index.info["regions"] == pytest.approx(region_factor * 40, abs=3)


def test_the_papers_settings_are_reproducible(tmp_path):
    graph = rough_roads(1500)
    options = {"codec": "lz", "partition": "kmeans", "region_factor": 1, "len_to_dic": math.inf}
    assert_same_trees(graph, engine="phast", **options)
    once = file_bytes(graph, tmp_path, threads=1, **options)
    assert file_bytes(graph, tmp_path, threads=3, **options) == once


@pytest.mark.parametrize("located", [1, 5, 300])
def test_kmeans_places_nodes_without_coordinates(located):
    graph = rough_roads(600)
    coords = graph.coords.copy()
    coords[np.random.default_rng(0).permutation(600)[located:]] = np.nan
    assert_same_trees(with_coords(graph, coords), partition="kmeans")


def test_kmeans_takes_nodes_that_share_one_place():
    assert_same_trees(with_coords(roads(600), np.ones((600, 2))), partition="kmeans")


@pytest.mark.parametrize("labels", [[-5, 70, 2**40], ["west", "east", "north"], [0.5, 1.5, 2.5]])
def test_own_labels(labels):
    graph = graph_of(*((node, (node + 1) % 30, 1) for node in range(30)))
    index = assert_same_trees(graph, partition=labels * 10)
    assert (index.info["regions"], index.info["options"]["partition"]) == (3, "labels")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"partition": "kmeans"}, "needs node coordinates"),
        ({"partition": [0, 1]}, "one label per node"),
        ({"partition": {0: "west", 1: "east"}}, "not a dict"),
        ({"partition": "grid"}, "partition.*metis"),
        ({"direction": "both"}, "direction"),
        ({"codec": "zip"}, "codec"),
        ({"engine": None}, "engine"),
        ({"region_factor": 0}, "region_factor"),
        ({"region_factor": math.nan}, "region_factor"),
        ({"len_to_dic": 0}, "len_to_dic"),
        ({"len_to_dic": 1.5}, "len_to_dic"),
        ({"max_size": "lots"}, "max_size"),
        ({"threads": 0}, "threads"),
        ({"executor": "dask"}, "executor"),
        ({"seed": -1}, "seed"),
    ],
    ids=str,
)
@pytest.mark.parametrize("call", [splz.build, splz.estimate])
def test_bad_options_are_named(call, options, message):
    with pytest.raises(splz.InputError, match=message):
        call(awkward("ties"), **options)


@pytest.mark.parametrize("options", [{}, {"codec": "lz", "len_to_dic": math.inf}], ids=str)
def test_a_small_graph_is_estimated_closely(options):
    size = splz.build(roads(3000), **options).info["size"]
    assert size <= splz.estimate(roads(3000), **options).size <= 1.02 * size


def test_a_sampled_estimate_is_within_a_quarter():
    graph = roads(30_000)
    estimate = splz.estimate(graph, region_factor=1)
    info = splz.build(graph, region_factor=1).info
    assert estimate.size == pytest.approx(info["size"], rel=0.25)
    assert estimate.len_to_dic == info["options"]["len_to_dic"]
    assert estimate.seconds > 0


def test_bremens_estimate_is_within_a_quarter_and_its_file_is_small(data):
    graph = splz.read(data / "osm/bremen_time.gr.gz")
    estimate, size = splz.estimate(graph), splz.build(graph).info["size"]
    assert estimate.size == pytest.approx(size, rel=0.25)
    assert size <= 12e6


@pytest.mark.parametrize(
    ("estimated", "built"),
    [
        ({}, {}),
        ({"direction": "in"}, {}),
        ({"seed": 1, "codec": "lz"}, {}),
        ({"partition": np.arange(600) % 2}, {"partition": np.arange(600) // 100}),
    ],
)
def test_an_earlier_estimate_does_not_change_the_file(tmp_path, estimated, built):
    graph = rough_roads(600)
    expected = file_bytes(graph, tmp_path, **built)
    splz.estimate(graph, **estimated)
    assert file_bytes(graph, tmp_path, **built) == expected


def smallest_size(graph, **options):
    with pytest.raises(splz.LimitError, match="smallest") as refusal:
        splz.build(graph, max_size="1kB", **options)
    return int(re.search(r"\(([\d,]+) bytes\)", str(refusal.value))[1].replace(",", ""))


@pytest.mark.parametrize("codec", CODECS)
def test_max_size_holds_from_the_size_that_a_refusal_names(tmp_path, codec):
    graph = roads(2000)
    smallest = smallest_size(graph, codec=codec, path=tmp_path / "refused.splz")
    assert not list(tmp_path.iterdir())
    sizes = []
    for max_size in smallest, int(1.3 * smallest), 100 * smallest:
        sizes.append(len(file_bytes(graph, tmp_path, codec=codec, max_size=max_size)))
        assert sizes[-1] <= max_size
    assert sizes[0] < sizes[-1], "spare room should buy shorter chains"


def test_max_size_leaves_given_settings_alone():
    options = splz.build(roads(600), max_size="1 GiB", len_to_dic=3, region_factor=2).info[
        "options"
    ]
    assert (options["len_to_dic"], options["region_factor"]) == (3, 2)


def test_max_size_holds_when_the_sample_misleads(tmp_path, monkeypatch):
    graph, sample_cost = roads(2000), planning.sample_cost
    smallest = smallest_size(graph)

    def too_hopeful(*arguments):
        cost = sample_cost(*arguments)
        return replace(cost, size=cost.size / 10)

    monkeypatch.setattr(planning, "sample_cost", too_hopeful)
    assert len(file_bytes(graph, tmp_path, max_size=smallest)) <= smallest
    with pytest.raises(splz.LimitError, match="turned out larger"):
        splz.build(graph, tmp_path / "over.splz", max_size=int(0.95 * smallest))
    assert not list(tmp_path.iterdir())


def test_progress_is_shown_on_request_and_only_on_stderr(capsys):
    splz.build(roads(600))
    assert capsys.readouterr() == ("", "")
    splz.build(roads(600), progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "100%" in err
