"""Map a function over threads, and over the parts of a data set.

No result depends on the number of threads or machines. Work is cut up by that number
only where no sum spans a cut, and results keep the order of their items.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, cached_property, reduce
from itertools import pairwise
from operator import add
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from ._checks import check_count

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_BLOCK = 256  # atom lengths, beside which a cut hardly matters
_MOST_JOBS = 4096  # more than any machine has cores


def count_threads(n_jobs: int | None) -> int:
    """Read `n_jobs` as MNE does: None is one, -1 is every core, -2 all but one."""
    if n_jobs is None:
        return 1
    affinity = getattr(os, "sched_getaffinity", None)
    n_cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    n_jobs = check_count("n_jobs", n_jobs, -n_cores, at_most=_MOST_JOBS)
    if n_jobs == 0:
        raise ValueError("n_jobs cannot be 0. Use 1, or -1 for every core.")
    return n_jobs if n_jobs > 0 else n_cores + 1 + n_jobs


@cache
def _executor(process_id: int) -> ThreadPoolExecutor:
    """Return this process's pool: a forked child must not use its parent's."""
    return ThreadPoolExecutor(256, thread_name_prefix=f"mne-csc-{process_id}")


def thread_map(
    function: Callable[[_Item], _Result], items: Sequence[_Item], n_threads: int
) -> list[_Result]:
    """Map on the calling thread and its helpers. An error or Ctrl-C stops them all."""
    if min(n_threads, len(items)) <= 1:
        return [function(item) for item in items]
    waiting = deque(range(len(items)))
    results: list[Any] = [None] * len(items)

    def work() -> None:
        try:
            while True:
                try:
                    index = waiting.popleft()
                except IndexError:
                    return
                results[index] = function(items[index])
        finally:
            waiting.clear()

    pool = _executor(os.getpid())
    helpers = [pool.submit(work) for _ in range(min(n_threads, len(items)) - 1)]
    work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


def thread_blocks(n_times: int, n_times_atom: int) -> list[slice]:
    """Cut some samples into an even number of long blocks, unless they are few."""
    n_blocks = 2 * (n_times // (2 * _BLOCK * n_times_atom)) or 1
    edges = (n_times * i // n_blocks for i in range(n_blocks + 1))
    return [slice(*pair) for pair in pairwise(edges)]


class _BlasPin:
    """Hold BLAS to one thread for as long as any fit in the process runs.

    Some libraries have one limit for the process, which only the thread that set it may
    lift. A keeper thread holds that one, as fits can end in any order. Others have a
    limit for each thread, so each caller also sets its own.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._n_users = 0
        self._keeping = ExitStack()

    @cached_property
    def _blas(self) -> Any:
        return ThreadpoolController().select(user_api="blas")

    @contextmanager
    def __call__(self) -> Iterator[None]:
        try:
            with self._lock:
                self._n_users += 1
                if self._n_users == 1:
                    self._start_keeper()
            with self._blas.limit(limits=1):
                yield
        finally:
            with self._lock:
                self._n_users -= 1
                if self._n_users == 0:
                    self._keeping.close()

    def _start_keeper(self) -> None:
        blas, held, done = self._blas, threading.Event(), threading.Event()

        def keep() -> None:
            with blas.limit(limits=1):
                held.set()
                done.wait()

        keeper = threading.Thread(target=keep, daemon=True)
        keeper.start()
        self._keeping.callback(keeper.join)
        self._keeping.callback(done.set)
        held.wait()


single_threaded_blas = _BlasPin()


class Parts(Generic[_Item]):
    """One value for each part of a data set, such as each recording of a cohort.

    The solver reaches its data only through `map`, `gather` and `sum`, so a subclass
    can keep the values on other machines. In all three, an argument that is itself a
    Parts is replaced by its value for the same part.
    """

    def __init__(self, values: Iterable[Any]) -> None:
        self.values = list(values)

    def __len__(self) -> int:
        return len(self.values)

    def _arguments(self, args: Sequence[Any]) -> Iterator[list[Any]]:
        for i, value in enumerate(self.values):
            yield [value, *(a.values[i] if isinstance(a, Parts) else a for a in args)]

    def map(self, function: Callable[..., _Result], *args: Any) -> Parts[_Result]:
        """Apply the function to each part and leave the results where they are."""
        return Parts(self.gather(function, *args))

    def gather(self, function: Callable[..., _Result], *args: Any) -> Iterator[_Result]:
        """Apply the function to each part and yield the results here, in order."""
        return (function(*arguments) for arguments in self._arguments(args))

    def sum(self, function: Callable[..., _Result], *args: Any) -> _Result:
        """Apply the function to each part and add the results up, in order."""
        return reduce(add, self.gather(function, *args))
