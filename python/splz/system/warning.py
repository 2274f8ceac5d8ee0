"""Warnings that point at the caller's line, however deep in the package they arise."""

import inspect
import warnings


def warn(message: str) -> None:
    """Give a `UserWarning` from the first frame outside splz."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "splz":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
