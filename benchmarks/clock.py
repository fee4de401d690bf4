"""The usual clock of the benchmarks: this process's CPU time, on one thread.

Other work on the machine adds much less to it than to the wall time. This module also
runs in the peers' environment.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from threadpoolctl import threadpool_limits


class Stopwatch:
    """CPU seconds since it was made, without the pauses."""

    def __init__(self) -> None:
        self._origin = time.process_time()

    @contextmanager
    def paused(self) -> Iterator[float]:
        """Yield the seconds so far, and do not count the block."""
        seconds = time.process_time() - self._origin
        try:
            yield seconds
        finally:
            self._origin = time.process_time() - seconds


def timed_in_turns(
    *functions: Callable[[], object],
    repeats: int = 3,
    clock: Callable[[], float] = time.process_time,
) -> list[float]:
    """Return each function's median seconds. They take turns, to share any drift."""
    seconds = np.empty((repeats, len(functions)))
    with threadpool_limits(1):
        for turn, i in np.ndindex(seconds.shape):
            start = clock()
            functions[i]()
            seconds[turn, i] = clock() - start
    return np.median(seconds, axis=0).tolist()
