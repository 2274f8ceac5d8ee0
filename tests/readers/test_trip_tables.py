"""`splz.read_trips`: every form gives the same trips, and every fault its place."""

import gzip

import numpy as np
import pandas as pd
import pytest
import splz
from graphs import graph_of
from inputs_support import lines
from numpy.testing import assert_array_equal

pytestmark = [pytest.mark.usefixtures("in_empty_folder"), pytest.mark.filterwarnings("error")]

TRIPS = [(1, 2, 20), (1, 3, 5), (2, 1, 10), (3, 2, 7.5)]
MATRIX = np.array([[0, 20, 5], [10, 0, 0], [0, 7.5, 0]])
HEAD = "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 42.5\n<END OF METADATA>\n\n"
BODY = "Origin 1\n 1 : 0.0; 2 : 20.0;\n 3 : 5.0;\nOrigin 2\n 1 : 10.0;\nOrigin 3\n 2 : 7.5;\n"
#: Per network: the total demand, and the sum of load times free-flow time.
TOTALS = {
    "SiouxFalls": (360_600, 3_176_000),
    "Anaheim": (104_694.4, 1_248_129.4349),
    "Barcelona": (184_679.561, 1_228_680.0756),
}


def write(name, text):
    with (gzip.open if name.endswith(".gz") else open)(name, "wt", encoding="utf-8") as file:
        file.write(text)
    return name


def read(name, text=None, **options):
    frame = splz.read_trips(name if text is None else write(name, text), **options)
    assert list(frame.columns) == ["origin", "destination", "demand"]
    assert frame["demand"].dtype == np.float64
    return list(frame.itertuples(index=False, name=None))


def omx(matrices, lookups):
    with pytest.importorskip("h5py").File("a.omx", "w") as file:
        for group, arrays in ("data", matrices), ("lookup", lookups):
            file.create_group(group).update(arrays)
    return "a.omx"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tntp", HEAD + BODY),
        ("a.txt.gz", HEAD + BODY),
        ("a.tntp", "~ no header\nORIGIN 1 2:20;3:5\norigin\t2\n1 : 1e1 ~ late\nOrigin 3\n2 : 7,5"),
        ("a.tntp", HEAD.replace("42.5", "4.3e+001") + BODY),
        ("a.csv", "origin,destination,demand\n1,2,20\n1,3,5\n2,2,0\n2,1,10\n3,2,7.5\n"),
        ("a.csv", "Trips\nFrom Zone;To Zone;km;Trips\n1;2;1;20\n1;3;1;5\n2;1;1;10\n3;2;1;7,5\n"),
        ("a.csv", ",dest_taz,orig_taz,flow\n0,2,1,20\n1,3,1,5\n2,1,2,10\n3,2,3,7.5\n"),
        ("demand.csv", "o_zone_id,d_zone_id,volume\n1,2,20\n1,3,5\n2,1,10\n3,2,7.5\n"),
        ("a.csv", ",1,2,3\n1,0,20,5\n2,10,0,0\n3,0,7.5,0\n"),
        ("a.tsv", "from/to\t1\t2\t3\n1\t0\t20\t5\n2\t10\t0\t0\n3\t0\t7,5\t0\n"),
        (
            "a.csv",
            "origin,1,2,3,Total\n1,0,20,5,25\n2,10,0,0,10\n3,0,7.5,0,7.5\nTotal,10,27.5,5,42.5",
        ),
    ],
)
def test_text_forms(name, text):
    assert read(name, text) == TRIPS


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "to\\from,1,2 / 1,0,12 / 2,30,0"),
        ("a.csv", "destination_id\\origin_id,1,2 / 1,0,12 / 2,30,0"),
        ("a.csv", "nach/von;1;2 / 1;0;12 / 2;30;0"),
        ("a.csv", "Destination/Origin;1;2 / 1;0;12 / 2;30;0"),
        ("a.mtx", "$O;D2 / 0.00 24.00 / 1.00 / 1 2 30 / 2 1 12"),
        ("a.fma", "$V;D2 / 0.00 24.00 / 1.00 / 2 / 1 2 / 0 30 / 12 0"),
        ("a.fma", "$OR;D2 / * From To / 7.30 8.30 / * Factor / 2,0 / 1 2 15 / 2 1 6 * cars"),
        ("a.txt", '$VMR / 4 / 7 8 / 0.5 / 2 / 1 / 2 / * 1 / 0 / 60 24 / 0.00 / $NAMES / 1 "A"'),
        ("a.mtx", "$ON / 1 2 30 / 2 1 12"),
        (
            "a.in",
            "c Emme / t matrices / d mf01 / a matrix=mf01 cars 0 Car trips / 1 2: 30 / 2 1 12",
        ),
    ],
)
def test_matrices_of_other_tools(name, text):
    assert sorted(read(name, lines(text))) == [(1, 2, 30), (2, 1, 12)]


