"""A query beside Dijkstra, PHAST and two ways to copy a tree."""

import ctypes
import shutil
import subprocess
from pathlib import Path

import numpy as np
import splz
from harness import Job, aligned_bytes, copier, interleave
from splz.checking import Judge

from experiments.sweeps import ROUNDS, query_job, random_ids

QUERY = "splz query"
MEMCPY = "memcpy of n bytes, in cache"
DIJKSTRA = "Dijkstra (SciPy)"

#: Without `volatile`, a compiler turns this into vector code or a call of memcpy.
_LOOP = """
#include <stddef.h>
void copy(volatile unsigned char *target, const unsigned char *source, size_t size) {
    for (size_t i = 0; i < size; i++) target[i] = source[i];
}
"""


def _compile_loop(folder: Path) -> ctypes.CDLL | None:
    if (compiler := shutil.which("cc")) is None:
        return None
    library = folder / "loop.so"
    command = [compiler, "-O2", "-shared", "-fPIC", "-x", "c", "-", "-o", str(library)]
    try:
        subprocess.run(command, input=_LOOP.encode(), capture_output=True, check=True)
        return ctypes.CDLL(str(library))
    except (subprocess.CalledProcessError, OSError):
        return None


def copy_loop(size: int, folder: Path) -> tuple[str, Job]:
    """Return a job that copies `size` bytes one at a time, and a name that says how."""
    if (library := _compile_loop(folder)) is None:
        source, target = (aligned_bytes(2 * size)[::2] for _ in range(2))
        return "Copy loop (NumPy, stride 2)", lambda _: np.copyto(target, source)
    # These pointers keep their arrays alive.
    source, target = (aligned_bytes(size).ctypes.data_as(ctypes.c_void_p) for _ in range(2))
    copy, count = library.copy, ctypes.c_size_t(size)
    return "Copy loop (C, one volatile byte at a time)", lambda _: copy(target, source, count)


def time_baselines(index: splz.Index, judge: Judge, folder: Path) -> dict[str, float]:
    """Return the seconds per call of a query and of each baseline, by name."""
    query, calls = query_job(index)
    ids = random_ids(index, (ROUNDS + 1) * calls)
    positions = index.positions(ids)
    loop_name, loop = copy_loop(index.node_count, folder)
    jobs = {
        MEMCPY: (copier(index.node_count), calls),
        QUERY: (query, calls),
        "splz predecessors": (lambda call: index.predecessors(ids[call]), calls),
        loop_name: (loop, calls),
        "PHAST (`index.distances`)": (lambda call: index.distances(ids[call]), calls // 10),
        DIJKSTRA: (lambda call: judge.dijkstra(positions[call]), 3),
    }
    return interleave(jobs, ROUNDS)
