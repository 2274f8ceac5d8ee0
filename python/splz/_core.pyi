from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from splz.decay import Decay
from splz.modelling.inputs import Demand, Roads
from splz.network import Network as _Graph
from splz.network.turns import Turns

__all__ = [
    "NO_PARENT",
    "ONE_STEP",
    "BadCell",
    "BadRule",
    "Between",
    "BlockCost",
    "Cells",
    "Closures",
    "Counts",
    "DimacsCoordinates",
    "DimacsGraph",
    "EdgeArcs",
    "EdgeData",
    "Equilibrium",
    "Index",
    "IndexWriter",
    "Locator",
    "NearestSource",
    "Network",
    "OsmNetwork",
    "OverMaxSize",
    "Plan",
    "Prepared",
    "Preparing",
    "RegionShape",
    "Scan",
    "SizeRange",
    "Skeleton",
    "SparseRows",
    "Spots",
    "Topology",
    "WeightsTooFarApart",
    "__version__",
    "accessibility",
    "add_betweenness",
    "add_matrix_loads",
    "check_destination",
    "closeness",
    "count_within",
    "decode_numbers",
    "dense_ranks",
    "detours",
    "edge_arcs",
    "edge_data",
    "edge_ends",
    "encode_numbers",
    "entry_costs",
    "nearest_sites",
    "next_hops",
    "osm_classes",
    "osm_delays",
    "parse_dimacs_coordinates",
    "parse_dimacs_graph",
    "parse_osm",
    "route_costs",
    "rule_nodes",
    "simd_levels",
    "skim",
    "split_line",
    "tie_share",
    "tokenize",
    "within",
]

_Positions: TypeAlias = NDArray[np.uint32]
_Floats: TypeAlias = NDArray[np.float64]

__version__: str
ONE_STEP: int
NO_PARENT: int

class WeightsTooFarApart(Exception): ...
class OverMaxSize(Exception): ...
class BadRule(Exception): ...

@final
class Counts:
    nodes: int
    slots: int
    edges: int
    regions: int
    key_bits: int
    inward: bool
    has_turns: bool
    has_trees: bool

@final
class Skeleton:
    first: _Positions
    neighbours: _Positions

@final
class RegionShape:
    sources: int
    cut_arcs: int
    has_root: bool

@final
class BlockCost:
    seconds: float
    bytes: int
    dictionary_bytes: int
    chain_steps: int
    chain_bytes: int

@final
class SizeRange:
    least: int
    most: int

@final
class NearestSource:
    distance: _Floats
    source: NDArray[np.int32]

@final
class OsmNetwork:
    node_id: NDArray[np.int64]
    node_xy: _Floats
    barriers: _Positions
    tail: _Positions
    head: _Positions
    road: _Positions
    length: _Floats
    time: _Floats
    reverse_time: _Floats
    first_bend: NDArray[np.int64]
    bends: _Floats
    road_id: NDArray[np.int64]
    road_is_two_way: NDArray[np.bool_]
    road_class: NDArray[np.uint8]
    road_is_off_street: NDArray[np.bool_]
    tags: list[tuple[_Positions, list[str], bool]]
    turns: tuple[NDArray[np.int64], _Positions, _Positions, _Floats, float]
    restrictions: list[int]
    ways_seen: int
    cut_roads: int

class BadCell(Exception): ...

@final
class Cells:
    def __new__(cls, texts: Iterable[str]) -> Cells: ...
    def __len__(self) -> int: ...
    def get(self, row: int) -> str: ...
    def joined(self, end: int) -> bytes: ...
    def integers(self, point_zero: bool) -> NDArray[np.int64] | None: ...
    def numbers(self, decimal: str | None, prefer_point: bool) -> _Floats: ...
    def are_names(self) -> bool: ...
    def has_codes(self) -> bool: ...
    def distinct(self, other: Cells | None) -> tuple[Cells, _Positions]: ...

