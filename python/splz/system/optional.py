"""Imports of packages that only some features need."""

import importlib
from types import ModuleType

from splz.errors import Error, LimitError
from splz.system.capped import OUT_OF_MEMORY, ran_out_of_memory

# What each extra of pyproject.toml is for, and the requirement that provides it.
_EXTRAS = {
    "dask": ("Building with Dask", '"dask[distributed]"'),
    "geo": ("GIS support", "geopandas pyogrio shapely"),
    "omx": ("OMX support", "h5py"),
    "parquet": ("Parquet support", "pyarrow"),
    "plot": ("Plotting", "matplotlib"),
}


class MissingPackageError(Error, ImportError):
    """An optional package is not installed."""


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, which belongs to the feature `extra`, or say what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        if ran_out_of_memory(error):
            raise LimitError(f"cannot load {package}: {OUT_OF_MEMORY}") from error
        purpose, requirement = _EXTRAS.get(extra, (f"The feature {extra!r}", package))
        raise MissingPackageError(
            f"{purpose} needs {package}, which cannot be imported ({error}); "
            f"install it with: pip install {requirement}",
            name=module,
        ) from error
