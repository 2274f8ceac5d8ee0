"""What TNTP networks carry beside their times, and their node files."""

import pytest
import splz
from inputs_support import lines, write

LINK = "1 2 900 4 3 0.15 4 0 50 1 ;"


def read(folder, *preamble, **options):
    text = lines(" / ".join(["<NUMBER OF LINKS> 1", *preamble, LINK]))
    return splz.read(write(folder / "t_net.tntp", text), **options)


def test_what_assignment_needs_is_kept(tmp_path):
    graph = read(tmp_path, "<TOLL FACTOR> 0", "<DISTANCE FACTOR> 0.0")
    kept = {name: values.item() for name, values in graph.attributes.items()}
    assert kept == {
        "capacity": 900,
        "length": 4,
        "free_flow_time": 3,
        "b": 0.15,
        "power": 4,
        "toll": 50,
    }


def test_the_factors_give_a_fixed_cost(tmp_path):
    with pytest.warns(UserWarning, match="<TOLL FACTOR> 0.1 and <DISTANCE FACTOR> 0.5"):
        graph = read(tmp_path, "<TOLL FACTOR> 0.1", "<DISTANCE FACTOR> 0.5")
    assert [graph.weight.item(), graph.attributes["fixed_cost"].item()] == [3, 7]
    with pytest.raises(splz.InputError, match="line 2: <TOLL FACTOR> is 'high'"):
        read(tmp_path, "<TOLL FACTOR> high")


@pytest.mark.parametrize("mark", [" ", ", ", ",", "\t"])
@pytest.mark.parametrize(
    "heading",
    [
        "From To Capacity Length FFT B Power Speed Toll Type",
        "From To Cap Len Zeit Alpha Beta v0 Maut Art",
        "A B Cap Dist Time Alpha Beta Spd Toll Typ",
        "i j c l t a b s x y",
        "Von Nach Kapazität Länge Zeit",
    ],
)
def test_unknown_names_are_read_by_the_standard_order(tmp_path, heading, mark):
    graph = read(tmp_path, "~ " + heading.replace(" ", mark))
    kept = [graph.attributes[name].item() for name in ("capacity", "b", "power")]
    assert [graph.weight.item(), *kept] == [3, 900, 0.15, 4]


def test_the_order_holds_up_to_a_name_that_is_out_of_place(tmp_path):
    graph = read(tmp_path, "~ From To Cap Len Time B Power Toll Speed Type")
    assert [graph.weight.item(), graph.attributes["toll"].item()] == [3, 0]


@pytest.mark.parametrize(
    "nodes",
    [
        "node,x,y / 1,0,0 / 2,5,5",
        "1 0 0 0 / 2 5 5 0",
        "Node X Y / 1 0 0 9 ; / 2 5 5 9 ;",
        "Node;X;Y / 1;0;0 / 2;5,0;5",
        "node, y, x, z / 1, 0, 0, 7 / 2, 5, 5, 7",
    ],
)
def test_node_files(tmp_path, nodes):
    write(tmp_path / "t_node.tntp", lines(nodes))
    assert read(tmp_path).coords.tolist() == [[0, 0], [5, 5]]


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ("Node X Y / 1 0 0 / 2 5 5 / 3 1 1", "it lists node 3, but <NUMBER OF NODES>"),
        ("Node X Y / 1 0 0 / 2 5", "line 3: the row has 2 fields"),
    ],
)
def test_a_fault_in_the_node_file_names_it(tmp_path, nodes, message):
    write(tmp_path / "t_node.tntp", lines(nodes))
    with pytest.raises(splz.InputError, match=rf"^\S*t_node.tntp.*{message}.*nodes=False"):
        read(tmp_path, "<NUMBER OF NODES> 2")
    assert read(tmp_path, "<NUMBER OF NODES> 2", nodes=False).node_count == 2


def test_a_heading_with_names_of_several_words(tmp_path):
    heading = "~ From To Veh per hour Length Travel time B Power Speed Toll Type"
    assert read(tmp_path, heading).weight.item() == 3


def test_austin(data):
    graph = splz.read(data / "tntp/Austin_net.tntp.gz")
    assert (graph.edge_count, graph.weight[0]) == (18_710, 0.24)
