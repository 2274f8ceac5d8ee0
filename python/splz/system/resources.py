"""What this machine has room for, and sizes written as text."""

import math
import os
import re
import sys
from functools import cache
from pathlib import Path

from splz.errors import InputError, LimitError
from splz.system.cgroups import ControlGroups, read_text
from splz.values.conversion import show, whole_number

if sys.platform == "linux":
    import resource

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_UNITS |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}
_SIZE = re.compile(r"\s*(\d{1,20}(?:\.\d*)?|\.\d+)\s*([kmgt]i?|)b?\s*", re.IGNORECASE)
_MOST_THREADS = 1024
#: Less than this takes no longer to fill than a few looks at the free memory do.
SURELY_FITS = 2**24


def thread_count(threads: object) -> int:
    """Check a `threads` argument; None means every CPU that this process may use."""
    if threads is None:
        cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return math.ceil(min(cpus or 1, _control_groups().cpus(), _MOST_THREADS))
    count = whole_number(threads)
    if count is None or not 1 <= count <= _MOST_THREADS:
        raise InputError(f"threads must be from 1 to {_MOST_THREADS} or None, not {show(threads)}")
    return count


def free_memory() -> int:
    """The bytes that can be allocated without swapping, within every limit on this process."""
    return int(min(free_physical_memory(), free_address_space()))


def free_physical_memory() -> int:
    """Like `free_memory`, but for `ulimit`. The core asks this while a long call runs."""
    if match := re.search(r"MemAvailable: *(\d+) kB", read_text(Path("/proc/meminfo"))):
        return int(min(1024 * int(match[1]), _control_groups().free_memory()))
    import psutil

    return int(min(psutil.virtual_memory().available, _control_groups().free_memory()))


def check_memory(size: int, what: str, advice: str) -> None:
    """Raise `LimitError` unless `size` bytes are free. `what` starts the message."""
    if size > SURELY_FITS and size > (free := free_memory()):
        raise LimitError(
            f"{what} {size_text(size)}, but only {size_text(free)} of memory are free; {advice}"
        )


@cache
def _control_groups() -> ControlGroups:
    return ControlGroups()


def free_address_space() -> float:
    """What `ulimit -v` and `ulimit -d` leave. Only Linux enforces them."""
    free = math.inf
    if sys.platform == "linux":
        for kind, name in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                used = re.search(rf"{name}:\s*(\d+) kB", read_text(Path("/proc/self/status")))
                free = min(free, max(0, limit - (1024 * int(used[1]) if used else 0)))
    return free


def parse_size(size: object, name: str) -> int:
    """Read a number of bytes, or text such as "2GB" or "1.5 GiB"."""
    if isinstance(size, str):
        match = _SIZE.fullmatch(size)
        count = int(float(match[1]) * _UNITS[match[2].lower()]) if match else None
    else:
        count = int(size) if isinstance(size, float) and abs(size) < 2**64 else whole_number(size)
    if count is None or count < 1:
        raise InputError(f"{name} must be bytes or text such as '2GB', not {show(size)}")
    return min(count, 2**63)


def size_text(size: float) -> str:
    """Write bytes in decimal units."""
    for prefix in "TGMk":
        if size >= (unit := _UNITS[prefix.lower()]):
            return f"{size / unit:,.1f} {prefix}B"
    return f"{size:.0f} bytes"
