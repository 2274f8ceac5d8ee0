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
        "Von Nach Kapazität Länge Zeit",
    ],
)
def test_unknown_names_are_read_by_the_standard_order(tmp_path, heading, mark):
    graph = read(tmp_path, "~ " + heading.replace(" ", mark))
    assert [graph.weight.item(), graph.attributes["capacity"].item()] == [3, 900]
