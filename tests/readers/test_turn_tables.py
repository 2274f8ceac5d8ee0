"""`turns=` in `read`, and the movements of a GMNS folder."""

from importlib.util import find_spec
from math import inf
from pathlib import Path

import pandas as pd
import pytest
import splz
from inputs_support import lines, write
from splz import InputError

pytestmark = [pytest.mark.usefixtures("in_empty_folder"), pytest.mark.filterwarnings("error")]

#: From 1 to 3 is 2 straight through node 2, 7 by way of 4, and 20 by the direct link.
LINKS = (
    "link_id,from_node_id,to_node_id,length,minutes,allowed_uses"
    " / 10,1,2,1,1, / 20,2,3,1,1, / 30,2,4,3,3, / 40,4,3,3,3, / 50,1,3,20,20,"
)
MOVEMENTS = "mvmt_id,node_id,ib_link_id,ob_link_id,penalty,allowed_uses"


def read(turns=None, links=LINKS, name="turns.csv", **options):
    write(Path("link.csv"), lines(links))
    if turns is not None:
        write(Path(name), lines(turns))
    return splz.read(".", **{"turns": name} | options if name == "turns.csv" else options)


def distance(graph, source=1, target=3):
    return splz.build(graph).distances(source, target)


@pytest.mark.parametrize(
    ("turns", "expected"),
    [
        ("from_edge,to_edge / 0,1", 7),
        ("Banned turns / From Edge;To Edge;Cost / 0;1;2,5 / 0;2;", 4.5),
        ("from_link_id,to_link_id,penalty / 10,20,inf / 10,30,1", 8),
        ("ib_link_id,ob_link_id,node_id,minutes / 10,20,2,3", 5),
        ("from_link,via,to_link / 10,,20 / 10,30,40", 20),
        ("from_node,node,to_node / 1,2,3", 7),
        ("from_node,via,to_node,cost / 1,2,3,1", 3),
        ("from_edge,to_edge,from_node,via_node,to_node / 0,1,,, / ,,1,2,4", 20),
        ("$TURN:NO;FROMNODENO;VIANODENO;TONODENO;TSYSSET / 1;1;2;3; / 2;1;2;4;C", 7),
        ("from_edge,to_edge", 2),
        (f"{MOVEMENTS} / 1,2,10,30,,", 7),
    ],
)
def test_tables_of_turns(turns, expected):
    assert distance(read(turns)) == expected
    if ";" not in turns:
        assert distance(splz.read(".", turns=pd.read_csv("turns.csv"))) == expected


def test_a_graphs_turns_are_read_back():
    graph = read("from_link,via,to_link,cost / 10,,20, / 10,30,40,2.5")
    graph.turns.to_csv("again.csv")
    forms = ["again.csv", graph.turns]
    if find_spec("pyarrow"):
        graph.turns.to_parquet("again.parquet")
        forms.append("again.parquet")
    for turns in forms:
        pd.testing.assert_frame_equal(splz.read(".", turns=turns).turns, graph.turns)


def test_both_directions_of_a_link_may_share_its_id():
    links = LINKS + " / 10,2,1,1,1, / 20,3,2,1,1,"
    graph = read("from_link,to_link,node / 10,20,", links)
    assert [distance(graph), distance(graph, 3, 1)] == [7, 2]
    assert graph.turns[["from_edge", "node", "to_edge"]].to_numpy().tolist() == [[0, 2, 1]]
    with pytest.raises(InputError, match="line 2: the second link does not lead on"):
        read("from_link,to_link,node / 10,20,3", links)


@pytest.mark.parametrize(
    ("turns", "message"),
    [
        ("from_edge,to_edge / 0,1 / 0,9", "line 3 has the to_edge 9"),
        ("from_link,to_link / 10,20 /  / 10,99", "line 4: the network has no edge with to_link 99"),
        ("from_link,via,to_link / 10,77,40", "line 2: the network has no edge with via 77"),
        ("from_link,to_link / 10,20 / 10,40", "line 3: edge 3 .* does not lead on"),
        ("from_edge,to_edge,cost / 0,1,-1", "line 2 has the cost -1"),
        ("from_node,node,to_node / 1,2,1", "line 2: no edge leads from node 2 to node 1"),
        ("from_edge,to_edge,time,length / 0,1,1,1", "call one of 'time', 'length' 'cost'"),
        ("a,b / 0,1", "a table of turns has the columns"),
    ],
)
def test_faults_name_their_line(turns, message):
    with pytest.raises(InputError, match=rf"turns\.csv.*{message}"):
        read(turns)


def test_rows_without_costs_are_bans_whatever_else_they_say():
    with pytest.warns(UserWarning, match="each row forbids its turn, whatever 'allowed' may say"):
        assert distance(read("turn_id,from_edge,to_edge,allowed / 1,0,1,1")) == 7
    assert distance(read("turn_id,from_edge,to_edge,note / 1,0,1,works")) == 7


def test_a_node_with_a_thousands_separator_is_not_another_node():
    with pytest.raises(InputError, match=r"line 2: the node id '1\.000' seems to have a thousands"):
        read("from_node;node;to_node / 1.000;2;3")


def test_link_ids_need_their_attribute():
    with pytest.raises(InputError, match=r"needs one attribute of link ids.*set attributes"):
        read("from_link,to_link / 10,20", attributes=[])


def movements(rows, **options):
    return read(f"{MOVEMENTS} / {rows}", name="movement.csv", **options)


def test_a_node_with_movements_allows_no_other_turn():
    # Node 4 has none, and so allows all.
    assert distance(movements("1,2,10,30,,", attributes=[])) == 7
    assert distance(splz.read(".", turns="movement.csv")) == 7
    assert distance(splz.read(".", turns=False)) == 2
    assert distance(movements("1,2,10,30,, / 2,2,10,20,,")) == 2


def test_a_movement_that_leads_nowhere_does_not_keep_its_folder_from_being_read():
    with pytest.warns(UserWarning, match="line 3: its links do not .* 1 of 2 movements"):
        assert distance(movements("1,2,10,30,, / 2,2,10,40,,")) == 7
    with pytest.raises(InputError, match="line 3: its links do not"):
        splz.read(".", turns="movement.csv")


def test_penalties_are_seconds():
    rows = "1,2,10,20,90, / 2,2,10,20,30, / 3,2,10,30,,"
    assert distance(movements(rows, weight="minutes")) == 2.5
    assert distance(splz.read(".", weight="minutes", turns="movement.csv")) == 2.5
    with pytest.warns(UserWarning, match="penalties are seconds, and are left out"):
        assert distance(movements(rows)) == 2


def test_movements_follow_the_mode():
    links = LINKS + " / 60,5,2,1,1,bike / 70,2,6,1,1,bike"
    graphs = {
        mode: movements("1,2,10,20,,bike / 2,2,10,30,,", links=links, mode=mode)
        for mode in ("drive", "bike", "walk")
    }
    assert [distance(graph) for graph in graphs.values()] == [7, 2, 2]
    # Off-road links join each other without a movement, but not the roads.
    assert [distance(graphs["bike"], 5, 6), distance(graphs["bike"], 5, 3)] == [2, inf]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2,10,99,,", "no edge with ob_link_id 99"),
        ("1,4,10,30,,", "its links do not lead into and out of node 4"),
        ("1,2,10,30,-5,", "the penalty -5 is negative"),
    ],
)
def test_faulty_movements(rows, message):
    with pytest.raises(InputError, match=rf"movement\.csv, line 2.*{message}.*turns=False"):
        movements(rows)
