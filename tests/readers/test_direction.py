"""Tables give their directions in the ways that routing tools write them."""

import io
from math import inf

import numpy as np
import pandas as pd
import pytest
import splz
from hypothesis import given
from hypothesis import strategies as st
from inputs_support import arcs, edges, lines, write
from scipy.sparse.csgraph import floyd_warshall
from splz import Graph, InputError
from splz.reading import as_graph

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

#: 1 - 2 is two-way, 2 -> 3 is open along its row, and 4 -> 3 against its row.
MIXED = {(1, 2): 40, (2, 1): 40, (2, 3): 25, (4, 3): 7}
ROWS = {(1, 2): 40, (2, 3): 25, (3, 4): 7}
TWO_WAY = ROWS | {(b, a): weight for (a, b), weight in ROWS.items()}


def coded(name, codes, ends="u,v"):
    return "{},{},length / 1,2,{},40 / 2,3,{},25 / 3,4,{},7".format(ends, name, *codes.split(","))


def frame(text):
    return pd.read_csv(io.StringIO(lines(text)))


@pytest.fixture(params=["csv", "frame", "parquet"])
def read(request, tmp_path):
    def read(text, **options):
        if request.param == "frame":
            return Graph.from_edges(frame(text), **{"weight": None, "directed": None} | options)
        if request.param == "csv":
            return splz.read(write(tmp_path / "roads.csv", lines(text)), **options)
        pytest.importorskip("pyarrow")
        frame(text).to_parquet(tmp_path / "roads.parquet")
        return splz.read(tmp_path / "roads.parquet", **options)

    return read


def test_pgrouting(read):
    graph = read("source,target,cost,reverse_cost / 1,2,4,4 / 2,3,5,7 / 3,1,20,-1")
    assert splz.build(graph).pair_distances([2, 3, 1], [1, 2, 3]).tolist() == [4, 7, 9]
    assert "reverse weight reverse_cost; a negative weight closes" in graph.description
    assert graph.edge_count == 3


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        (coded("direction", "0,1,-1", "a_node,b_node"), None),
        (coded("Dir", "0,1,-1", "From ID,To ID"), None),
        (coded("oneway", ",yes,-1"), None),
        (coded("oneway", "no,1,reverse"), None),
        (coded("one_way", "0,1,-1"), None),
        (coded("oneway", "UNKNOWN,YES,REVERSED"), None),
        (coded("Oneway", ",FT,TF", "FNODE_,TNODE_"), None),
        (coded("ONEWAY", "B,FT,TF", "F_JNCTID,T_JNCTID"), None),
        (coded("oneway", "B,F,T"), None),
        (coded("DIR_TRAVEL", "B,F,T", "REF_IN_ID,NREF_IN_ID"), None),
        (coded("direction", "both,forward,backward"), None),
        (coded("directionality", "bothDirections,inDirection,inOppositeDirection"), None),
        ("u,v,cost,reverse_cost / 1,2,40,40 / 2,3,25,-1 / 3,4,-1,7", None),
        ("u,v,cost,reverse_co / 1,2,40,40 / 2,3,25,-1 / 3,4,-1,7", None),
        ("u,v,km,cost,reverse_cost / 1,2,40,1,1 / 2,3,25,2,1000000 / 3,4,7,1000000,3", "km"),
        (
            "source,target,length_m,cost,reverse_cost,one_way"
            " / 1,2,40,1,1,2 / 2,3,25,2,-2,1 / 3,4,7,-3,3,-1",
            "length_m",
        ),
        ("u,v,cost_s,reverse_cost_s / 1,2,40,40 / 2,3,25,-25 / 3,4,-7,7", None),
        ("u,v,FT_Minutes,TF_Minutes / 1,2,40,40 / 2,3,25,-1 / 3,4,-1,7", None),
        ("a,b,Dir,ABTime,BATime / 1,2,0,40,40 / 2,3,1,25,0 / 3,4,-1,0,7", None),
        ("a_node,b_node,direction,time_ab,time_ba / 1,2,0,40,40 / 2,3,1,25, / 3,4,-1,,7", "time"),
        (
            "FROMNODENO,TONODENO,TSYSSET,LENGTH,R_TSYSSET,R_LENGTH"
            " / 1,2,C,40,C,40 / 2,3,C,25,,25 / 3,4,,7,C,7",
            None,
        ),
        (
            "FROMNODENO,TONODENO,TSYSSET,LENGTH"
            " / 1,2,C,40 / 2,1,C,40 / 2,3,C,25 / 3,2,,25 / 3,4,,7 / 4,3,C,7",
            None,
        ),
    ],
)
def test_layouts(read, text, weight):
    graph = read(text, weight=weight)
    assert arcs(graph) == MIXED
    assert "direction by" in graph.description or "reverse weight" in graph.description


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("oneway", "False,True,True"),
        ("oneway", "f,t,t"),
        ("oneway", "N,Y,Y"),
        ("oneway", ",1.0,1.0"),
        ("two_way", "1,0,0"),
        ("isBidirectional", "true,false,false"),
        ("Type", "Undirected,Directed,Directed"),
        ("Dir", "0,1,1"),
    ],
)
def test_flags(read, name, codes):
    for options in ({}, {"directed": name}):
        graph = read(coded(name, codes), **options)
        assert arcs(graph) == ROWS | {(2, 1): 40}
        assert graph.reverse_weight is None
        assert f"direction by column {name}" in graph.description


