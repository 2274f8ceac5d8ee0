"""What `splz.assign` takes, what it refuses, and the tables and the command around it."""

import pickle
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import splz
from cli_support import refused, run
from interruptions import ctrl_c_when
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.usefixtures("in_empty_folder")

#: Two roads from a to b, whose times are 10 + x / 10 and 20 + x / 5, and one on to c.
LINKS = pd.DataFrame(
    {
        "source": ["a", "a", "b"],
        "target": ["b", "b", "c"],
        "weight": [10, 20, 1],
        "capacity": [100, 100, 400],
        "b": 1,
        "power": 1,
    }
)
TRIPS = pd.DataFrame({"origin": ["a", "a"], "destination": ["b", "c"], "demand": [100, 300]})
FLOWS = [[300, 100, 300], [0, 0, 0]]


def network(**columns):
    links = LINKS.assign(**columns)
    return splz.Graph.from_edges(links, attributes=list(links)[3:])


def test_every_form_of_network_and_trips():
    TRIPS.to_csv("trips.csv", index=False)
    square = pd.DataFrame([[7, 100, 300]], ["a"], ["a", "b", "c"])
    split = pd.concat([TRIPS, TRIPS]).assign(demand=[40, 100, 60, 200])
    for trips in TRIPS, "trips.csv", Path("trips.csv"), square, split, splz.VehicleClass(TRIPS):
        assert_allclose(splz.assign(network(), trips).flows, FLOWS)
    for direction in "out", "in":
        result = splz.assign(splz.build(network(), direction=direction), TRIPS)
        assert_allclose(result.flows, FLOWS)
        assert result.index.direction == direction
        assert_allclose(
            result.index.distances(["a", "c"], ["a", "c"]).min(
                initial=99, where=~np.eye(2, dtype=bool)
            ),
            41.75,
        )


def test_no_trips():
    result = splz.assign(network(), TRIPS[:0])
    assert (result.gap, result.objective, result.converged) == (0, 0, True)
    assert not result.flows.any() and result.unserved.empty and result.turn_flows().empty


def test_the_tables():
    trucks = splz.VehicleClass(TRIPS[1:].assign(demand=25), name="trucks", pce=2, allowed=[0, 1, 1])
    result = splz.assign(
        network(), [splz.VehicleClass(TRIPS), trucks], preload=[0, 0, 50], gap=1e-12
    )
    assert list(result.class_flows) == [0, "trucks"]
    assert result.class_flows[1] is result.class_flows["trucks"]
    table = result.edge_frame()
    assert_allclose(table["flow"], [1000 / 3, 350 / 3, 350])
    assert_allclose(table["time"], [130 / 3, 130 / 3, 2])
    assert_allclose(table["ratio"], [10 / 3, 3.5 / 3, 1])
    assert_allclose(table["vehicles_trucks"], [0, 25, 25])
    assert result.index_for("trucks").path("a", "c").tolist() == ["a", "b", "c"]
    assert result.index_for("trucks").query("a").edge_path("c").tolist() == [1, 2]
    users = result.select_link(1).trips
    assert users[["destination", "class"]].values.tolist() == [["b", 0], ["c", 0], ["c", "trucks"]]
    assert_allclose(users["demand"], [50 / 3, 50, 25])
    turns = result.turn_flows("b")
    assert turns.values[:, :3].tolist() == [["b", 0, 2], ["b", 1, 2]]
    assert_allclose(turns["flow"], [250, 100])
    assert result.turn_flows(["a", "c"]).empty
    with pytest.raises(splz.InputError, match="no class 'bikes'"):
        result.index_for("bikes")


def test_two_way_edges_are_congested_by_direction():
    graph = splz.Graph.from_arrays([0], [1], [10], directed=False)
    trips = pd.DataFrame([[0, 100], [200, 0]])
    table = splz.assign(
        graph, trips, capacity=[[100], [50]], delay=splz.delay.bpr(1, 1)
    ).edge_frame()
    names = ["flow", "time", "ratio", "time_along", "flow_against", "ratio_along"]
    assert table.loc[0, names].tolist() == pytest.approx([300, 50, 4, 20, 200, 1])


