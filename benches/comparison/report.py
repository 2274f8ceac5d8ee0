"""Prints the comparison as Markdown."""

import math
from collections.abc import Sequence

from harness import duration, section, table
from splz.system.resources import size_text

from comparison.contender import JOBS, MATRIX_SIDE, SAMPLED_ROWS, Contender
from comparison.libraries import RoutingKit, Splz
from comparison.timing import Figures

_ABSENT = "\N{EN DASH}"


def _marked(text: str, figures: Figures, what: str) -> str:
    return f"{text} †" if what in figures.extrapolated else text


def _time(value: float | None) -> str:
    return _ABSENT if value is None else duration(value)


def _break_even(ours: Figures, peer: Figures, job: str) -> str:
    if job not in peer.warm:
        return _ABSENT
    outlay, saving = ours.build - peer.build, peer.warm[job] - ours.warm[job]
    if saving > 0:
        text = f"{max(math.ceil(outlay / saving), 0):,}"
    elif outlay < 0 and saving < 0:
        text = f"ahead only up to {math.floor(outlay / saving):,}"
    else:
        text = "never"
    return f"{text} †" if {job, "build"} & peer.extrapolated else text


def _wins(ours: Figures, peer: Figures) -> str:
    """List the figures in which the peer is better, and by what factor."""
    pairs = [
        ("build", "build", ours.build, peer.build),
        ("size", "build", ours.size, peer.size),
        ("open", "", ours.opening, peer.opening),
        *((f"warm {job}", job, ours.warm[job], took) for job, took in peer.warm.items()),
        *((f"cold {job}", job, ours.cold.get(job), took) for job, took in peer.cold.items()),
    ]
    wins = [
        _marked(f"{label} ({own / theirs:,.1f} x)", peer, what)
        for label, what, own, theirs in pairs
        if own and theirs and theirs < own
    ]
    return ", ".join(wins) or "nowhere"


def print_report(
    kinds: Sequence[type[Contender]], figures: dict[str, Figures], node_count: int
) -> None:
    """Print every table. `figures` is by the contender's name."""
    side = min(MATRIX_SIDE, node_count)
    titles = [f"{side:,} x {side:,} matrix" if job == "matrix" else job.title() for job in JOBS]
    ours = figures[Splz.name]
    peers = {name: each for name, each in figures.items() if name != Splz.name}

    def job_table(state: str) -> str:
        def cell(each: Figures, job: str) -> str:
            took = getattr(each, state).get(job)
            return _ABSENT if took is None else _marked(duration(took), each, job)

        rows = [[name, *(cell(each, job) for job in JOBS)] for name, each in figures.items()]
        return table(["Library", *titles], rows)

    costs = [
        [
            name,
            _marked(duration(each.build), each, "build"),
            _marked(size_text(each.size), each, "build"),
            _time(each.opening),
            _time(each.cold_opening),
        ]
        for name, each in figures.items()
    ]
    section(
        "Build, size and open time",
        table(["Library", "Build", "File", "Open, warm", "Open, cold"], costs),
        f"† Extrapolated: a matrix from {SAMPLED_ROWS} of its rows, which overstates any fixed "
        "cost of the call, and zstd's build and file from its sample of trees. "
        f"{_ABSENT} Not offered, or not measured.",
    )
    ratio = ""
    if RoutingKit.name in figures:
        factor = figures[RoutingKit.name].warm["route"] / ours.warm["route"]
        ratio = f"`index.path` is {factor:.2f} x as fast as {RoutingKit.name} with its node path."
    section(
        "Warm queries",
        "One call from Python, for random nodes. A tree is one byte per node; predecessors and "
        "distances go to all nodes; a route is a list of nodes. Results stay in each library's "
        "own type.",
        job_table("warm"),
        ratio,
    )
    section(
        "Cold queries",
        "Opening the file after it was evicted from the page cache, and then the first answer. "
        "Imports are not counted.",
        job_table("cold") if ours.cold else "Not measured: the files could not be evicted.",
    )
    rows = [[name, *(_break_even(ours, each, job) for job in JOBS)] for name, each in peers.items()]
    section(
        "Break-even queries",
        "The warm queries after which splz, with its build, has taken less time than the peer "
        "with its own. 0 means that splz is ahead from the start.",
        table(["Against", *titles], rows),
    )
    wins = [[name, _wins(ours, each)] for name, each in peers.items()]
    section("Where a peer wins", table(["Library", "Better than splz in"], wins))
    section("Calls", table(["Library", "Use"], [[kind.name, kind.usage] for kind in kinds]))
