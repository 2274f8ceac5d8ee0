"""The one place where input files are found, opened, decompressed and decoded."""

import codecs
import importlib
import io
import itertools
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from splz import limits
from splz.errors import InputError, LimitError, MissingFileError

#: Stands in for bytes that are not valid in the file's encoding. Such bytes do no harm in a
#: comment or a street name, so only the readers of the values in use object to them.
UNDECODABLE = "\ufffd"

_CHUNK_BYTES = 2**20
_COMPRESSED_SUFFIX = re.compile(r"\.(gz|gzip|bz2|xz)$")
_DECOMPRESSORS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY": "bz2", rb"\xfd7zXZ": "lzma"}
#: Text seldom shrinks by more. Where it does, the file's whole size is checked before parsing.
_USUAL_EXPANSION = 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf-?(?:16|32))([\w.-]+)""", re.I
)


def as_path(value: Any, what: str = "path") -> Path:
    """Return `value` as the path of an existing file or folder."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{what} must be the path of a file, not {type(value).__name__}")
    path = Path(os.path.expanduser(value))  # noqa: PTH111 (Path's raises for an unknown user)
    try:
        path.stat()
    except (FileNotFoundError, ValueError):
        raise MissingFileError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    # Readers look at the start of a file before they read it, which would eat part of a pipe.
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: this is not a regular file; save the data to one first")
    return path


def plain_name(path: Path) -> str:
    """Return the file's name in lower case and without a suffix of compression."""
    return _COMPRESSED_SUFFIX.sub("", path.name.lower())


def find_file(folder: Path, *names: str) -> Path | None:
    """Return the file with the first of these plain names that `folder` has."""
    try:
        files = sorted(file for file in folder.iterdir() if plain_name(file) in names)
    except OSError:
        return None
    return min(files, key=lambda file: names.index(plain_name(file)), default=None)


def node_file(path: Path, nodes: Any, *names: str) -> Path | None:
    """Resolve the option `nodes`: a path, False for none, or None to look beside `path`."""
    if nodes is None:
        return find_file(path.parent, *(name for name in names if name != plain_name(path)))
    return None if nodes is False else as_path(nodes, "nodes")


def byte_chunks(path: Path) -> Iterator[bytes]:
    """Yield the file's content, decompressed if its first bytes say that it is compressed."""
    is_checked, position = False, 0
    for number, (chunk, consumed) in enumerate(_expanded(path)):
        # Parsing is far slower than decompressing, and would take minutes to reach the limit. A
        # caller that only looks at the start does not wait for this.
        if number and not is_checked and len(chunk) > _USUAL_EXPANSION * (consumed - position):
            is_checked = all(chunk for chunk, _ in _expanded(path))
        position = consumed
        yield chunk


def _expanded(path: Path) -> Iterator[tuple[bytes, int]]:
    """Yield each chunk of content, and how many bytes of the file have been read by then."""
    faults: tuple[type[Exception], ...] = (OSError, zlib.error)
    try:
        with ExitStack() as stack:
            stream = file = stack.enter_context(path.open("rb"))
            stored = path.stat().st_size
            start = stream.peek(8)
            if start.startswith(b"PK\x03\x04"):
                raise InputError(
                    f"{path}: this is a zip archive or workbook; unpack it or save CSV"
                )
            for magic, name in _DECOMPRESSORS.items():
                if re.match(magic, start):
                    module = _decompressor(path, name)
                    faults += (getattr(module, "LZMAError", OSError),)
                    stream = stack.enter_context(module.open(file))
            total = 0
            while chunk := stream.read(_CHUNK_BYTES):
                total += len(chunk)
                limits.check_expansion(stored, total, str(path))
                # A pipe has no position, and must not be read a second time.
                yield chunk, file.tell() if file.seekable() else total
    except EOFError as error:
        raise InputError(f"{path}: the compressed file was cut short") from error
    except faults as error:
        reason = getattr(error, "strerror", None) or f"the compressed data is damaged ({error})"
        raise InputError(f"{path}: {reason}") from error


def _decompressor(path: Path, name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"{path}: this Python was built without the module {name}; unpack the file first"
        ) from error


def text_chunks(path: Path, encoding: str | None) -> Iterator[str]:
    """Yield the file's text without a byte-order mark, and with every line end as LF."""
    chunks = byte_chunks(path)
    start = next(chunks, b"")
    encoding = _detect_encoding(start, encoding)
    try:
        "".encode(encoding)  # Unlike the look-up below, this refuses codecs such as base64.
        decoder = codecs.getincrementaldecoder(encoding)("replace")
    except (LookupError, UnicodeError):
        raise InputError(f"{path}: unknown encoding {encoding!r}") from None
    newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
    try:
        first = newlines.decode(start).lstrip("\ufeff")
        for text in itertools.chain([first], map(newlines.decode, chunks)):
            if "\0" in text:
                raise InputError(
                    f"{path}: the file has NUL bytes, so it is damaged or is not {encoding} text"
                )
            yield text
        yield newlines.decode(b"", final=True)
    except UnicodeError as error:
        raise InputError(f"{path}: the encoding is not {encoding} ({error})") from None


def first_bytes(path: Path) -> bytes:
    """Return the start of the file's content."""
    return next(byte_chunks(path), b"")


def _detect_encoding(start: bytes, stated: str | None) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if stated is not None:
        return stated
    # In UTF-16 without a mark, every other byte of ASCII text is zero.
    even, odd = start[0:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if even.count(0) > len(even) / 2:
        return "utf-16-be"
    declared = _XML_ENCODING.match(start)
    return declared[1].decode() if declared else "utf-8"


def text_lines(path: Path, encoding: str | None) -> Iterator[str]:
    """Yield the file's lines with their line ends."""
    pending, line_count = "", 0
    for chunk in text_chunks(path, encoding):
        text, start = pending + chunk, 0
        # A chunk is shorter than the limit, so only a line that began earlier can exceed it.
        if (text.find("\n") + 1 or len(text)) > limits.MAX_LINE_LENGTH:
            raise LimitError(
                f"{path}, line {line_count + 1}: the line is longer than the limit of "
                f"{limits.MAX_LINE_LENGTH:,} characters"
            )
        while end := text.find("\n", start) + 1:
            yield text[start:end]
            start, line_count = end, line_count + 1
        pending = text[start:]
    # The byte 0x1a is the end-of-file mark of old DOS programs.
    if pending := pending.rstrip("\x1a"):
        yield pending
