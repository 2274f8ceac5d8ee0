from pathlib import Path

import pytest
from cli_support import refused, rows, run

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.fixture
def town():
    """A triangle whose short side has a row for each direction, and a dead end."""
    Path("links.csv").write_text("from,to,minutes\n1,2,1\n2,1,1\n1,3,2\n3,2,2\n2,4,1\n")
    Path("nodes.csv").write_text("node_id,x,y\n1,0,0\n2,900,0\n3,450,700\n4,1500,0\n")
    Path("trips.csv").write_text("origin,destination,trips\n1,4,10\n2,1,5\n")
    run("build", "links.csv", "-o", "town.splz", "--directed", "--nodes", "nodes.csv")
    return "town.splz"


def test_the_table_has_the_costs_and_the_messages_name_the_worst(town):
    result = run("closures", town, "trips.csv", "--groups", "both-ways")
    header, *body = rows(result)
    assert header[-3:] == ["extra", "lost", "affected"]
    costs = [list(map(float, row[-3:])) for row in body]
    assert costs == [[30, 5, 15], [30, 5, 15], [0, 0, 0], [0, 0, 0], [0, 10, 10]]
    assert (
        "3 of 5 edges cut trips off when closed; the worst is edge 4, from 2 to 4" in result.stderr
    )


def test_without_trips_it_gives_the_detours(town):
    assert [row[-1] for row in rows(run("closures", town))] == ["detour", "4", *["inf"] * 4]


@pytest.mark.parametrize(
    ("trips", "key"), [(["trips.csv"], "Cuts trips off"), ([], "No way round")]
)
def test_the_map_tells_longer_from_cut_off(town, trips, key, monkeypatch):
    text = pytest.importorskip("matplotlib.text")
    figures = []
    monkeypatch.setattr("splz.outputs.drawing.png", lambda figure: figures.append(figure) or b"")
    run("closures", town, *trips, "-o", "map.png")
    assert key in [label.get_text() for label in figures[0].findobj(text.Text)]


def test_an_edge_per_direction_gets_a_hint(town):
    assert "--groups" not in run("closures", town).stderr
    Path("links.csv").write_text("from,to,minutes\n1,2,1\n2,1,1\n")
    run("build", "links.csv", "-o", town, "--directed")
    assert "--groups both-ways" in run("closures", town).stderr
    assert "--groups" not in run("closures", town, "--groups", "both-ways").stderr


def test_closures_come_on_top_of_closed_edges(town):
    Path("closed.csv").write_text("from,to\n1,3\n")
    assert rows(run("closures", town, "--close", "closed.csv"))[1][-1] == "inf"


def test_mistakes_get_one_line(town):
    assert "no edge attribute 'osm_id'" in refused("closures", town, "--groups", "osm_id")
    assert "input" in refused("closures", town, "trips.csv", "-o", "trips.csv")
