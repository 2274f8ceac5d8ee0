"""The progress bar of a build."""

import logging
import sys
from typing import Any, Self

_log = logging.getLogger("splz")


class Progress:
    """A bar on stderr. With `shown=None`, only where that is a terminal."""

    def __init__(self, shown: bool | None) -> None:
        self.progress_bar: Any = None
        if shown or (shown is None and sys.stderr is not None and sys.stderr.isatty()):
            from tqdm import tqdm

            self.progress_bar = tqdm(
                desc="Preparing the graph", bar_format="{desc}", leave=bool(shown)
            )

    def start_regions(self, done: int, total: int) -> None:
        """Count regions from now on, of which an earlier build has left `done`."""
        if done:
            _log.info("resuming after %d of %d regions", done, total)
        if self.progress_bar is not None:
            self.progress_bar.bar_format, self.progress_bar.unit, self.progress_bar.initial = (
                None,
                " regions",
                done,
            )
            self.progress_bar.set_description("Building", refresh=False)
            self.progress_bar.reset(total)
            self.advance_to(done)

    def advance_to(self, done: int) -> None:
        """Show that `done` regions are finished."""
        if self.progress_bar is not None:
            self.progress_bar.update(max(0, done - self.progress_bar.n))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.progress_bar is not None:
            self.progress_bar.close()
