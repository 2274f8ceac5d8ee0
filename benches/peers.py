"""Check and time splz beside whichever other shortest-path libraries are installed."""

import importlib.util
import sys
import tempfile
import warnings
from pathlib import Path

import splz
from comparison import timing
from comparison.checks import Checker, WrongAnswer
from comparison.contender import JOBS, Contender, Problem, Unsuitable
from comparison.libraries import Edsger, Igraph, NetworKit, RoutingKit, Rustworkx, SciPy, Splz
from comparison.report import print_report
from comparison.zstd_trees import Zstd
from harness import announce, load, machine, network_parser

#: splz comes first, since zstd takes its trees from it.
KINDS = (Splz, SciPy, Edsger, Igraph, Rustworkx, NetworKit, RoutingKit, Zstd)


def enter(problem: Problem) -> tuple[list[Contender], list[str]]:
    """Return the contenders that can take part, and why the others cannot."""
    contenders, skipped = [], []
    for kind in KINDS:
        try:
            if importlib.util.find_spec(kind.module) is None:
                raise Unsuitable("it is not installed")
            contenders.append(kind(problem))
        except Unsuitable as reason:
            skipped.append(f"{kind.name} is skipped: {reason}.")
    return contenders, skipped


def compare(problem: Problem, rounds: int) -> None:
    """Build, check and time every contender, and print the report."""
    contenders, skipped = enter(problem)
    kinds, figures = [type(contender) for contender in contenders], {}
    for contender in contenders:
        announce(f"building and checking {contender.name}")
        figures[contender.name] = timing.build(contender)
        if contender is contenders[0]:
            index = splz.open(problem.index_path)
            checker, simd = Checker(problem, index), index.info["simd"]
        checker.check(contender)
    index.close()
    for job in JOBS:
        announce(f"timing {job}")
        timing.time_warm(contenders, job, rounds, figures)
    while contenders:
        contenders.pop().close()
    for kind in kinds:
        announce(f"timing {kind.name} from its file")
        timing.time_opening(kind, problem, figures[kind.name])
    announce("done")
    packages = [kind.package for kind in kinds if kind not in (Splz, SciPy)]
    verdict = " ".join(["Sampled answers of every library agree with SciPy.", *skipped])
    print(problem.graph.description, machine(simd, packages), verdict, sep="\n\n", end="\n\n")
    print_report(kinds, figures, problem.node_count)


def main() -> None:
    parser = network_parser(__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="turns that each warm job gets")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    graph = load(arguments)
    if len(graph.no_through):
        parser.error("the network has nodes that may not be crossed, which the peers do not know")
    warnings.filterwarnings("ignore", "Couldn't reach some vertices", RuntimeWarning)
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        try:
            compare(Problem(graph, Path(folder)), arguments.rounds)
        except WrongAnswer as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