def test_an_edge_against_its_row_keeps_its_ends(read):
    graph = read("a_node,b_node,direction,distance / 1,2,0,40 / 2,3,-1,25")
    assert edges(graph) == [(1, 2, 40), (2, 3, inf)]
    assert "1 directed and 1 undirected" in graph.description
    assert splz.build(graph).pair_distances([2, 3, 2], [1, 2, 3]).tolist() == [40, 25, inf]


def test_closed_and_implied_directions(read):
    assert arcs(read(coded("oneway", "N,FT,TF"))) == {(2, 3): 25, (4, 3): 7}
    text = "u,v,oneway,junction,length / 1,2,,roundabout,40 / 2,3,,,25 / 3,4,no,roundabout,7"
    assert arcs(read(text)) == ROWS | {(3, 2): 25, (4, 3): 7}
    assert arcs(read(coded("oneway", ",,"))) == TWO_WAY
    text = "u,v,km,cost,reverse_cost / 1,2,40,1,1 / 2,3,25,1,1 / 3,4,7,1,1"
    assert arcs(read(text, weight="km")) == TWO_WAY


def test_gephi(read):
    text = "Source,Target,Type,Weight,length / 1,2,Undirected,1,40 / 2,3,Undirected,1,25"
    with pytest.warns(UserWarning, match="'Weight' is 1 for every edge.*'length'") as caught:
        assert read(text).two_way.all()
    assert caught[0].filename == __file__
    assert splz.build(read(text, weight="length")).distances(3).tolist() == [65, 25, 0]
    assert arcs(read(coded("type", "street,lane,street"))) == ROWS


def test_osmnx_tables(read):
    merged = "u,v,from,to,oneway,length / 1,2,2,1,True,40 / 2,3,3,2,False,25"
    assert arcs(read(merged)) == {(2, 1): 40, (2, 3): 25, (3, 2): 25}
    with pytest.warns(UserWarning, match="'from' and 'to'"):
        read(merged, source="u", target="v")
    with pytest.raises(InputError, match="u/v or from/to"):
        read("u,v,from,to,length / 1,2,Elm,Oak,40")
    graph = read("u,v,oneway,length / 1,2,False,40 / 2,1,False,41 / 2,3,True,25")
    assert edges(graph) == [(1, 2, 40), (2, 1, 41), (2, 3, 25)] and not graph.two_way.any()


def test_real_osmnx_tables_agree(data, tmp_path):
    osmnx = pytest.importorskip("osmnx")
    streets = osmnx.load_graphml(data / "osm/west_oakland.graphml")
    expected = as_graph(streets, weight="length")
    listed = as_graph(osmnx.graph_to_gdfs(streets, nodes=False))
    assert edges(listed) == edges(expected) and not listed.two_way.any()
    merged = osmnx.graph_to_gdfs(osmnx.convert.to_undirected(streets), nodes=False)
    merged.to_csv(tmp_path / "merged.csv")
    assert arcs(splz.read(tmp_path / "merged.csv")) == pytest.approx(arcs(expected))


def test_gmns_with_a_blank_column(tmp_path):
    text = "link_id,from_node_id,to_node_id,directed,dir_flag,length / 1,1,2,,1,40 / 2,2,3,,1,25"
    write(tmp_path / "link.csv", lines(text))
    assert arcs(splz.read(tmp_path)) == {(1, 2): 40, (2, 3): 25}


@pytest.mark.parametrize(
    "text",
    [
        coded("directed", "0,1,1"),
        coded("oneway", "no,yes,-1"),
        "u,v,length,reverse_length / 1,2,40,1 / 2,3,25,1 / 3,4,7,1",
    ],
)
def test_from_edges_keeps_rows_directed_and_warns(text):
    with pytest.warns(UserWarning, match="not used.*directed=None"):
        assert arcs(Graph.from_edges(frame(text), weight="length")) == ROWS
    assert arcs(Graph.from_edges(frame(text), weight="length", directed=True)) == ROWS
    assert arcs(as_graph(frame(text))) != ROWS