def test_emme_files_with_several_matrices():
    text = "t matrices / a matrix=mf01 cars 0 / 1 2:30 3:5 / 2 1:12"
    assert read("a.txt", lines(text)) == [(1, 2, 30), (1, 3, 5), (2, 1, 12)]
    text = lines(text + " / a matrix=mo01 homes 0 / 1 all:9 / a matrix=mf02 vans 0 / 2 1:4")
    assert read("a.txt", text, matrix="vans") == read("a.txt", matrix="mf02") == [(2, 1, 4)]
    with pytest.raises(splz.InputError, match="set matrix to one of: 'cars', 'vans'"):
        read("a.txt")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("$V / 0 24 / 1 / 2 / 1 2 / 0 30 / 12", "2 zones need 4 values, but the file has 3"),
        ("$V / 0 24 / 1 / 2 / 1 2 / 0 30 / 12 0 7", "the file has 5"),
        ("$O / 1 2 30 / 2 1 12", "expected a line each for a period, a factor"),
        ("$O / 0 24 / -1 / 1 2 30", "line 3: the factor '-1'"),
        ("$O / 0 24 / 1 / 1 2", "line 4: expected two zones and a demand"),
        ("$E / 0 24 / 1 / 1 2 30", r"Visum's format \$E"),
        ("\x03\0$BK\0\0\0\0", r"in Visum, save it in the \$O format"),
        ("%%MatrixMarket matrix coordinate real general", "no matrix of Visum"),
        ("t matrices / a matrix=mf01 cars 2 / 1 2:30", "gives 2 trips to every pair"),
        ("t matrices / a matrix=mf01 cars 0 / 1 all:30", "line 3: the zone 'all'"),
        ("t matrices / a matrix=mf01 cars 0 / 1 2:30 3", "line 3: expected a zone and entries"),
    ],
)
def test_faults_in_matrices_of_other_tools(text, message):
    with pytest.raises(splz.InputError, match=message):
        read("a.mtx", lines(text))


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_square_table_with_decimal_commas(decimal):
    text = lines("zone;1;2 / 1;0;5,5 / 2;7,5;0")
    assert read("a.csv", text, decimal=decimal) == [(1, 2, 5.5), (2, 1, 7.5)]


@pytest.mark.parametrize(
    ("gap", "stated"), [(99999, 99999), (-1, [-1.0]), (np.nan, np.nan), (0.1, b"0.1")]
)
def test_omx_cells_that_are_marked_as_missing(gap, stated):
    name = omx({"m": np.array([[0, 30], [gap, 0]], "f4")}, {"z": [1, 2]})
    with pytest.importorskip("h5py").File(name, "a") as file:
        file["data/m"].attrs["NA"] = stated
    assert read(name) == [(1, 2, 30)]
    assert "1 cells marked as missing" in splz.read_trips(name).attrs["description"]


@pytest.mark.parametrize("sides", [("row", "col"), ([b"row"], [b"col"]), (0, 1)])
def test_omx_look_ups_for_one_side(sides):
    name = omx({"m": [[0, 30], [12, 0]]}, {"a": [1, 2], "b": [3, 4]})
    with pytest.importorskip("h5py").File(name, "a") as file:
        file["lookup/a"].attrs["DIM"], file["lookup/b"].attrs["DIM"] = sides
    assert read(name) == [(1, 4, 30), (2, 3, 12)]