@pytest.mark.filterwarnings("ignore:.*the weights leave out")
def test_a_tntp_files_factors_are_the_default_fixed_cost():
    Path("a_net.tntp").write_text(
        "<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 2\n<TOLL FACTOR> 0.5\n<END OF METADATA>\n"
        "1 2 100 1 10 1 1 0 60 1 ;\n1 2 100 1 20 1 1 0 0 1 ;\n"
    )
    graph, trips = splz.read("a_net.tntp"), pd.DataFrame([[400]], [1], [2])
    tolled = splz.assign(graph, trips)
    assert_allclose(tolled.flows[0], [200, 200])
    assert_allclose([*tolled.times[0], tolled.index.distances(1)[1]], [30, 60, 60])
    assert_allclose(splz.assign(graph, trips, fixed_cost=0).flows[0], [300, 100])


def test_trips_without_a_route_are_reported():
    trips = pd.concat([TRIPS, pd.DataFrame([["c", "a", 5]], columns=TRIPS.columns)])
    with pytest.warns(UserWarning, match="5 of 405 trips have no route.* node 'c' to node 'a'"):
        result = splz.assign(network(), trips)
    assert result.unserved.values.tolist() == [["c", "a", 5]]
    assert_allclose(result.flows, FLOWS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": [1, 0, 0]}, r"edge 1 \('a' -> 'b'\): the capacity must be above 0.*2 edges"),
        ({"capacity": [1, 1, np.nan]}, "edge 2 .*not nan"),
        ({"capacity": "lanes"}, "no attribute 'lanes'.*'capacity'"),
        ({"capacity": [1, 1]}, "one number per edge"),
        ({"capacity": 1e-60, "delay": splz.delay.bpr()}, r"the cost of edge \d grows beyond"),
        ({"preload": [0, -1, 0]}, "edge 1 .*the preload"),
        ({"fixed_cost": [np.nan, 0, 0]}, "edge 0 .*the fixed cost"),
        ({"delay": splz.delay.bpr(beta=[4, 4, -4])}, "edge 2 .*the bpr delay's beta"),
        ({"delay": splz.delay.conical("b")}, r"edge 0 .*\(the attribute 'b'\) must be .* above 1"),
        ({"delay": "bpr"}, "splz.delay"),
        ({"gap": np.nan}, "gap must be"),
        ({"max_rounds": 0}, "max_rounds must be"),
        ({"start": np.zeros((2, 3))}, "start must be a result"),
        ({"trips": TRIPS.assign(demand=[1, -2])}, "row 1 of the trips: the demand must be"),
        ({"trips": TRIPS.drop(columns="demand")}, "need the columns"),
        ({"trips": pd.DataFrame([[np.nan]], ["a"], ["c"])}, "from node 'a' to node 'c'"),
        ({"trips": np.ones((3, 3))}, "not a ndarray"),
        ({"trips": [TRIPS]}, "VehicleClass"),
        ({"trips": [splz.VehicleClass(TRIPS, name="x")] * 2}, "two classes have the name 'x'"),
        ({"trips": [splz.VehicleClass(TRIPS, allowed=[0, 1, 2])]}, "edge 2 .*allowed of class 0"),
    ],
)
def test_a_fault_is_named_with_its_place(options, message):
    with pytest.raises(splz.InputError, match=message):
        splz.assign(network(), **{"trips": TRIPS} | options)


def test_other_faults():
    with pytest.raises(splz.UnknownNodeError, match=r"destination in row 1 of the trips.*'z'"):
        splz.assign(network(), TRIPS.assign(destination=["b", "z"]))
    result = splz.assign(network(), TRIPS)
    for call, message in [
        (lambda: splz.delay.bpr(-1), "alpha must be"),
        (lambda: splz.delay.conical(1), "above 1"),
        (lambda: splz.delay.parse("bpr:1,2,3"), "write a delay as"),
        (lambda: splz.VehicleClass(TRIPS, pce=0), "pce must be"),
        (lambda: splz.assign(network(target="c"), TRIPS, start=result), "other edges"),
        (lambda: result.select_link([3]), "3 is not an edge number"),
        (lambda: result.select_link([("c", "b")]), r"no edge \('c', 'b'\)"),
    ]:
        with pytest.raises(splz.InputError, match=message):
            call()