@pytest.mark.parametrize(
    "text",
    [
        coded("oneway", "no,yes,-1"),
        coded("direction", "x,y,z"),
        "u,v,cost,reverse_cost / 1,2,40,1 / 2,3,25,-1 / 3,4,7,1",
    ],
)
def test_the_callers_choice_wins(read, text):
    assert arcs(read(text, directed=True)) == ROWS
    assert arcs(read(text, directed=False)) == TWO_WAY


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("direction", "N,S,E"),
        ("direction", "0,1,1"),
        ("oneway", "0,1,2"),
        ("oneway", "F,T,T"),
        ("TrafDir", "T,W,A"),
        ("Fahrtrichtung", "1,2,3"),
        ("lanes_ba", "1,0,2"),
        ("dir_flag", "0,1,-1"),
    ],
)
def test_an_unused_column_gives_a_warning(read, name, codes):
    with pytest.warns(UserWarning, match=f"'{name}' looks like a direction"):
        assert arcs(read(coded(name, codes))) == ROWS
    first = codes.split(",")[0]
    assert read(f"u,v,{name},length / 1,2,{first},40 / 2,1,{first},40").edge_count == 2


def test_doubtful_tables_give_a_warning(read):
    for text, message in [
        ("u,v,oneway,two_way,w / 1,2,yes,1,3", "'two_way' gives others"),
        ("u,v,cost,reverse_cost / 1,2,3,3 / 2,3,4,", "'reverse_cost' is blank in 1 rows"),
        ("u,v,dir,time_ab,time_ba / 1,2,7,3,3", "'dir' looks like a direction"),
        ("u,v,time_ab,time_ba / 1,2,3,0", "'time_ba' is 0 in 1 rows"),
        ("u,v,oneway,w / 1,2,no,1 / 2,1,no,1 / 2,3,no,1", "most streets already have"),
    ]:
        with pytest.warns(UserWarning, match=message):
            read(text)


def test_a_named_reverse_weight(read):
    text = "u,v,up,down,oneway / 1,2,9,4,no / 2,3,5,6,yes"
    expected = {(1, 2): 9, (2, 1): 4, (2, 3): 5}
    options = {"weight": "up", "reverse_weight": "down"}
    assert arcs(read(text, **options)) == expected
    assert arcs(read(text, directed="oneway", **options)) == expected
    assert arcs(read(text, directed=False, **options)) == expected | {(3, 2): 6}
    plain = frame(text).drop(columns="oneway")
    assert arcs(Graph.from_edges(plain, **options)) == expected | {(3, 2): 6}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("u,v,w / 1,2,3", {"reverse_weight": "back"}, "no column 'back'; set reverse_weight"),
        ("u,v,cost,reverse_cost / 1,2,3,x", {}, r"\(1 -> 2\).*reverse_cost value 'x'"),
        ("a,b,dir,time_ab,time_ba / 1,2,0,3, / 2,3,0,1,1", {}, r"\(1 -> 2\).*time_ba.*missing"),
        ("a,b,dir,time_ab,time_ba / 1,2,0,3,", {}, r"\(1 -> 2\).*time_ba.*missing"),
        ("a,b,length,time_ab,time_ba / 1,2,1,2,3", {}, "one of: 'length', 'time_ab'$"),
        (coded("oneway", "0,1,2"), {"directed": "oneway"}, "'oneway' must be.*not '?2"),
    ],
)
def test_faults(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


NODES, WEIGHTS = st.integers(0, 5), st.integers(1, 9)


@given(st.lists(st.tuples(NODES, NODES, st.integers(-1, 1), WEIGHTS, WEIGHTS), max_size=12))
def test_distances_match_floyd_warshall(rows):
    rows = [(0, 1, 0, 3, 4), *rows]
    matrix = np.full((6, 6), inf)
    for a, b, direction, there, back in rows:
        matrix[a, b] = min(matrix[a, b], there if direction >= 0 else inf)
        matrix[b, a] = min(matrix[b, a], back if direction <= 0 else inf)
    links = pd.DataFrame(rows, columns=["a_node", "b_node", "direction", "time_ab", "time_ba"])
    ways = links[["a_node", "b_node"]].assign(
        cost=links.time_ab.where(links.direction >= 0, -1),
        reverse_cost=links.time_ba.where(links.direction <= 0, -1),
    )
    for table in (links, ways):
        graph = Graph.from_edges(table, weight=None, directed=None, nodes=range(6))
        np.testing.assert_array_equal(splz.build(graph).distances(range(6)), floyd_warshall(matrix))