@final
class DimacsGraph:
    first_id: int
    node_count: int
    tail: _Positions
    head: _Positions
    weight: _Floats

@final
class DimacsCoordinates:
    id: _Positions
    xy: _Floats

@final
class EdgeArcs:
    tail: _Positions
    head: _Positions
    edge: _Positions

@final
class EdgeData:
    two_way: NDArray[np.bool_]
    weight: _Floats
    reverse_weight: _Floats | None
    rule_first: _Positions
    rule_edges: _Positions
    rule_node: _Positions
    rule_cost: _Floats
    u_turn: float

@final
class Topology:
    def __new__(cls, graph: _Graph) -> Self: ...

@final
class Equilibrium:
    def __new__(
        cls,
        topology: Topology,
        roads: Roads,
        classes: Sequence[Demand],
        *,
        gap: float,
        max_rounds: int,
        start: Equilibrium | None,
        threads: int,
        progress: Callable[[int, float], object],
    ) -> Self: ...
    def history(self) -> list[tuple[float, float, float]]: ...
    def unserved(self) -> NDArray[np.uint32]: ...
    def arcs(self) -> tuple[NDArray[np.float64], list[NDArray[np.float64]]]: ...
    def select(
        self, arcs: NDArray[np.bool_], threads: int
    ) -> tuple[NDArray[np.float64], NDArray[np.uint32], NDArray[np.float64]]: ...
    def turns(
        self, nodes: NDArray[np.bool_], threads: int
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float64]]: ...

@final
class Network:
    def __new__(
        cls,
        node_count: int,
        tail: _Positions,
        head: _Positions,
        weight: _Floats,
        two_way: NDArray[np.bool_],
        reverse_weight: _Floats | None,
        no_through: _Positions,
        turns: Turns | None = None,
        inward: bool = False,
    ) -> Self: ...
    def skeleton(self) -> Skeleton: ...
    def partition(self, parts: int, seed: int) -> _Positions: ...
    def prepare(self, threads: int) -> Preparing: ...

@final
class Preparing:
    def wait(self) -> Prepared: ...
    def cancel(self) -> None: ...

@final
class Prepared:
    def without_trees(self, extras: Sequence[tuple[str, bytes]]) -> Index: ...
    def plan(self, labels: _Positions, roots: _Positions, threads: int) -> Plan: ...

@final
class Plan:
    @staticmethod
    def from_bytes(bytes: bytes) -> Plan: ...
    def to_bytes(self) -> bytes: ...
    def with_options(self, *, codec: str, engine: str, len_to_dic: int, window: int) -> Plan: ...
    @property
    def region_count(self) -> int: ...
    def shapes(self) -> list[RegionShape]: ...
    def size_range(self, block_bytes: int, extras: Sequence[int]) -> SizeRange: ...
    def block(self, region: int) -> bytes: ...
    def sample(self, regions: Sequence[int], threads: int) -> list[BlockCost]: ...

@final
class IndexWriter:
    def __new__(
        cls,
        plan: Plan,
        path: Path | None,
        extras: Sequence[tuple[str, bytes]],
        max_size: int | None,
        room: int | None,
    ) -> Self: ...
    def done(self) -> int: ...
    def push(self, region: int, block: bytes) -> None: ...
    def fill(self, threads: int, progress: Callable[[int], object]) -> None: ...
    def finish(self, prefix: str) -> Index: ...
    def close(self) -> None: ...

