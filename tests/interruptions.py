"""Ways to stop work part way, each at a point of progress and not after a time."""

import signal
import threading
import time
from concurrent.futures import Executor, Future
from contextlib import contextmanager

import pytest

#: Seconds after which a test takes waiting for a hang.
PATIENCE = 120


class Inline(Executor):
    """Runs each task as it is submitted, and acts as Ctrl-C in place of task number `stop_at`."""

    _max_workers = 1

    def __init__(self, stop_at=None):
        self.stop_at, self.tasks = stop_at, 0

    def submit(self, function, *arguments):
        if self.tasks == self.stop_at:
            raise KeyboardInterrupt
        self.tasks += 1
        future = Future()
        future.set_result(function(*arguments))
        return future


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def has_regions(path):
    """Whether a build to `path` is some way into its regions."""
    try:
        return path.with_name(path.name + ".partial").stat().st_size > 20_000
    except FileNotFoundError:
        return False


@contextmanager
def ctrl_c_when(condition):
    """Sends this process a real SIGINT once `condition` holds, and expects `KeyboardInterrupt`."""
    over = threading.Event()

    def watch():
        wait_until(lambda: over.is_set() or condition())
        if not over.is_set():
            signal.raise_signal(signal.SIGINT)

    # A shell starts background jobs with SIGINT ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        over.set()
        watcher.join()
        signal.signal(signal.SIGINT, previous)
