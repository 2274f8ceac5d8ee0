"""How other libraries fail under `ulimit -v` or `-d`, and how to keep them from hanging."""

import errno
import math
import os
import re
import sys

from splz.errors import Error, LimitError
from splz.system.resources import free_address_space

OUT_OF_MEMORY = (
    "out of memory; free some, or raise the limit of the process (ulimit), its container or its job"
)
#: The most that loading one package maps. With more than this left, an import has another fault.
_LARGEST_PACKAGE = 300 * 10**6
#: With less than this left, code in C fails in ways that do not name the cause.
_NEARLY_FULL = 40 * 10**6
#: What SciPy's OpenBLAS maps on one thread, with a margin.
_BLAS = 100 * 10**6
#: How Arrow and Python say that a block or a thread's stack did not fit.
_NO_ROOM = re.compile("bad_alloc|launch worker thread|start new thread")


def is_capped() -> bool:
    """Whether `ulimit` limits this process's memory."""
    return free_address_space() < math.inf


def ran_out_of_memory(error: BaseException) -> bool:
    """Whether a lack of memory explains an error that was just raised."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    # A reader may have taken it for a fault of the file.
    if isinstance(error.__context__, MemoryError) and not isinstance(error, LimitError):
        return True
    if is_capped() and _NO_ROOM.search(str(error)):
        return True
    if isinstance(error, Error | ModuleNotFoundError):
        return False
    if isinstance(error, ImportError):
        return free_address_space() < _LARGEST_PACKAGE
    return not isinstance(error, OSError) and free_address_space() < _NEARLY_FULL


def spare_address_space() -> None:
    """Under a cap, make the libraries that are loaded from now on take less, or fail cleanly.

    This changes the whole process, so it is for programs, and not for the library.
    """
    if is_capped():
        # Each of OpenBLAS's threads sets aside 40 MB, and Arrow's own allocator up to 1 GB.
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        # pandas loads numexpr where it is installed, which ends the process if a thread fails.
        os.environ["NUMEXPR_MAX_THREADS"] = os.environ["NUMEXPR_NUM_THREADS"] = "1"
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        if _BlasGuard not in sys.meta_path:
            sys.meta_path.insert(0, _BlasGuard)


class _BlasGuard:
    """Refuses to load SciPy's OpenBLAS without room: it would ask for ever, deaf to Ctrl-C."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        """Find nothing, which leaves the import to the usual finders."""
        may_load_it = name.startswith(("scipy.linalg", "scipy.spatial", "scipy.special"))
        is_loaded = "scipy.linalg._fblas" in sys.modules
        if may_load_it and not is_loaded and free_address_space() < _BLAS:
            raise MemoryError
