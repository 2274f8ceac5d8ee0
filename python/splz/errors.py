"""The exceptions that splz raises."""


class Error(Exception):
    """Base class of every splz error."""


class InputError(Error, ValueError):
    """A graph, file or argument is not valid, or the index is closed."""


class FileError(InputError, OSError):
    """An index cannot be read from a path or written to it."""


class MissingFileError(FileError, FileNotFoundError):
    """A file, or the folder for one, does not exist."""


class UnknownNodeError(Error, KeyError):
    """A node id is not in the network."""

    def __str__(self) -> str:
        # KeyError would show the message in quotes.
        return Exception.__str__(self)


class CorruptIndexError(Error):
    """A file is damaged, is no index, or has a newer format than this version reads."""


class LimitError(Error):
    """A stated limit of size, memory or disk would be exceeded."""
