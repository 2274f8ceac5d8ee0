"""Where index files are."""

import os
from pathlib import Path

from splz import _core
from splz.errors import CorruptIndexError, FileError, InputError, MissingFileError


def local_path(path: str | os.PathLike[str]) -> Path:
    """Return an absolute path, which stays right if the working directory changes."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the path of a file, not {type(path).__name__}")
    return Path(os.path.expanduser(path)).absolute()  # noqa: PTH111 (Path's may raise)


def writable(path: str | os.PathLike[str]) -> Path:
    """Return where a file is to go, having checked that it can be written there."""
    file = local_path(path)
    try:
        _core.check_destination(file)
    except MissingFileError:
        raise MissingFileError(
            f"{file}: the folder {file.parent} does not exist; create it, or give another path"
        ) from None
    # A rename would replace the file regardless of its permissions.
    if file.exists() and not os.access(file, os.W_OK):
        raise FileError(f"{file}: it is read-only")
    return file


def destination(path: str | os.PathLike[str]) -> Path:
    """Like `writable`, for an index. It must not replace other data, such as the graph's files."""
    file = writable(path)
    if file.suffix.lower() == ".splz" or not file.is_file() or not file.stat().st_size:
        return file
    try:
        _core.Index.open(file, prefix_for(file))
    except CorruptIndexError:
        raise InputError(
            f"{file} exists and is not an index; delete it or give the output another name"
        ) from None
    return file


def prefix_for(file: Path | None) -> str:
    """Return the start of a message about an index."""
    return "" if file is None else f"{file}: ".encode(errors="replace").decode()