def test_a_closed_edge_needs_no_capacity():
    graph = network(weight=[10, np.inf, 1], capacity=[100, np.nan, 400])
    result = splz.assign(graph, TRIPS)
    assert result.times[0].tolist() == [50, np.inf, 1.75]


def test_a_pickled_result_keeps_its_tables():
    result = splz.assign(network(), TRIPS)
    copy = pickle.loads(pickle.dumps(result))
    assert_array_equal(copy.edge_frame(), result.edge_frame())
    with pytest.raises(splz.InputError, match="pickled"):
        copy.select_link(0)


def test_ctrl_c_stops_the_rounds(capsys):
    graph, seen = splz.datasets.synthetic_roads(2000), []
    trips = pd.DataFrame(1.0, graph.nodes[::10], graph.nodes[::10])

    def has_begun():
        if "gap" in capsys.readouterr().err:
            seen.append(time.process_time())
        return bool(seen)

    with ctrl_c_when(has_begun):
        splz.assign(graph, trips, capacity=5, gap=0, max_rounds=10**6, progress=True)
    assert time.process_time() - seen[0] < 1


def write_model():
    LINKS.rename(columns={"weight": "minutes"}).assign(width=[5, 9, 1]).to_csv(
        "links.csv", index=False
    )
    TRIPS.to_csv("trips.csv", index=False)


def test_the_command():
    write_model()
    Path("select.csv").write_text("edge\n1\n")
    outputs = ["--skims", "skims.csv", "--turn-flows", "turns.csv", "--history", "history.csv"]
    selection = ["--select-link", "select.csv", "--select-trips", "users.csv"]
    done = run(
        "assign",
        "links.csv",
        "trips.csv",
        "--gap",
        1e-9,
        "--delay",
        "bpr:b,power",
        "-o",
        "flows.csv",
        *outputs,
        *selection,
    )
    assert "gap" in done.stderr
    table = pd.read_csv("flows.csv")
    assert_allclose(table[["flow", "selected"]].T, [FLOWS[0], [0, 100, 75]])
    assert_allclose(pd.read_csv("users.csv")["demand"], [25, 75])
    assert_allclose(pd.read_csv("turns.csv")["flow"], [225, 75])
    assert pd.read_csv("history.csv")["gap"].iloc[-1] <= 1e-9
    skims = pd.read_csv("skims.csv", index_col=["origin", "destination"])
    assert_allclose(skims.loc[("a", "c"), ["cost", "time"]], 41.75)


def test_the_commands_options_and_refusals():
    write_model()
    words = ["assign", "links.csv", "trips.csv"]
    options = [
        "--capacity",
        50,
        "--delay",
        "bpr:0.5,power",
        "--fixed-cost",
        "1e+1*width/2+3",
        "-o",
        "f.csv",
    ]
    run(*words, *options)
    assert_allclose(pd.read_csv("f.csv")["flow"], [1100 / 3, 100 / 3, 300])
    run(
        *words,
        "--time",
        "2*width",
        "--class",
        "vans,trips=trips.csv,pce=0.5,allowed=b",
        "-o",
        "f.csv",
    )
    assert pd.read_csv("f.csv").loc[2, ["flow", "vehicles_vans"]].tolist() == [450, 300]
    assert "is not a name with" in refused(*words, "--class", "vans,pce=2", status=2)
    assert "edge 0" in refused(*words, "--preload", -1, notes=" ")
    assert "trips.csv" in refused(*words, "--skims", "trips.csv")


def test_a_tables_own_capacities_and_delays_need_no_option():
    write_model()
    Path("zones.txt").write_text("c\nb\n")
    run(
        "assign",
        "links.csv",
        "trips.csv",
        "-o",
        "f.csv",
        "--skims",
        "s.csv",
        "--skim-zones",
        "zones.txt",
    )
    assert_allclose(pd.read_csv("f.csv")["flow"], FLOWS[0])
    assert_allclose(pd.read_csv("s.csv")["time"], [0, np.inf, 1.75, 0])
    assert_allclose(splz.assign(splz.read("links.csv"), "trips.csv").flows, FLOWS)


