"""Time the readers against the libraries that users would otherwise load their files with."""

import argparse
import gzip
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import splz
from harness import announce, duration, machine, seconds, table
from splz import limits


def edge_table(edge_count: int) -> pd.DataFrame:
    """Return the edges of a square grid in random order, with lengths to the centimetre."""
    rng = np.random.default_rng(0)
    side = int(np.sqrt(edge_count / 2)) + 2
    node = np.arange(side * side).reshape(side, side)
    tail = np.r_[node[:, :-1].ravel(), node[:-1].ravel()]
    head = np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    rows = rng.permutation(len(tail))[:edge_count]
    length = rng.uniform(5, 900, edge_count).round(2)
    return pd.DataFrame({"source": tail[rows], "target": head[rows], "length": length})


def csv_tables(edge_count: int) -> dict[str, pd.DataFrame]:
    """Return the same edges in the forms that exports take."""
    edges, rng = edge_table(edge_count), np.random.default_rng(1)
    ends = ["source", "target"]
    scattered = rng.choice(10**10, edges[ends].to_numpy().max() + 1, replace=False)
    return {
        "ids from 0": edges,
        "scattered ids, 17-digit weights": edges.assign(
            **{end: scattered[edges[end]] for end in ends}, length=edges["length"] / 7
        ),
        "text ids": edges.assign(**{end: "n" + edges[end].astype(str) for end in ends}),
        "link ids, `oneway` and quoted names": edges.assign(
            link_id=np.arange(edge_count),
            oneway=rng.choice(["yes", "no", ""], edge_count),
            name=rng.choice(["High Street", "Ring, east"], edge_count),
        ),
    }


def compare(name: str, ours: Callable[[], Any], peer: str, theirs: Callable[[], Any]) -> list[str]:
    """Return a row with the best of five turns each."""
    announce(name)
    turns = [[seconds(job)[0] for job in (ours, theirs)] for _ in range(5)]
    own, other = np.min(turns, axis=0)
    return [name, duration(own), f"`{peer}`", duration(other), f"{own / other:.2f}"]


def refusal_seconds(path: Path) -> float:
    """Return how long it takes to refuse valid rows that expand past the limit."""
    rows = gzip.compress(b"1,2,3\n" * 2**20)
    copies = limits.FREE_EXPANSION_BYTES // (6 * 2**20) + 2
    path.write_bytes(gzip.compress(b"source,target,length\n") + rows * copies)

    def read() -> None:
        with suppress(splz.LimitError):
            splz.read(path)
            raise SystemExit("the file was not refused")

    return seconds(read)[0]


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=1_000_000, help="in each CSV file")
    count = parser.parse_args().edges
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "roads.csv")
        for name, edges in csv_tables(count).items():
            edges.to_csv(path, index=False)
            jobs = partial(splz.read, path), "pandas.read_csv", partial(pd.read_csv, path)
            rows.append(compare(f"CSV, {count:,} edges, {name}", *jobs))
        style: dict[str, Any] = {"sep": ";", "decimal": ","}
        untidy = edge_table(count).to_csv(index=False, lineterminator="\r\n", **style)
        path.write_bytes(f"Road links\r\n\r\n{untidy}".encode())
        theirs = partial(pd.read_csv, path, skiprows=2, **style)
        name = f"CSV, {count:,} edges, a title, semicolons and decimal commas"
        rows.append(compare(name, partial(splz.read, path), "pandas.read_csv", theirs))

        path, count = Path(folder, "roads.graphml"), count // 20
        streets = nx.from_pandas_edgelist(
            edge_table(count), edge_attr=True, create_using=nx.DiGraph
        )
        nx.write_graphml(streets, path)
        jobs = partial(splz.read, path), "networkx.read_graphml", partial(nx.read_graphml, path)
        rows.append(compare(f"GraphML, {count:,} edges", *jobs))
        ours = partial(splz.Graph.from_networkx, streets, weight="length")
        theirs = partial(nx.to_scipy_sparse_array, streets, weight="length")
        rows.append(compare(f"networkx, {count:,} edges", ours, "to_scipy_sparse_array", theirs))
        refusal = refusal_seconds(Path(folder, "roads.csv.gz"))
    print(
        machine(splz.build(splz.Graph.from_arrays([0], [1], [1])).info["simd"], ["pandas"]),
        table(["Input", "splz", "Against", "Its time", "Ratio"], rows),
        f"A gzipped CSV that expands past the limit is refused in {duration(refusal)}.",
        sep="\n\n",
    )


if __name__ == "__main__":
    main()