def test_parquet_forms():
    pytest.importorskip("pyarrow")
    square = pd.DataFrame(MATRIX, index=[1, 2, 3], columns=["1", "2", "3"])
    long = pd.DataFrame(TRIPS, columns=["origin", "destination", "trips"])
    for frame in [
        long,
        long.set_index(["origin", "destination"]),
        square,
        square.set_axis(pd.RangeIndex(1, 4)),
        square.rename_axis("zone"),
        square.rename_axis("zone").reset_index(),
    ]:
        frame.to_parquet("a.parquet")
        assert read("a.parquet") == TRIPS
    square.reset_index(drop=True).to_parquet("a.parquet")
    with pytest.warns(UserWarning, match="just row numbers"):
        read("a.parquet")


def test_text_zones_and_tables_that_are_not_square():
    assert read("a.csv", ",north,7\nnorth,0,4\n") == [("north", "7", 4)]
    assert read("a.csv", "zone,8,9\n1,0,4\n") == [(1, 9, 4)]
    assert read("a.csv", "from,to,trips\n007,x,4\n") == [("007", "x", 4)]
    assert read("a.csv", "start,end,origin,destination,trips\n7,8,1,2,4\n") == [(1, 2, 4)]
    assert read("a.csv", "Trips, 2030\nzone,1,2\n1,0,4\nTotal,0,4\n") == [(1, 2, 4)]


def test_options_name_the_columns():
    text = "home,work,am,pm\n1,2,3,4\n"
    assert read("a.csv", text, origin="home", destination="work", matrix="pm") == [(1, 2, 4)]
    assert read("a.csv", "1,2,3\n", columns=["origin", "destination", "trips"]) == [(1, 2, 3)]
    assert read("a.csv", "o,d,trips\n1,2,3\n", zones={1: "a", 2: "b"}) == [("a", "b", 3)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.tntp", HEAD + BODY[:-10], r"line 2: <TOTAL OD FLOW> is 42\.5, but .* add up to 35"),
        ("a.tntp", HEAD + BODY.replace("5.0", "-5"), "line 7: the demand -5 is negative"),
        ("a.tntp", HEAD + BODY.replace("5.0", ""), "line 7: the demand is missing"),
        ("a.tntp", HEAD + BODY.replace("3 :", "4 :"), "line 7: there is no zone 4"),
        ("a.tntp", HEAD + BODY.replace("3 :", "2 :"), "line 7: .* from 1 to 2 are listed twice"),
        ("a.tntp", HEAD + BODY.replace("0.0;", "0.0", 1), "line 6: expected 'zone : demand;'"),
        ("a.tntp", HEAD + BODY.replace("3 :", "x :"), "line 7: the zone 'x'"),
        ("a.tntp", HEAD + "1 : 5;", "line 5: expected a line such as 'Origin 1'"),
        ("a.tntp", "<NUMBER OF LINKS> 1\n1 2 3;", "a TNTP network"),
        ("a.tntp", "", "no line such as"),
        ("a.csv", "", "empty"),
        ("a.csv", "origin,destination,trips\n", "there are no trips"),
        ("a.csv", "origin,destination,trips\n1,2,3\n2,1,-3\n", "line 3: the demand -3 is negative"),
        ("a.csv", "origin,destination,trips\n1,2,inf\n", "line 2: the demand inf is not finite"),
        ("a.csv", "origin,destination,trips\n1,2,\n", "line 2: the demand is missing"),
        ("a.csv", "origin,destination,trips\n1,2,3\nTotal,,3\n", "line 3: .* missing"),
        ("a.csv", "origin,destination,am,pm\n1,2,3,4\n", "set matrix to one of: 'am', 'pm'"),
        ("a.csv", "o,d,from,to,trips\n1,2,3,4,5\n", "o/d or .*from/to"),
        ("a.csv", "origin,target_place,trips\n1,2,3\n", "set origin and destination"),
        ("a.csv", "1,2,3\n2,1,4\n", "columns if the file has no header"),
        ("a.csv", ",1,2\n1,0,-1\n2,1,0\n", "line 2, column '2': the demand -1 is negative"),
        ("a.csv", ",1,2\n1,0,#REF!\n2,1,0\n", "line 2, column '2': the demand is missing"),
        ("a.csv", ",1,2\n1,0,1\n1,1,0\n", "line 3: the zone 1 is listed twice"),
        ("a.csv", ",1,1\n1,0,1\n2,1,0\n", "header: the zone '1' is listed twice"),
        ("a.csv", ",1,2,Sum\n1,0,1,1\n2,1,0,3\n", "line 3, column 'Sum': the total is 3"),
        ("a.csv", ",1,2\n1,0,1\n2,1\n", "line 3"),
        ("a.xlsx", "x", "save CSV or OMX"),
    ],
)
def test_faults_are_reported_with_their_place(name, text, message):
    with pytest.raises(splz.InputError, match=message):
        read(name, text)