def test_a_gmns_model_in_one_command():
    """Zone 7 is node 1, and zone 8 node 3. Link 14 is a footpath, and no turn leaves link 15."""
    Path("town").mkdir()
    files = {
        "node": "node_id,x_coord,y_coord,zone_id / 1,0,0,7 / 2,900,0, / 3,1800,0,8",
        "link": "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes,"
        "allowed_uses,VDF_alpha,VDF_beta / 11,1,2,1,5,30,50,2,auto,1,1"
        " / 12,1,2,1,20,60,100,1,auto,1,1 / 13,2,3,1,1,60,400,1,auto,1,1"
        " / 14,1,3,1,1,3,0,0,walk,, / 15,1,2,1,1,60,99,1,auto,1,1",
        "movement": "mvmt_id,node_id,ib_link_id,ob_link_id,type / 1,2,11,13,thru / 2,2,12,13,thru",
        "demand": "o_zone_id,d_zone_id,volume / 7,8,400",
    }
    for name, text in files.items():
        Path(f"town/{name}.csv").write_text(text.replace(" / ", "\n") + "\n")
    words = ["assign", "town", "town", "--mode", "drive", "-o", "f.csv"]
    said = run(*words).stderr
    assert "--time '60*length/free_speed'" in said and "--capacity 'capacity*lanes'" in said
    said = run(*words, "--time", "60*length/free_speed", "--capacity", "capacity*lanes").stderr
    assert "warning" not in said
    assert_allclose(pd.read_csv("f.csv")["flow"], [300, 100, 400, 0, 0])


def test_the_tables_of_aequilibrae():
    links = pd.DataFrame(
        {"a_node": [1, 1, 3, 2], "b_node": [2, 2, 2, 4], "direction": [0, 1, -1, 0]}
        | {
            "modes": ["ct", "w", "c", "c"],
            "time_ab": [10, 1, np.nan, 1],
            "time_ba": [20, np.nan, 5, 1],
        }
        | {
            "capacity_ab": [100, 0, np.nan, 9],
            "capacity_ba": [50, np.nan, 10, 9],
            "b": 1,
            "power": 1,
        }
    )
    graph = splz.Graph.from_edges(
        links, weight="time_ab", mode="c", directed=None, no_through=[1, 3]
    )
    turns = pd.DataFrame({"from_node": [1], "via_node": 2, "to_node": 3, "penalty": 7})
    graph = graph.with_turns(
        turns.rename(columns={"via_node": "node", "penalty": "cost"}), u_turn=np.inf
    )
    result = splz.assign(graph, pd.DataFrame([[0, 10], [100, 0]], [1, 2], [1, 3]))
    assert_allclose(result.index.pair_distances([1, 2], [3, 1]), [11 + 7 + 10, 60])


def test_places_stay_valid_at_the_final_costs():
    coords = [[0, 0], [100, 0]]
    index = splz.build(splz.Graph.from_arrays([0], [1], [10], coords=coords, crs="planar"))
    places = index.locate([25, 75], [0, 0], access_cost=0, component="any")
    result = splz.assign(index, pd.DataFrame([[100]], [0], [1]), capacity=100)
    assert result.index.distances(places, places)[0, 1] == pytest.approx(5.75)


def test_the_decimal_mark_holds_for_the_trips():
    Path("links.csv").write_text("source;target;minutes;capacity\n1;2;1,5;10\n")
    Path("trips.csv").write_text("origin;destination;demand\n1;2;1,250\n")
    pytest.importorskip("h5py")
    splz.outputs.write_matrices("trips.omx", {"cars": [[0, 1.25], [0, 0]]}, [1, 2])
    for trips in "trips.csv", "trips.omx":
        run("assign", "links.csv", trips, "--decimal", ",", "-o", "flows.csv")
        assert_allclose(pd.read_csv("flows.csv")["flow"], [1.25])
