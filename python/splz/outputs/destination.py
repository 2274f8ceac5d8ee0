"""Where a result goes: stdout, or a file that appears only when it is whole."""

import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from splz.errors import FileError, InputError, LimitError
from splz.system.paths import local_path, writable
from splz.system.resources import size_text


def refuse_inputs(output: Path, inputs: Iterable[str | None]) -> None:
    """Raise if `output` is one of `inputs`, under any name or link."""
    for given in filter(None, inputs):
        file = local_path(given)
        if output.is_file() and file.exists() and output.samefile(file):
            raise InputError(f"{given} is an input; give the output another name")


class Destination:
    """A destination that was checked before the work began.

    Attributes:
        format: One of the command's formats.
    """

    def __init__(
        self,
        path: str | None,
        format: str | None,
        formats: Sequence[str],
        inputs: Iterable[str | None],
    ) -> None:
        is_stdout = path in ("-", "/dev/stdout")
        self._file = file = None if path is None or is_stdout else local_path(path)
        # Devices and pipes, such as /dev/null, cannot be replaced by a rename.
        self._is_stream = file is None or file.is_char_device() or file.is_fifo()
        suffix = "csv"
        if file is not None and not self._is_stream:
            refuse_inputs(file, inputs)
            suffix = file.suffix.lower().removeprefix(".")
            if format is None and suffix not in formats:
                names = ", ".join(f".{name}" for name in formats)
                raise InputError(f"{path}: end the name with one of {names}, or pass --format")
            writable(file)
        self.format = format or suffix
        if file is None and self.format not in ("csv", "geojson") and sys.stdout.isatty():
            raise InputError(f"{self.format} is not text; name a file with -o")

    @property
    def folder(self) -> Path | None:
        """Where the file goes, which is more likely to have room than the system's scratch."""
        return None if self._file is None or self._is_stream else self._file.resolve().parent

    def require_room(self, size: int) -> None:
        """Raise now if the disk cannot take `size` bytes."""
        if self.folder is not None and size > (free := shutil.disk_usage(self.folder).free):
            raise LimitError(
                f"{self._file} would take at least {size_text(size)}, "
                f"but its disk has only {size_text(free)} free"
            )

    def write(self, pieces: Iterable[str | bytes]) -> None:
        """Write the pieces as they come, text as UTF-8."""
        data = (
            piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece
            for piece in pieces
        )
        if self._file is None:
            sys.stdout.buffer.writelines(data)
            sys.stdout.buffer.flush()
        elif self._is_stream:
            with self._file.open("wb") as stream:
                stream.writelines(data)
        else:
            _replace(self._file.resolve(), data)


def _replace(file: Path, data: Iterable[bytes]) -> None:
    partial = file.with_name(f"{file.name}.{os.urandom(4).hex()}.partial")
    is_whole = False
    try:
        with partial.open("xb") as stream:
            # There may be no earlier file, and some file systems have no modes.
            with suppress(OSError):
                shutil.copymode(file, partial)
            stream.writelines(data)
            stream.flush()
            is_whole = True
            os.fsync(stream.fileno())
        partial.replace(file)
    except OSError as error:
        kept = f"; the finished result is kept as {partial}" if is_whole else ""
        raise FileError(f"{file}: {error.strerror or error}{kept}") from error
    finally:
        if not is_whole:
            partial.unlink(missing_ok=True)