@pytest.mark.parametrize(
    ("name", "text", "message", "demand"),
    [
        ("a.csv", ",1,2\n1,,4\n2,0,\n", "line 2, column '1': blank .* there are 2", 4),
        ("a.csv", "from,to\n1,2\n", "each row counts as one trip", 1),
        ("a.csv", "from,to,km\n1,2,4\n", "'km' is taken as the demand", 4),
        ("a.csv", "destination,1,2\n1,0,4\n", "rows are taken as the origins", 4),
        ("a.tntp", "<TOTAL OD FLOW> 40000.4\nOrigin 1\n2 : 40000;", "rounding", 40_000),
    ],
)
def test_guesses_give_a_warning(name, text, message, demand):
    with pytest.warns(UserWarning, match=message):
        assert read(name, text) == [(1, 2, demand)]


def test_a_zone_that_is_not_in_the_network_is_reported_with_its_place():
    graph = graph_of((0, 1, 1), (1, 2, 1))
    for name, text, place in [
        ("a.tntp", HEAD + BODY, "line 7"),
        ("a.csv", "o,d,trips\n1,2,0\n1,3,4\n", "line 3"),
        ("a.csv", ",1,3\n1,0,0\n2,1,4\n", "line 3, column '3'"),
    ]:
        with pytest.raises(splz.UnknownNodeError, match=f"{place}: node 3 is not in the network"):
            read(name, text, network=graph)
    texts = splz.build(pd.DataFrame({"source": ["1", "2"], "target": ["2", "x"], "weight": 1}))
    assert read("a.csv", "o,d,trips\n1,2,4\n", network=texts) == [("1", "2", 4)]


def test_gmns_zones_become_their_nodes():
    write("demand.csv", "o_zone_id,d_zone_id,volume\n1,2,20\n2,3,5\n")
    nodes = "node_id,zone_id,node_type\n10,1,\n11,2,\n12,2,centroid\n3,3,\n14,3,\n15,,\n"
    write("node.csv", nodes)
    assert read(".") == [(10, 12, 20), (12, 3, 5)]
    assert read(".", zones=False) == [(1, 2, 20), (2, 3, 5)]
    assert read(".", zones=write("z.csv", "zone,node\n1,7\n2,8\n3,9\n")) == [(7, 8, 20), (8, 9, 5)]
    for text, message in [
        (nodes.replace("centroid", ""), "line 3: the zone 2 has 2 nodes"),
        (nodes.replace("10,1", "10,"), "line 2: the zone 1 has no node in node.csv"),
    ]:
        write("node.csv", text)
        with pytest.raises(splz.InputError, match=message):
            read("demand.csv")
    write("node.csv", "node_id,x_coord,y_coord\n1,0,0\n")
    with pytest.warns(UserWarning, match="taken as node ids"):
        assert read("demand.csv") == [(1, 2, 20), (2, 3, 5)]


