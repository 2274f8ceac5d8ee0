"""Make the experiments of the SPLZ paper on any network with coordinates."""

import importlib.util
import itertools
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import splz
from experiments import report
from experiments.baselines import time_baselines
from experiments.similarity import similarities
from experiments.sweeps import CODECS, LENS_TO_DIC, REGION_FACTORS, Builder, measure
from harness import announce, load, machine, network_parser
from splz.checking import Judge

CHECKED_TREES = 3


def run(graph: splz.Graph, folder: Path, plots: Any) -> None:
    """Print each experiment's table, and draw it with `plots` unless that is None."""

    def plot(name: str, results: Any) -> str:
        return getattr(plots, name)(results) if plots else ""

    announce("making the hierarchy and the partition")
    builder, judge, path = Builder(graph), Judge(graph), folder / "paper.splz"
    rng, chains = np.random.default_rng(0), []
    # One index at a time: together they take several times the space of the largest.
    for codec, len_to_dic in itertools.product(CODECS, LENS_TO_DIC):
        announce(f"building and timing {codec} with len-to-dic {len_to_dic}")
        building = builder.build(path, codec, len_to_dic)
        with splz.open(path, preload="all") as index:
            for source in rng.choice(graph.nodes, CHECKED_TREES):
                judge.check(index.query(source))
            if (codec, len_to_dic) == ("lz", math.inf):
                simd, shares = index.info["simd"], similarities(index)
                times = time_baselines(index, judge, folder)
        chains.append(measure(path, codec, len_to_dic, building))
        path.unlink()
    verdict = f"{CHECKED_TREES} trees of each of the {len(chains)} indexes agree with SciPy."
    print(graph.description, machine(simd, ["scikit-learn"]), verdict, sep="\n\n", end="\n\n")
    report.print_baselines(times, plot("baselines", times))
    report.print_chains(chains, graph.node_count, builder.groundwork, plot("chains", chains))
    report.print_disk(chains, plot("disk", chains))
    report.print_similarity(shares, plot("similarity", shares))

    regions = []
    for factor in REGION_FACTORS:
        announce(f"sampling C = {factor}")
        regions.append(builder.sample(factor))
    report.print_regions(regions, graph.node_count, plot("regions", regions))
    announce("done")


def main() -> None:
    parser = network_parser(__doc__)
    parser.add_argument("--plots", type=Path, help="a folder for the plots; needs matplotlib")
    arguments = parser.parse_args()
    plots = None
    if arguments.plots:
        if importlib.util.find_spec("matplotlib") is None:
            parser.error("--plots needs matplotlib, which is not installed")
        from experiments.plots import Plots

        plots = Plots(arguments.plots)
    graph = load(arguments)
    if graph.coords is None:
        parser.error("k-means needs coordinates, such as a .co file beside a DIMACS .gr file")
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        run(graph, Path(folder), plots)


if __name__ == "__main__":
    main()
