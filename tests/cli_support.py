import csv
import io
import subprocess
import sys

import pandas as pd
import splz
from click.testing import CliRunner
from splz.cli import main

SPLZ = [sys.executable, "-m", "splz"]


def run(*words):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result


def refused(*words, status=1, notes=" node"):
    """Return the one line that a mistake gives, after any notes on what was read."""
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert (result.exit_code, result.stdout) == (status, "")
    *said, line = result.stderr.splitlines()
    assert line.startswith("splz: ")
    assert all(notes in note for note in said)
    return line


def start(*words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*SPLZ, *map(str, words)], **pipes | options)


def rows(result):
    return list(csv.reader(io.StringIO(result.stdout_bytes.decode(), newline="")))


def chain(ids, path="chain.splz", coords=None, crs=None, **options):
    """Index one-way edges of weight 1, 2, ... along `ids`."""
    edges = pd.DataFrame({"source": ids[:-1], "target": ids[1:], "weight": range(1, len(ids))})
    nodes = None if coords is None else pd.DataFrame(coords, index=ids, columns=["x", "y"])
    splz.build(splz.Graph.from_edges(edges, nodes=nodes, crs=crs), path, **options).close()
    return path
