"""Each tool's tables mean the same as CSV, as a data frame and as a layer."""

import io
from math import inf
from pathlib import Path

import pandas as pd
import pytest
import splz
from inputs_support import arcs, lines, write
from splz import Graph, InputError
from splz.readers.dialects import DIALECTS, DIRECTION, MODES, ONE_WAY, PLAIN, TWO_WAY

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

GMNS = "link_id,from_node_id,to_node_id,length,allowed_uses / 1,1,2,100,walk;bike / 2,1,2,400,auto"
AEQUILIBRAE = "a_node,b_node,direction,distance,modes / 1,2,0,100,w / 1,2,0,400,cw"
VISUM = "FROMNODENO;TONODENO;TSYSSET;LENGTH / 1;2;W;0.1km / 1;2;C,W;0.4km"


@pytest.fixture(params=["csv", "frame", "layer"])
def read(request, tmp_path):
    def read(text, weight=None, **options):
        if request.param == "csv":
            return splz.read(write(tmp_path / "roads.csv", lines(text)), weight=weight, **options)
        frame = pd.read_csv(io.StringIO(lines(text)), sep=";" if ";" in text[:20] else ",")
        if request.param == "frame":
            return Graph.from_edges(frame, **{"weight": weight, "directed": None} | options)
        geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
        ends = frame.iloc[:, 1:3] if text.startswith(("link_id", "edge_id")) else frame.iloc[:, :2]
        shapes = [shapely.LineString([(a, a * a), (b, b * b)]) for a, b in ends.to_numpy()]
        # A layer's default weight is the length of its lines.
        usual = "length", "laenge", "distance", "cost_s"
        weight = weight or next(name for name in frame if name.lower() in usual)
        layer = geopandas.GeoDataFrame(frame, geometry=shapes, crs=32633)
        return Graph.from_lines(layer, weight=weight, **options)

    return read


def distance(graph, source, target):
    return splz.build(graph).distances(source, target)


@pytest.mark.parametrize(
    ("text", "own_code", "short", "long"),
    [
        (GMNS, "truck", 100, 400),
        (GMNS.replace("auto", "drive").replace("walk", "foot"), "Drive", 100, 400),
        (AEQUILIBRAE, "c", 100, 400),
        (VISUM, "C", 0.1, 0.4),
        ("VONKNOTNR;NACHKNOTNR;VSYSSET;LAENGE / 1;2;F;0,1km / 1;2;P,F;0,4km", "P", 0.1, 0.4),
        ("REF_IN_ID,NREF_IN_ID,length,AR_AUTO,AR_PEDEST / 1,2,1,N,Y / 1,2,4,Y,Y", "AR_AUTO", 1, 4),
    ],
)
def test_modes(read, text, own_code, short, long):
    with pytest.warns(UserWarning, match="1 of 2 edges are not for cars.*set mode"):
        assert arcs(read(text))[1, 2] == short
    found = {mode: arcs(read(text, mode=mode))[1, 2] for mode in ("drive", own_code, "walk", "all")}
    assert found == {"drive": long, own_code: long, "walk": short, "all": short}
    graph = read(text, mode="drive", directed=False)
    assert graph.weight.tolist() == [inf, long] and "mode drive by column" in graph.description
    with pytest.raises(InputError, match=r"no edge is for 'boat'.*the table's codes"):
        read(text, mode="boat")


def test_a_mode_for_each_direction(read):
    text = "FROMNODENO;TONODENO;TSYSSET;R_TSYSSET;LENGTH / 1;2;C,W;W;1 / 2;3;;C;2"
    assert arcs(read(text, mode="drive")) == {(1, 2): 1, (3, 2): 2}
    assert arcs(read(text, mode="W")) == {(1, 2): 1, (2, 1): 1}


def test_a_table_that_says_nothing_of_its_users(read):
    assert read("u,v,length / 1,2,3", mode="drive").weight.tolist() == [3]
    with pytest.raises(InputError, match="mode='walk' does not apply"):
        read("u,v,length / 1,2,3", mode="walk")


def test_gmns_groups_of_uses(tmp_path):
    links = f'{GMNS} / 3,1,2,300,"Private" / 4,1,2,900, / 5,1,2,800,ALL'
    write(tmp_path / "link.csv", lines(links))
    write(tmp_path / "use_group.csv", lines('use_group,uses / private,"car, moped"'))
    for mode, weights in ("drive", [400, 300, 900, 800]), ("moped", [inf, 300, 900, 800]):
        assert splz.read(tmp_path, mode=mode).weight.tolist() == [inf, *weights]


def test_cambridge_by_car(data):
    with pytest.warns(UserWarning, match="1,078 of 2,963 edges are not for cars"):
        splz.read(data / "gmns/cambridge")
    assert (splz.read(data / "gmns/cambridge", mode="drive").weight == inf).sum() == 1078


