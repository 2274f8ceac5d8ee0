"""Times the contenders' jobs, warm and cold."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any

import numpy as np
from harness import Job, interleave, run_cold, seconds

from comparison.contender import JOBS, MATRIX_SIDE, Contender, Problem

#: A job's turn in a round lasts about as long as this many of SciPy's Dijkstras.
_DIJKSTRAS_PER_TURN = 2
_MOST_CALLS = 1000
#: The time of a search that stops at its target varies much from pair to pair.
_FEWEST_ROUTES = 3
#: Slow measurements are repeated this often, and those over `_SLOW_OPENING` seconds only once.
_FEW_ROUNDS, _SLOW_OPENING = 3, 0.4
#: Cold runs per job of a contender that reads on demand.
_COLD_ROUNDS = 7


@dataclass
class Figures:
    """What was measured of one contender, in seconds and bytes.

    Attributes:
        warm: Per job, one call. A matrix is scaled to all its rows.
        cold: Per job, opening the evicted file and the first call. Empty if eviction failed.
        extrapolated: Which of "build" (with the size) and "matrix" come from a sample.
    """

    build: float
    size: float
    extrapolated: set[str]
    opening: float | None = None
    cold_opening: float | None = None
    warm: dict[str, float] = field(default_factory=dict)
    cold: dict[str, float] = field(default_factory=dict)


def matrix_nodes(node_count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a matrix's random sources and targets. Some peers refuse repeated ones."""
    rng, side = np.random.default_rng(seed), min(MATRIX_SIDE, node_count)
    return rng.choice(node_count, side, replace=False), rng.choice(node_count, side, replace=False)


def build(contender: Contender) -> Figures:
    """Build a contender and write its file."""
    took, _ = seconds(contender.build)
    contender.save()
    sampled = {"matrix"} if contender.matrix_rows < MATRIX_SIDE else set()
    if cost := contender.extrapolated_cost():
        return Figures(*cost, sampled | {"build"})
    return Figures(took, contender.path.stat().st_size, sampled)


def _questions(contender: Contender, job: str, count: int) -> list[tuple[Any, ...]]:
    """The arguments of `count` calls. Every contender gets the same ones in the same order."""
    node_count = contender.problem.node_count
    if job == "matrix":
        sides = (matrix_nodes(node_count, seed + 1) for seed in range(count))
        rows = contender.matrix_rows
        return [(contender.labels(left[:rows]), contender.labels(right)) for left, right in sides]
    pairs = np.random.default_rng(JOBS.index(job)).integers(node_count, size=(count, 2))
    columns = contender.choose(pairs[:, 0]), pairs[:, 1]
    return list(zip(*map(contender.labels, columns[: 1 + (job == "route")]), strict=True))


def _turn(contender: Contender, job: str, rounds: int, length: float) -> tuple[Job, int]:
    """A job for `interleave`, with as many calls as fit `length` seconds."""
    method, calls = getattr(contender, job), 1
    if job != "matrix":
        (trial,) = _questions(contender, job, 1)
        took = seconds(lambda: method(*trial))[0]
        if took < length / 10:
            took = seconds(lambda: method(*trial))[0]
        calls = int(np.clip(length / took, _FEWEST_ROUTES if job == "route" else 1, _MOST_CALLS))
    questions = _questions(contender, job, (rounds + 1) * calls)
    return (lambda call: method(*questions[call])), calls


def time_warm(
    contenders: Sequence[Contender], job: str, rounds: int, figures: dict[str, Figures]
) -> None:
    """Fill in one job's warm time for all that offer it, taking turns."""
    problem = contenders[0].problem
    length = _DIJKSTRAS_PER_TURN * seconds(lambda: problem.judge.dijkstra(0))[0]
    rounds = min(rounds, _FEW_ROUNDS) if job == "matrix" else rounds
    able = [contender for contender in contenders if hasattr(contender, job)]
    took = interleave({each.name: _turn(each, job, rounds, length) for each in able}, rounds)
    side = min(MATRIX_SIDE, problem.node_count)
    for each in able:
        scale = side / min(each.matrix_rows, side) if job == "matrix" else 1
        figures[each.name].warm[job] = took[each.name] * scale


def time_opening(kind: type[Contender], problem: Problem, figures: Figures) -> None:
    """Fill in the open times and the cold figures. Nothing else may have the file mapped."""
    contender = kind(problem)
    openings = [seconds(contender.load)[0]]
    jobs = [job for job in figures.warm if job not in figures.extrapolated]
    rounds = 1 if openings[0] > _SLOW_OPENING else _FEW_ROUNDS
    rounds = _COLD_ROUNDS if kind.reads_on_demand else rounds
    questions = {job: _questions(contender, job, rounds) for job in jobs}
    contender.close()
    for _ in range(rounds - 1):
        openings.append(seconds(contender.load)[0])
        contender.close()
    figures.opening = median(openings)

    def ask(job: str, turn: int) -> Callable[[Contender], Any]:
        return lambda opened: getattr(opened, job)(*questions[job][turn])

    # Once a whole file has been loaded, one job warms nothing for the next.
    groups = [[job] for job in jobs] if kind.reads_on_demand else [jobs]
    openings, answers = [], defaultdict(list)
    for turn in range(rounds):
        for group in groups:
            run = run_cold(contender.path, kind(problem).load, [ask(job, turn) for job in group])
            if run is None:
                return
            openings.append(run.opening)
            for job, took in zip(group, run.jobs, strict=True):
                answers[job].append(run.opening + took)
    figures.cold_opening = median(openings)
    for job, warm in figures.warm.items():
        figures.cold[job] = median(answers[job]) if job in jobs else figures.cold_opening + warm
