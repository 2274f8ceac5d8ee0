"""Files without trees or with turn rules stay readable, as docs/format.md describes them.

The golden files are never rebuilt.
"""

import contextlib
import hashlib
from pathlib import Path

import numpy as np
import pytest
import splz
from format_reader import NO_TREES, TURNS, IndexFile, sealed
from graphs import awkward, file_bytes
from numpy.testing import assert_array_equal
from turn_oracle import TurnOracle, ruled

from stored.test_damage import ASKS
from stored.test_format import FLOATS, TEXT, assert_reader_agrees

FOLDER = Path(__file__).parents[1] / "golden_2"
SHA256 = {
    "no-trees": "d655bfb5afbacdb430629dd1d05e40a4e59b229550f0c85f2ad22ff3a757106a",
    "turns": "3fbfa137f4f09df74111a42341492e24952e0b28233d699fb1763223376a1bc4",
    "turns-in-lz": "66dd61952c9dae9c95428e0d7768e1e81f2d2fa5765cefa6f5844c3b7024ce4e",
    "turns-no-trees": "65ead6b5e08d56384f0b8d3b465ab3a383bff204323b6ac40821a9faafa1266b",
}
RULES = [
    {"from_edge": 0, "to_edge": 1},
    {"from_edge": 1, "via": [2, 3], "to_edge": 4, "cost": 2},
    {"from_edge": 2, "to_edge": 3, "cost": 0.5},
]
#: Per file: its graph, the options of its build, and its features.
GOLDEN = {
    "no-trees": (TEXT, {"trees": False}, NO_TREES),
    "turns": (TEXT.with_turns(RULES), {}, TURNS),
    "turns-in-lz": (TEXT.with_turns(RULES, u_turn=3), {"direction": "in", "codec": "lz"}, TURNS),
    "turns-no-trees": (FLOATS.with_turns(RULES, u_turn=np.inf), {"trees": False}, TURNS | NO_TREES),
}


def assert_edges_are_documented(file, graph):
    back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
    pairs = zip(graph.weight, np.where(graph.two_way, back, None), strict=True)
    assert file.weights() == (graph.no_through.tolist(), list(pairs))
    if graph.turn_rules:
        rules = [
            (graph.ids.position(rule.node), [rule.from_edge, *rule.via, rule.to_edge], rule.cost)
            for rule in graph.turns.itertuples()
        ]
        assert file.turns() == (graph.u_turn, rules)


def test_the_golden_files_are_unchanged():
    found = {path.stem: hashlib.sha256(path.read_bytes()).hexdigest() for path in FOLDER.iterdir()}
    assert found == SHA256


@pytest.mark.parametrize("name", GOLDEN)
def test_golden_files_open_and_are_as_documented(name):
    (graph, _, features), path = GOLDEN[name], FOLDER / f"{name}.splz"
    index, file = splz.open(path), IndexFile(path.read_bytes())
    index.verify()
    assert (file.version, index.info["format_version"], file.features) == (2, 2, features)
    assert_edges_are_documented(file, graph)
    truth = TurnOracle(graph).distances()
    for own in index, index.with_weights({}), splz.build(index.graph, direction=index.direction):
        found = own.distances(graph.nodes)
        np.testing.assert_allclose(found if index.direction == "out" else found.T, truth)
    if not features & NO_TREES:
        assert_reader_agrees(file, index, range(file.user_count))


@pytest.mark.parametrize("direction", ["out", "in"])
def test_the_documented_reader_gives_new_files_their_edges(tmp_path, direction):
    for graph in awkward("mixed", "float"), awkward("parallel", "huge"), *map(ruled, range(8)):
        file = IndexFile(file_bytes(graph, tmp_path, direction=direction))
        assert_edges_are_documented(file, graph)


def test_only_a_file_that_an_older_splz_would_misread_says_version_2():
    assert splz.build(TEXT).info["format_version"] == 1
    assert splz.build(TEXT).with_weights({}).info["format_version"] == 2


def test_an_unknown_feature_is_refused(tmp_path):
    (path := tmp_path / "a.splz").write_bytes(sealed((FOLDER / "turns.splz").read_bytes(), 2, 6))
    with pytest.raises(splz.CorruptIndexError, match=r"newer.*upgrade"):
        splz.open(path)


def test_a_file_without_weights_gives_a_scenario_with_a_warning():
    index = splz.open(FOLDER.parent / "released" / "village.splz")
    with pytest.warns(match="earlier splz.*build it again"):
        scenario = index.with_weights({0: np.inf})
    assert scenario.distances("b").tolist() == [np.inf, 0, 2, 6]
    assert_array_equal(index.graph.reverse_weight, [1.5, 2.25, 3, 4])
    assert index.graph.two_way.tolist() == [True, True, False, True]


@pytest.mark.parametrize("name", ["released/parallel.splz", "golden/patch-text.splz"])
def test_a_file_that_lacks_an_edge_says_so_and_stays_usable(name):
    index = splz.open(FOLDER.parent / name)
    for ask in lambda: index.graph, lambda: index.with_weights({0: 1}):
        with pytest.raises(splz.InputError, match=r"earlier splz.*lacks \d+.*build it again"):
            ask()
    assert index.distances(index.nodes[0], index.nodes[0]) == 0


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("trees", [True, False])
def test_nonsense_under_valid_checksums_never_crashes(tmp_path, trees):
    whole = file_bytes(ruled(3, u_turn=2), tmp_path, trees=trees)
    rng, path, refused = np.random.default_rng(0), tmp_path / "forged.splz", 0
    asks = [*ASKS[3:], lambda index: index.with_weights({0: 1}).distances(index.nodes)]
    for at in rng.integers(64, IndexFile(whole).spans["turns"][1], 150):
        content = bytearray(whole)
        content[at] = rng.choice([content[at] ^ 1, content[at] ^ 0x10, rng.integers(128)])
        path.unlink(missing_ok=True)
        path.write_bytes(sealed(content))
        answers = 0
        with contextlib.suppress(splz.CorruptIndexError), splz.open(path, threads=1) as index:
            for ask in asks:
                with contextlib.suppress(splz.CorruptIndexError, splz.InputError):
                    ask(index)
                    answers += 1
        refused += answers < len(asks)
    assert refused > 30