def test_gmns_keeps_what_assignment_needs(tmp_path):
    text = (
        "link_id,from_node_id,to_node_id,length,capacity,lanes,VDF_beta,grade / 1,1,2,9,900,2,4,1"
    )
    graph = splz.read(write(tmp_path / "link.csv", lines(text)))
    assert list(graph.attributes) == ["link_id", "length", "capacity", "lanes", "VDF_beta"]


def test_osm2pgrouting(read):
    graph = read(
        "source,target,cost,reverse_cost,cost_s,reverse_cost_s,length_m"
        " / 1,2,0.018,0.018,72,72,1000 / 1,3,0.0063,0.0063,50,50,700 / 3,2,0.0063,0.0063,50,50,700"
    )
    assert distance(graph, 1, 2) == 72


@pytest.mark.parametrize(
    "text",
    [
        "startNode,endNode,length,directiona / 1,2,40,bothDirections / 2,3,25,inOppositeDirection",
        "source,target,length,AJOSUUNTA / 1,2,40,2 / 2,3,25,3",
        "source,target,length,AJOSUUNTA / 1,2,40,2 / 3,2,25,4",
        "u,v,length,F_ForbjudenFardriktning,B_ForbjudenFardriktning / 1,2,40,0, / 2,3,25,1,0",
        "JTE_ID_BEG,JTE_ID_END,length,RIJRICHTNG / 1,2,40,B / 2,3,25,T",
        "u,v,length,direction / 1,2,40,0 / 2,3,25,\N{MINUS SIGN}1",
        "u,v,length,F_Forbjude,B_Forbjude / 1,2,40,, / 3,2,25,,-1",
        "REF_IN_ID,NREF_IN_ID,length,DIR_TRAVEL / 1,2,40,B / 2,3,25,T / 1,3,9,",
    ],
)
def test_directions(read, text):
    assert arcs(read(text)) == {(1, 2): 40, (2, 1): 40, (3, 2): 25}


def test_a_dialects_column_may_be_named(read):
    text = "source,target,length,AJOSUUNTA / 1,2,40,2 / 2,3,25,3"
    assert distance(read(text, directed="AJOSUUNTA"), 3, 1) == 65


def test_a_blank_closes_a_link_of_here(read):
    graph = read("REF_IN_ID,NREF_IN_ID,length,DIR_TRAVEL / 1,2,40,B / 2,3,25,")
    assert distance(graph, 1, 3) == inf


def test_units_of_visum(read):
    text = "FROMNODENO;TONODENO;TSYSSET;LENGTH;T0 / 1;2;C;0.45km;30s"
    assert [read(text, weight).weight.item() for weight in (None, "T0")] == [0.45, 30]
    with pytest.raises(InputError, match=r"'1\.2km' is not a number"):
        read("FROMNODENO;TONODENO;LENGTH / 1;2;450m / 2;3;1.2km")


def test_more_names_for_the_ends(read):
    graph = read("edge_id,start_node_id,end_node_id,length / 7,1,2,40 / 8,2,3,25")
    assert distance(graph, 1, 3) == 65


def words(text):
    return ", ".join("blank" if word == "_" else f"`{word}`" for word in text.split())


def documented_rows():
    """The rows of the manual's three tables."""
    for row in DIALECTS:
        tool = row.tool + (f", beside {words(row.signs)}" if row.signs else "")
        if coding := row.coding:
            columns = words(coding.columns)
            for names in ONE_WAY, TWO_WAY, DIRECTION:
                columns = columns.replace(words(names), f"*{names.split()[0]}*")
            columns += f", if one of {words(coding.marks)} occurs" if coding.marks else ""
            codes = map(words, [coding.both, coding.along, coding.against, coding.closed])
            yield tool + ", with the plain words" * coding.takes_plain, columns, *codes
        if users := row.users:
            codes = map(words, [users.drive, users.bike, users.walk])
            columns = words(f"{users.columns} {users.back}")
            yield tool, columns + ", each yes or no" * users.are_flags, *codes
        facts = {
            "ends": row.ends,
            "weight": row.weight,
            "attributes": row.kept,
            "lines": row.geometry,
            "bans along and against the row": row.bans,
        }
        said = [f"{name} {words(value)}" for name, value in facts.items() if value]
        if said := said + ["units after numbers"] * row.has_units:
            yield tool, "; ".join(said)
    yield "Any of these", "", *map(words, MODES.values())
    codes = map(words, [PLAIN.both, PLAIN.along, PLAIN.against, PLAIN.closed])
    yield "The plain words", "", *codes
    for names in ONE_WAY, TWO_WAY, DIRECTION:
        yield f"*{names.split()[0]}*", words(names)


def test_the_manual_lists_the_dialects_as_they_are():
    page = (Path(__file__).parents[2] / "docs/inputs/dialects.md").read_text(encoding="utf-8")
    rows = [line for line in page.splitlines() if line.startswith("|")]
    headings = {*(rows[at - 1] for at, row in enumerate(rows) if "---" in row)}
    found = {row for row in rows if "---" not in row} - headings
    assert found == {f"| {' | '.join(cells)} |" for cells in documented_rows()}