@final
class Index:
    @staticmethod
    def open(path: Path, prefix: str) -> Index: ...
    @staticmethod
    def from_bytes(bytes: bytes) -> Index: ...
    def to_bytes(self) -> bytes: ...
    def with_weights(
        self, along: _Floats, against: _Floats | None, meta: bytes, threads: int
    ) -> Index: ...
    def size(self) -> int: ...
    def format_version(self) -> int: ...
    def no_through(self) -> _Positions: ...
    def largest_component(self) -> NDArray[np.bool_]: ...
    def counts(self) -> Counts: ...
    def simd(self) -> str: ...
    def identity(self) -> bytes: ...
    def has_section(self, name: str) -> bool: ...
    def section(self, name: str) -> bytes: ...
    def sizes(self) -> dict[str, int]: ...
    def preload(self, all: bool, threads: int) -> None: ...
    def verify(self, threads: int) -> None: ...
    def save(self, path: Path) -> None: ...
    def tree(self, source: int, out: NDArray[np.uint8]) -> None: ...
    def parents(
        self, sources: _Positions, edges: bool, out: NDArray[np.int32], threads: int
    ) -> None: ...
    def tree_parents(self, source: int, edges: bool, out: NDArray[np.int32]) -> None: ...
    def distances(
        self,
        sources: _Positions,
        targets: _Positions | None,
        limit: float,
        out: NDArray[Any],
        threads: int,
    ) -> None: ...
    def pair_distances(self, sources: _Positions, targets: _Positions, threads: int) -> _Floats: ...
    def nearest_source(self, sources: _Positions) -> NearestSource: ...
    def route(
        self, source: int, target: int, edges: bool, offset: int
    ) -> NDArray[np.int64] | None: ...
    def routes(
        self, sources: _Positions, targets: _Positions, offset: int, most_steps: int, threads: int
    ) -> list[NDArray[np.int64] | None]: ...
    def accumulate(self, source: int, values: _Floats, out: _Floats, threads: int) -> None: ...
    def loads(self, source: int, demand: _Floats, out: _Floats, threads: int) -> float: ...
    def add_edge_loads(
        self, sources: _Positions, targets: _Positions, demand: _Floats, out: _Floats, threads: int
    ) -> int: ...

@final
class Scan:
    def __new__(
        cls, index: Index, sources: _Positions, parents: NDArray[np.int32], shown: NDArray[np.int32]
    ) -> Self: ...
    def sources(self) -> _Positions: ...
    def __iter__(self) -> Self: ...
    def __next__(self) -> NDArray[np.int32]: ...

def add_betweenness(
    index: Index,
    *,
    sources: _Floats,
    targets: _Floats,
    decay: Decay | None,
    limits: Sequence[float],
    per_node: bool,
    split: bool,
    out: _Floats,
    threads: int,
    progress: Callable[[float], object],
) -> None: ...
def accessibility(
    index: Index,
    *,
    along: bool,
    sources: _Positions,
    amounts: _Floats,
    decay: Decay | None,
    limits: Sequence[float],
    threads: int,
    progress: Callable[[float], object],
) -> _Floats: ...
def closeness(
    index: Index,
    along: bool,
    limits: Sequence[float],
    threads: int,
    progress: Callable[[float], object],
) -> _Floats: ...
def nearest_sites(
    index: Index,
    along: bool,
    sites: _Positions,
    limit: float,
    distances: _Floats,
    numbers: NDArray[np.int32],
    threads: int,
) -> None: ...
def tie_share(index: Index, sources: _Positions, limit: float) -> float: ...
def next_hops(
    index: Index,
    nodes: _Positions,
    destinations: _Positions,
    arrivals: _Positions | None,
    threads: int,
) -> NDArray[np.int32]: ...
def count_within(
    index: Index, along: bool, sources: _Positions, limit: float, most: int, threads: int
) -> _Positions | None: ...
def within(
    index: Index,
    along: bool,
    sources: _Positions,
    limit: float,
    counts: _Positions,
    nodes: NDArray[np.int32],
    distances: _Floats,
    threads: int,
) -> None: ...
def add_matrix_loads(
    index: Index,
    sources: _Positions,
    targets: _Positions,
    demand: _Floats,
    out: _Floats,
    threads: int,
) -> int: ...
def skim(
    index: Index,
    sources: _Positions,
    targets: _Positions,
    values: _Floats,
    out: _Floats,
    threads: int,
) -> None: ...

