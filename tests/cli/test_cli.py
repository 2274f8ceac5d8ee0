"""The commands, their options, and how they fail."""

import json
import re
import signal
import socket
import time
from pathlib import Path

import numpy as np
import pytest
import splz
from cli_support import chain, refused, rows, run, start
from splz.cli import main

pytestmark = pytest.mark.usefixtures("in_empty_folder")

ROADS = "from,to,minutes,km\n1,2,1,5\n2,3,1,5\n1,3,5,1\n3,4,2,2\n"


@pytest.fixture
def roads(in_empty_folder):
    Path("roads.csv").write_text(ROADS)
    return ["roads.csv", "--weight", "minutes"]


def built(*words):
    run("build", *words, "-o", "out.splz")
    return splz.open("out.splz")


def test_build_says_how_it_read_the_file(roads):
    result = run("build", *roads, "-o", "out.splz")
    assert splz.read("roads.csv", weight="minutes").description in result.stderr
    assert result.stdout == ""
    assert splz.open("out.splz").distances(1).tolist() == [0, 1, 2, 4]


def test_every_python_option_has_a_flag():
    names = [param.name for param in main.commands["build"].params]
    flags = {*names, *(name.removeprefix("no_") for name in names)}
    assert {*splz.read.__kwdefaults__, *splz.build.__kwdefaults__} - flags == {"executor"}


def test_settings_give_the_same_file_as_in_python(roads):
    settings = {"direction": "in", "codec": "lz", "engine": "phast", "partition": "metis"}
    settings |= {"region_factor": 1.5, "len_to_dic": np.inf, "window": 7, "seed": 3}
    settings |= {"max_size": "1MB", "threads": 1}
    built(*roads, *(f"--{name.replace('_', '-')}={value}" for name, value in settings.items()))
    splz.build("roads.csv", "python.splz", weight="minutes", **settings)
    assert Path("out.splz").read_bytes() == Path("python.splz").read_bytes()


def test_reading_options():
    Path("e.dat").write_bytes("Köln\tBonn\t1,500\t0\nBonn\tUlm\t2,250\t1\n".encode("cp1252"))
    Path("n.dat").write_bytes("ort\te\tq\nKöln\t1\t2\nBonn\t3\t4\nUlm\t5\t6\n".encode("cp1252"))
    options = "--format csv --columns p,q,c,one --source p --target q --weight c --decimal ,"
    options += " --delimiter tab --encoding cp1252 --directed-column one --crs planar"
    options += " --nodes n.dat --node-id ort --x e --y q"
    index = built("e.dat", *options.split())
    assert index.distances(["Bonn", "Ulm"], "Köln").tolist() == [1.5, np.inf]
    assert index.coords.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_no_through_and_regions_come_from_files(roads):
    Path("zones.txt").write_text("2\n")
    Path("regions.csv").write_text("node;region\n4;b\n1;a\n3;b\n2;a\n")
    index = built(*roads, "--undirected", "--no-through", "zones.txt", "--partition", "regions.csv")
    assert index.distances(4).tolist() == [7, 3, 2, 0]
    graph = splz.read("roads.csv", weight="minutes", directed=False, no_through=[2])
    splz.build(graph, "python.splz", partition=["a", "a", "b", "b"])
    assert Path("out.splz").read_bytes() == Path("python.splz").read_bytes()
    Path("regions.csv").write_text("node,region\n1,a\n2,a\n3,b\n")
    assert "node 4 has 0 rows" in refused("estimate", *roads, "--partition", "regions.csv")


def test_build_replaces_only_an_index():
    Path("net.gr").write_text("p sp 2 1\na 1 2 3\n")
    Path("net.co").write_text(coordinates := "p aux sp co 2\nv 1 0 0\nv 2 1 1\n")
    Path("link.splz").symlink_to("net.gr")
    assert "is an input" in refused("build", "net.gr", "-o", "link.splz")
    assert "is not an index" in refused("build", "net.gr", "-o", "net.co")
    assert Path("net.co").read_text() == coordinates
    run("build", "net.gr", "-o", "net.index")
    run("build", "net.gr", "-o", "net.index", "--no-nodes")
    assert splz.open("net.index").coords is None


