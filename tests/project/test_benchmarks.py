import importlib.util
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import splz

BENCHES = Path(__file__).resolve().parents[2] / "benches"
PEERS = {
    "SciPy": "scipy",
    "edsger": "edsger",
    "igraph": "igraph",
    "rustworkx": "rustworkx",
    "NetworKit": "networkit",
    "routingkit-cch": "routingkit_cch",
    "zstd": "zstandard",
}
TIME = re.compile(r"[\d.]+ (s|ms|µs)( †)?")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("benchmarks")


@pytest.fixture(scope="module")
def report_of(folder):
    """Starts the scripts side by side, since most of their time goes to imports."""
    options = {
        "paper.py": ["--plots", folder / "images"] if is_installed("matplotlib") else [],
        "peers.py": ["--rounds", "1"],
        "targets.py": ["--check", "5"],
    }

    def run(script):
        command = [sys.executable, BENCHES / script, "400", "--folder", folder, *options[script]]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout

    with ThreadPoolExecutor(2) as pool:
        runs = {script: pool.submit(run, script) for script in options}
        yield lambda script: runs[script].result()


def rows(text, title=None):
    if title:
        text = text.split(f"### {title}\n")[1].split("### ")[0]
    return [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("| ")][2:]


def is_installed(module):
    return importlib.util.find_spec(module) is not None


def test_targets_prints_its_table(report_of):
    report = report_of("targets.py")
    figures = {row[0]: row[1] for row in rows(report)}
    assert "5 trees agree with SciPy" in report
    assert all(TIME.fullmatch(figures[job]) for job in ("Build", "Open", "Path"))


def test_peers_reports_on_whichever_are_installed(report_of):
    report = report_of("peers.py")
    present = [name for name, module in PEERS.items() if is_installed(module)]
    for name in PEERS:
        assert (f"{name} is skipped" in report) == (name not in present)
    for title in "Build, size and open time", "Warm queries", "Calls":
        assert [row[0] for row in rows(report, title)] == ["splz", *present]
    for title in "Break-even queries", "Where a peer wins":
        assert [row[0] for row in rows(report, title)] == present
    ours, scipy = rows(report, "Warm queries")[:2]
    assert all(TIME.fullmatch(cell) and "†" not in cell for cell in ours[1:])
    assert scipy[4].endswith("†")
    assert ("`index.path` is" in report) == ("routingkit-cch" in present)
    assert len(rows(report, "Cold queries")) == 1 + len(present) or "not be evicted" in report


def test_paper_prints_its_tables_and_draws_its_plots(report_of, folder):
    report = report_of("paper.py")
    assert [row[0] for row in rows(report, "Size against C")] == ["0.5", "1", "2", "4", "8"]
    settings = [
        [codec, hops] for codec in ("lz", "patch") for hops in ("1", "2", "4", "8", "16", "∞")
    ]
    assert [row[:2] for row in rows(report, "Size and query time against len-to-dic")] == settings
    cold = rows(report, "In memory against cold from disk")
    assert [row[:2] for row in cold] == settings or "not be evicted" in report
    means = [float(row[2].rstrip("%")) for row in rows(report, "Similarity against hop distance")]
    assert 100 > means[0] > means[-1] > 0
    methods = " ".join(row[0] for row in rows(report, "Beside the baselines"))
    assert all(name in methods for name in ("splz", "memcpy", "Copy loop", "PHAST", "Dijkstra"))
    links = re.findall(r"!\[.*\]\((.*)\)", report)
    assert len(links) == (4 + bool(cold) if is_installed("matplotlib") else 0)
    assert all((folder / link).read_bytes().startswith(b"\x89PNG") for link in links)


@pytest.mark.parametrize(
    ("job", "spoil"),
    [
        ("tree", lambda slots: slots ^ 1),
        ("predecessors", lambda parents: np.where(parents < 0, parents, 0)),
        ("distances", lambda distances: distances + 1),
        ("matrix", lambda matrix: matrix[::-1]),
        ("route", lambda nodes: None if nodes is None else nodes[[0, -1]]),
    ],
)
def test_the_comparison_notices_a_wrong_answer(tmp_path, monkeypatch, job, spoil):
    monkeypatch.syspath_prepend(BENCHES)
    from comparison.checks import Checker, WrongAnswer
    from comparison.contender import Problem
    from comparison.libraries import Splz

    problem = Problem(splz.datasets.synthetic_roads(200), tmp_path)
    contender = Splz(problem)
    contender.build()
    checker = Checker(problem, contender.engine)
    checker.check(contender)
    right = getattr(contender, job)
    monkeypatch.setattr(contender, job, lambda *nodes: spoil(right(*nodes)))
    with pytest.raises(WrongAnswer, match=f"splz: wrong {job} from node"):
        checker.check(contender)