@final
class Locator:
    twins: _Positions
    def __new__(
        cls,
        *,
        first: _Positions,
        xy: _Floats,
        geographic: bool,
        tail: _Positions,
        head: _Positions,
        one_way: NDArray[np.bool_],
        qualify: NDArray[np.bool_],
    ) -> Self: ...
    def locate(self, xy: _Floats, threads: int) -> Spots: ...

@final
class Spots:
    edge: NDArray[np.int32]
    fraction: _Floats
    distance: _Floats
    at: _Floats

@final
class SparseRows:
    counts: _Positions
    targets: NDArray[np.int32]
    costs: _Floats

@final
class Between:
    def __new__(
        cls, index: Index, along: bool, sources: object, targets: object, threads: int
    ) -> Self: ...
    def costs(self, limit: float, out: NDArray[Any]) -> None: ...
    def within(self, limit: float, most: int) -> SparseRows | None: ...
    def sums(
        self,
        amounts: _Floats,
        columns: int,
        decay: object,
        limits: list[float],
        out: _Floats,
        progress: Callable[[float], object],
    ) -> None: ...
    def nearest(self, k: int, limit: float, costs: _Floats, numbers: NDArray[np.int32]) -> None: ...
    def per_trip(
        self, sources: _Positions, targets: _Positions, values: _Floats | None, out: _Floats
    ) -> None: ...
    def add_loads(
        self, sources: _Positions, targets: _Positions, demand: _Floats, out: _Floats
    ) -> int: ...
    def route(self) -> NDArray[np.int64] | None: ...

@final
class Closures:
    def __new__(
        cls,
        index: Index,
        groups: NDArray[np.uint32] | bool,
        threads: int,
        progress: Callable[[float], object],
    ) -> Self: ...
    def queue_pairs(
        self, origins: _Positions, destinations: _Positions, demand: _Floats
    ) -> int: ...
    def queue_matrix(
        self, origins: _Positions, destinations: _Positions, demand: _Floats
    ) -> int: ...
    def solve(self, index: Index, threads: int, progress: Callable[[float], object]) -> int: ...
    def write_costs(self, out: _Floats) -> None: ...

def detours(
    index: Index,
    groups: NDArray[np.uint32] | bool,
    threads: int,
    progress: Callable[[float], object],
) -> _Floats: ...
def check_destination(path: Path) -> None: ...
def edge_arcs(index: Index) -> EdgeArcs: ...
def edge_data(index: Index) -> EdgeData: ...
def edge_ends(index: Index) -> NDArray[np.int32]: ...
def entry_costs(index: Index, source: int, inward: bool, limit: float) -> _Floats: ...
def route_costs(index: Index, source: int, edges: _Positions) -> _Floats: ...
def rule_nodes(graph: _Graph, turns: Turns) -> _Positions: ...
def encode_numbers(values: NDArray[np.uint64]) -> bytes: ...
def decode_numbers(data: NDArray[np.uint8], count: int) -> tuple[NDArray[np.uint64], int]: ...
def simd_levels() -> list[str]: ...
def osm_classes() -> list[str]: ...
def osm_delays() -> list[str]: ...
def parse_osm(
    name: str, path: Path, open_xml: Callable[[], Iterable[str]] | None, request: object
) -> OsmNetwork: ...
def tokenize(
    name: str,
    chunks: Iterable[str],
    layout: object,
    picks: list[int],
    judge: Callable[[int, str, list[str]], list[str] | None],
    limits: ModuleType,
) -> tuple[list[Cells], NDArray[np.uint64]]: ...
def dense_ranks(
    tail: NDArray[np.int64], head: NDArray[np.int64]
) -> tuple[NDArray[np.int64], _Positions] | None: ...
def split_line(line: str, delimiter: str) -> list[str]: ...
def parse_dimacs_graph(name: str, chunks: Iterable[str], limits: ModuleType) -> DimacsGraph: ...
def parse_dimacs_coordinates(
    name: str, chunks: Iterable[str], limits: ModuleType
) -> DimacsCoordinates: ...