def test_build_on_a_scheduler_gives_the_same_file(roads):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        built(*roads, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    splz.build("roads.csv", "local.splz", weight="minutes")
    assert Path("out.splz").read_bytes() == Path("local.splz").read_bytes()


def test_a_scheduler_that_is_down(roads, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("splz.cli.building._CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "cannot reach" in refused("build", *roads, "-o", "x.splz", "--scheduler", address)
    assert "scheme" in refused("build", *roads, "-o", "x.splz", "--scheduler", "tpc://127.0.0.1")


def test_estimate_info_and_verify(roads):
    expected = json.loads(run("estimate", *roads, "--len-to-dic", "inf", "--json").stdout)
    info = built(*roads, "--len-to-dic", "inf").info
    assert expected["size"] == pytest.approx(info["size"], rel=0.25)
    assert expected["len_to_dic"] == "inf"
    assert re.search(r"size +about", run("estimate", *roads).stdout)
    assert json.loads(run("info", "out.splz", "--json").stdout) == info
    without = json.loads(run("estimate", *roads, "--no-trees", "--json").stdout)
    assert without.keys() == {"size", "seconds"}
    assert without["size"] < info["size"]
    assert re.search(r"node ids +1 to 4\n.*\ncoordinates +none", run("info", "out.splz").stdout)
    assert "OK" in run("verify", "out.splz").stdout
    data = bytearray(Path("out.splz").read_bytes())
    data[len(data) // 2] ^= 1
    Path("bad.splz").write_bytes(data)
    assert "damaged" in refused("verify", "bad.splz")


def test_demo_checks_and_times(monkeypatch):
    text = run("demo", "--nodes", 500).stdout
    assert "all 500 shortest-path trees" in text
    assert re.search(r"[\d.]+ x +like for like", text)
    assert re.search(r"Betweenness +[\d.]+ s for all 249,500 pairs", text)
    monkeypatch.setattr(splz.Tree, "distances", np.zeros(500))
    assert "differ from SciPy's" in refused("demo", "--nodes", 500)


@pytest.mark.parametrize(
    ("command", "status", "cause"),
    [
        ("frob", 2, "No such command"),
        ("build roads.csv", 2, "--output"),
        ("build roads.csv -o x.splz", 1, "minutes"),
        ("build absent.csv -o x.splz", 1, "no such file"),
        ("build absent.csv -o absent/x.splz", 1, "x.splz"),
        ("build absent.csv -o x.splz --len-to-dic 1.5", 1, "len_to_dic"),
        ("build roads.csv -o x.splz --region-factor many", 2, "'many'"),
        ("build roads.csv -o x.splz --region-factor 1e9", 1, "below 1e9"),
        ("build roads.csv -o x.splz --partition metsi", 2, "'metsi'"),
        ("build roads.csv -o x.splz --nodes roads.csv --no-nodes", 2, "exclude"),
        ("build roads.csv -o x.splz --weight km --max-size 10", 1, "smallest"),
        ("info roads.csv", 1, "index"),
        ("info .", 1, "splz: "),
        ("query chain.splz 9", 1, "node 9 is not"),
        ("query chain.splz 3 --to 1", 1, "no route from node 3 to node 1"),
        ("query chain.splz 1 --too 2", 2, "--too"),
        ("query chain.splz 1 -o x.xlsx", 1, ".geojson"),
        ("query chain.splz 1 -o x.geojson", 1, "coordinates"),
        ("query chain.splz 1 --array edges", 2, "npy"),
        ("matrix chain.splz --sources absent.txt", 1, "absent.txt"),
        ("matrix chain.splz --sources roads.csv --limit nan", 2, "--limit"),
        ("matrix chain.splz --sources roads.csv --threads 0", 1, "threads"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_no_file(roads, command, status, cause):
    chain([1, 2, 3])
    assert cause in refused(*command.split(), status=status)
    assert {file.name for file in Path().iterdir()} == {"roads.csv", "chain.splz"}


def test_ids_that_look_like_options():
    chain([-15, -2, 7])
    for words in (["-15", "--to", "-2"], ["--to", "-2", "-15"], ["--to=-2", "--", "-15"]):
        assert [row[0] for row in rows(run("query", "chain.splz", *words))] == ["node", "-15", "-2"]
    chain(["-1a", "-o"])
    assert rows(run("query", "chain.splz", "-1a"))[2][3] == "1"
    assert rows(run("query", "chain.splz", "--", "-o"))[1][3] == "inf"


@pytest.fixture
def long_matrix(in_empty_folder):
    chain(list(range(2000)))
    Path("many.txt").write_text("0\n" * 50_000)
    return ["matrix", "chain.splz", "--sources", "many.txt"]


def test_a_closed_pipe_is_quiet(long_matrix):
    with start(*long_matrix) as process:
        assert process.stdout.read(7) == b"source,"
        process.stdout.close()
        assert process.stderr.read() == b"many.txt: 50,000 nodes\n"
    assert process.returncode == 141


def test_ctrl_c_keeps_the_earlier_output(long_matrix):
    Path("out.csv").write_text("earlier")
    # A test run in the background would pass on its own deafness to Ctrl-C.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = start(*long_matrix, "-o", "out.csv")
    signal.signal(signal.SIGINT, previous)
    while process.poll() is None and not any(Path().glob("out.csv.????????.partial")):
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert process.communicate()[1].split(b"\n", 1)[1].strip() == b"splz: interrupted"
    assert process.returncode == 130
    assert [file.read_text() for file in Path().glob("out*")] == ["earlier"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_one_line():
    with Path("/dev/full").open("wb") as full:
        process = start("query", chain([1, 2]), 1, stdout=full)
        assert re.fullmatch(rb"splz: .*No space left.*\n", process.communicate()[1])
    assert process.returncode == 1