def test_omx_zones_come_from_the_look_up():
    shifted = [(a + 10, b + 10, n) for a, b, n in TRIPS]
    assert read(omx({"m": MATRIX}, {"taz": [11, 12, 13], "district": [1, 1, 2]})) == shifted
    assert read(omx({"m": MATRIX.astype("f4")}, {"taz": np.array([b"1", b"2", b"3"])})) == TRIPS
    assert read(omx({"m": MATRIX[:1]}, {"o": ["a"], "d": ["a", "b", "é"]})) == [
        ("a", "b", 20),
        ("a", "é", 5),
    ]
    file = omx({"am": MATRIX, "pm": MATRIX.T}, {"taz": [1, 2, 3], "node": [11, 12, 13]})
    assert read(file, matrix="am", lookup="node") == shifted
    for options, message in [
        ({}, "set matrix to one of: 'am', 'pm'"),
        ({"matrix": "night"}, "no matrix 'night'"),
        ({"matrix": "am"}, "set lookup to one of: 'node', 'taz'"),
    ]:
        with pytest.raises(splz.InputError, match=message):
            read(file, **options)
    with pytest.warns(UserWarning, match="numbered from 1"):
        assert read(omx({"m": MATRIX}, {})) == TRIPS


@pytest.mark.parametrize(
    ("matrices", "lookups", "message"),
    [
        ({"m": -MATRIX}, {"z": [1, 2, 3]}, "matrix 'm', from 1 to 2: the demand -20 is negative"),
        ({"m": MATRIX * np.nan}, {"z": [1, 2, 3]}, "from 1 to 1: the demand is missing"),
        ({"m": MATRIX}, {"z": [1, 2, 2]}, "entry 2: the zone 2 is listed twice"),
        ({"m": MATRIX}, {"z": [1, 2]}, "the matrix has 3 rows"),
        ({"m": MATRIX[0]}, {}, "not a matrix of numbers"),
        ({}, {}, "has no matrix"),
    ],
)
def test_omx_faults(matrices, lookups, message):
    with pytest.raises(splz.InputError, match=message):
        read(omx(matrices, lookups))


def test_omx_that_is_damaged_or_links_elsewhere(tmp_path):
    h5py = pytest.importorskip("h5py")
    whole = (tmp_path / omx({"m": MATRIX}, {"z": [1, 2, 3]})).read_bytes()
    (tmp_path / "other.omx").write_bytes(whole)
    with pytest.raises(splz.InputError, match="has no matrix"):
        read(omx({"m": h5py.ExternalLink("other.omx", "/data/m")}, {}))
    (tmp_path / "a.omx").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(splz.InputError, match="cannot be read as OMX"):
        read("a.omx")


@pytest.mark.parametrize("direction", ["out", "in"])
@pytest.mark.parametrize("name", TOTALS)
def test_the_totals_of_real_networks(data, name, direction):
    graph = splz.read(data / f"tntp/{name}_net.tntp")
    index = splz.build(graph, direction=direction)
    trips = splz.read_trips(data / f"tntp/{name}_trips.tntp", network=index)
    loads = index.edge_loads(trips["origin"], trips["destination"], trips["demand"])
    assert (trips["demand"].sum(), loads @ graph.weight) == pytest.approx(TOTALS[name], rel=1e-10)
    zones = np.union1d(trips["origin"], trips["destination"])
    skim = index.skim("free_flow_time", zones, zones)
    np.testing.assert_allclose(skim, index.distances(zones, zones), rtol=1e-9)


def test_sioux_falls_is_the_same_in_omx_and_tntp(data):
    pytest.importorskip("h5py")
    index = splz.build(data / "tntp/SiouxFalls_net.tntp")
    tables = [splz.read_trips(data / f"tntp/SiouxFalls{end}") for end in (".omx", "_trips.tntp")]
    pd.testing.assert_frame_equal(*tables)
    assert_array_equal(*(index.edge_loads(*(table[name] for name in table)) for table in tables))
