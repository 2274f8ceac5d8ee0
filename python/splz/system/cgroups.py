"""The limits that a container or a batch job sets through Linux's control groups.

A process is in one group per hierarchy, and every group above that one limits it too. Version 1
has a hierarchy for each controller, version 2 one for all, and a machine may mount both.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

#: Version 1 writes "no limit" as a number near 2^63.
_UNLIMITED = 2**60


class ControlGroups:
    """The groups of this process. Where there are none, nothing is limited."""

    def __init__(self, root: Path = Path("/")) -> None:
        self._memory = list(_folders(root, "memory"))
        # Read once: every `open` asks for it, and the files would double that call's time.
        self._cpus = min(map(_cpus, _folders(root, "cpu")), default=math.inf)

    def free_memory(self) -> float:
        """The bytes that are left under the tightest limit, or infinity."""
        return min(map(_free_memory, self._memory), default=math.inf)

    def cpus(self) -> float:
        """How many CPUs' worth of time the tightest quota allows, or infinity."""
        return self._cpus


def read_text(file: Path) -> str:
    """The content of a file of the kernel, or nothing where it cannot be read."""
    try:
        return file.read_bytes().decode(errors="surrogateescape")
    except OSError:
        return ""


def _number(file: Path) -> int | None:
    text = read_text(file).strip()
    return int(text) if text.isdecimal() else None


def _folders(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folder of each group that may limit `controller` for this process."""
    groups = {}
    for line in read_text(root / "proc/self/cgroup").splitlines():
        # "4:cpu,cpuacct:/job", or in version 2 "0::/job".
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in read_text(root / "proc/self/mountinfo").splitlines():
        # "36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"
        mount, _, system = (part.split() for part in line.partition(" - "))
        if len(mount) < 5 or not system or system[0] not in groups:
            continue
        if system[0] == "cgroup" and controller not in system[-1].split(","):
            continue
        # A container may see only its own branch, mounted in the place of the whole hierarchy.
        own, (branch, place) = groups[system[0]], map(_unescaped, mount[3:5])
        below = own.relative_to(branch) if own.is_relative_to(branch) else PurePosixPath()
        for level in below, *below.parents:
            yield root / place.lstrip("/") / level


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _free_memory(folder: Path) -> float:
    # Above `memory.high` the kernel slows a group to a crawl, and at `memory.max` it kills.
    for limit_names, used_name, prefix in (
        (["memory.max", "memory.high"], "memory.current", ""),
        (["memory.limit_in_bytes"], "memory.usage_in_bytes", "total_"),
    ):
        limits = (_number(folder / name) for name in limit_names)
        limit = min((limit for limit in limits if limit is not None), default=_UNLIMITED)
        if limit < _UNLIMITED:
            # Cached files count as used, but the kernel drops them before it kills anything.
            pattern = rf"^{prefix}(?:in)?active_file (\d+)$"
            cached = re.findall(pattern, read_text(folder / "memory.stat"), re.MULTILINE)
            used = (_number(folder / used_name) or 0) - sum(map(int, cached))
            return max(0, limit - max(0, used))
    return math.inf


def _cpus(folder: Path) -> float:
    words = read_text(folder / "cpu.max").split() or [
        read_text(folder / f"cpu.cfs_{name}_us").strip() for name in ("quota", "period")
    ]
    # "max" and "-1" mean that there is no quota.
    if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
        return int(words[0]) / int(words[1])
    return math.inf
