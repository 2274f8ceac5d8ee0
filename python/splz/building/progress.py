"""The progress bar of a build."""

import logging
import sys
from typing import Any, Self

_log = logging.getLogger("splz")


class Progress:
    """A bar on stderr. With `shown=None`, only where that is a terminal."""

    def __init__(self, shown: bool | None) -> None:
        self._bar: Any = None
        if shown or (shown is None and sys.stderr is not None and sys.stderr.isatty()):
            from tqdm import tqdm

            self._bar = tqdm(desc="Preparing the graph", bar_format="{desc}", leave=bool(shown))

    def start_regions(self, done: int, total: int) -> None:
        """Count regions from now on, of which an earlier build has left `done`."""
        if done:
            _log.info("resuming after %d of %d regions", done, total)
        if self._bar is not None:
            self._bar.bar_format, self._bar.unit, self._bar.initial = None, " regions", done
            self._bar.set_description("Building", refresh=False)
            self._bar.reset(total)
            self.advance_to(done)

    def advance_to(self, done: int) -> None:
        """Show that `done` regions are finished."""
        if self._bar is not None:
            self._bar.update(max(0, done - self._bar.n))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
