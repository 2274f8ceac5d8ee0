"""Chooses C and len-to-dic, and makes the plan that the core carries out."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from splz import _core
from splz._core import ONE_STEP
from splz._stored.sections import Extras, options_without_trees
from splz.building.options import BuildOptions
from splz.building.partition import Labels, check_partition, make_labels
from splz.building.sampling import Cost, sample_cost
from splz.errors import LimitError
from splz.flows.scenarios import explaining_weights
from splz.graph import Graph
from splz.system.resources import check_memory, size_text

#: (C, len-to-dic). Both codecs decode in place, so a step costs only its delta: the shortest
#: deltas make the smallest file and nearly the fastest query. A larger C buys speed with size.
_DEFAULTS = 0.4, 1
#: What `max_size` chooses among.
_REGION_FACTORS = (0.1, 0.2, 0.4, 1.0)
_LENS_TO_DIC = (1, 2, 4, 8, 16, ONE_STEP)
#: A step along a chain costs a query about as much as this many bytes of delta.
_BYTES_PER_STEP = 48
#: A sampled size is trusted to fit if it does with this much more.
_MARGIN = 1.1
_WRITTEN_PER_SECOND = 500e6
#: The least memory that a build takes. One that needs more than is free stops when it runs out.
_BYTES_PER_NODE, _BYTES_PER_EDGE = 100, 30
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Estimate:
    """What a build is expected to take.

    Attributes:
        size: Bytes of the whole file.
        seconds: For the whole build, on this machine's threads.
        region_factor, len_to_dic: The settings that it would use; NaN without stored trees.
    """

    size: int
    seconds: float
    region_factor: float
    len_to_dic: float

    def __repr__(self) -> str:
        return (
            f"<splz.Estimate: {size_text(self.size)} in {self.seconds:.1f} s with "
            f"region_factor={self.region_factor:g}, len_to_dic={self.len_to_dic:g}>"
        )


@dataclass
class Choice:
    """One setting of C and len-to-dic, ready to build."""

    region_factor: float
    len_to_dic: int
    plan: _core.Plan
    sections: list[tuple[str, bytes]]
    _cost: Cost | None = None

    def cost(self, threads: int) -> Cost:
        """Sample the regions, once."""
        self._cost = self._cost or sample_cost(self.plan, threads)
        return self._cost

    def size_range(self, threads: int) -> _core.SizeRange:
        """The expected bytes of the file, with the least and the most padding."""
        extras = [len(data) for _, data in self.sections]
        return self.plan.size_range(math.ceil(self.cost(threads).size), extras)

    def size(self, threads: int) -> int:
        """The expected bytes of the file, with the most padding."""
        return self.size_range(threads).most


@dataclass
class _Groundwork:
    """What does not depend on the codec or len-to-dic, and how long it took."""

    direction: str
    network: _core.Network
    seconds: float
    prepared: _core.Prepared | None = None
    plans: dict[tuple[str, float, int], _core.Plan] = field(default_factory=dict)


_kept: WeakKeyDictionary[Graph, _Groundwork] = WeakKeyDictionary()


def _check_memory(graph: Graph) -> None:
    check_memory(
        _BYTES_PER_NODE * graph.node_count + _BYTES_PER_EDGE * graph.edge_count,
        f"a build of {graph.node_count:,} nodes and {graph.edge_count:,} edges takes at least",
        "if the node numbers are ids with gaps between them, use Graph.from_edges"
        if graph.node_count > 2 * graph.edge_count
        else "raise the limit of the container or job, or use a larger machine",
    )


class Planner:
    """Makes plans for one graph, sharing the hierarchy and partitions among them."""

    def __init__(self, graph: Graph, options: BuildOptions) -> None:
        check_partition(graph, options.partition)
        self._graph, self._options = graph, options
        self._extras: Extras | None = None
        kept = _kept.pop(graph, None)
        if kept is None or kept.direction != options.direction:
            _check_memory(graph)
            start = time.perf_counter()
            network = _core.Network(
                graph.node_count,
                graph.tail,
                graph.head,
                graph.weight,
                graph.two_way,
                graph.reverse_weight,
                graph.no_through,
                graph.turn_rules,
                inward=options.direction == "in",
            )
            kept = _Groundwork(options.direction, network, time.perf_counter() - start)
        kept.plans = {key: plan for key, plan in kept.plans.items() if key[0] != "labels"}
        self._groundwork = kept

    def keep(self) -> None:
        """Leave the groundwork for the next planner of this graph."""
        _kept[self._graph] = self._groundwork

    def choices(self) -> Iterator[Choice]:
        """Yield the settings to build with: the best, then smaller ones in case it overruns."""
        options = self._options
        factor, hops = _DEFAULTS
        if options.max_size is None:
            yield self.choice(options.region_factor or factor, options.len_to_dic or hops)
            return
        has_factor = options.region_factor or options.partition_name == "labels"
        factors = [options.region_factor or factor] if has_factor else _REGION_FACTORS
        lens = [options.len_to_dic] if options.len_to_dic else _LENS_TO_DIC
        yield from self._within(options.max_size, [[(c, d) for d in lens] for c in factors])

    def _within(self, max_size: int, ladders: list[list[tuple[float, int]]]) -> Iterator[Choice]:
        threads = self._options.threads

        def safe_size(choice: Choice) -> int:
            margin = 1 if choice.cost(threads).is_exact else _MARGIN
            return math.ceil(choice.size(threads) * margin)

        def fits(choice: Choice) -> bool:
            return safe_size(choice) <= max_size

        def query_cost(choice: Choice) -> float:
            cost = choice.cost(threads)
            return cost.chain_bytes + _BYTES_PER_STEP * cost.chain_steps

        tried = []
        for ladder in ladders:
            # Size grows with len-to-dic, so the first that is too large ends the ladder.
            for settings in ladder:
                tried.append(self.choice(*settings))
                if not fits(tried[-1]):
                    break
        smallest = min(tried, key=lambda choice: choice.size(threads))
        # The estimate counts the most padding that blocks can have, and the file may have none.
        if smallest.size_range(threads).least > max_size:
            size = smallest.size(threads)
            raise LimitError(
                f"max_size is {size_text(max_size)}, but the smallest index with these options "
                f"takes about {size_text(size)}; allow a little more "
                f"({safe_size(smallest):,} bytes)"
            )
        ceiling = math.inf
        for choice in [*sorted(filter(fits, tried), key=query_cost), smallest]:
            if choice.size(threads) < ceiling:
                yield choice
                ceiling = choice.size(threads)

    def choice(self, region_factor: float, len_to_dic: int) -> Choice:
        """Return the plan for one setting."""
        options = self._options
        plan = self._plan(region_factor).with_options(
            codec=options.codec, engine=options.engine, len_to_dic=len_to_dic, window=options.window
        )
        recorded: dict[str, Any] = {
            "direction": options.direction,
            "codec": options.codec,
            "partition": options.partition_name,
            "region_factor": None if options.partition_name == "labels" else region_factor,
            "len_to_dic": "inf" if len_to_dic == ONE_STEP else len_to_dic,
            "window": options.window if options.codec == "lz" else None,
            "seed": options.seed,
        }
        return Choice(region_factor, len_to_dic, plan, self._encode_extras().sections(recorded))

    def estimate(self, choice: Choice) -> Estimate:
        """Predict the build of one choice."""
        threads = self._options.threads
        size = choice.size(threads)
        regions = choice.cost(threads).cpu_seconds / min(threads, choice.plan.region_count)
        seconds = self._groundwork.seconds + regions + size / _WRITTEN_PER_SECOND
        hops = math.inf if choice.len_to_dic == ONE_STEP else choice.len_to_dic
        return Estimate(size, seconds, choice.region_factor, hops)

    def _encode_extras(self) -> Extras:
        self._extras = self._extras or Extras(self._graph)
        return self._extras

    def _plan(self, region_factor: float) -> _core.Plan:
        options, work = self._options, self._groundwork
        key = options.partition_name, region_factor, options.seed
        if key not in work.plans:
            start = time.perf_counter()
            work.prepared, labels = self._prepare_and_label(region_factor)
            work.plans[key] = work.prepared.plan(*labels, options.threads)
            work.seconds += time.perf_counter() - start
        return work.plans[key]

    def _prepare_and_label(self, region_factor: float) -> tuple[_core.Prepared, Labels]:
        graph, options, work = self._graph, self._options, self._groundwork

        def label() -> Labels:
            return make_labels(graph, work.network, options.partition, region_factor, options.seed)

        return self._prepare(label)

    def _prepare(self, meanwhile: Callable[[], _Result]) -> tuple[_core.Prepared, _Result]:
        """Return the keys and the hierarchy, and what this thread makes while others contract."""
        graph, work = self._graph, self._groundwork
        if work.prepared is not None:
            return work.prepared, meanwhile()
        preparing = work.network.prepare(self._options.threads)
        try:
            with explaining_weights(graph, lambda edge: float(graph.weight[edge])):
                if self._options.threads == 1:
                    return preparing.wait(), meanwhile()
                result = meanwhile()
                self._encode_extras()
                return preparing.wait(), result
        finally:
            preparing.cancel()

    def without_trees(self) -> tuple[_core.Index, float]:
        """Return the index without stored trees, in memory, and the seconds that it took."""
        options, work, start = self._options, self._groundwork, time.perf_counter()
        work.prepared, extras = self._prepare(self._encode_extras)
        core = work.prepared.without_trees(
            extras.sections(options_without_trees(options.direction))
        )
        if options.max_size is not None and core.size() > options.max_size:
            raise LimitError(
                f"max_size is {size_text(options.max_size)}, but even without trees the index "
                f"takes {size_text(core.size())} ({core.size():,} bytes)"
            )
        work.seconds += time.perf_counter() - start
        return core, work.seconds
