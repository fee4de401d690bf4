"""Parts that live on the workers of a Dask cluster.

Each thread of the cluster keeps a share of consecutive parts in a store. A task depends
on that store and not on the tasks before it, so the scheduler forgets it once it is
done. The client remembers instead how each value was made, once for all parts, and has
a lost store filled again from that record.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, field
from itertools import chain, count, pairwise
from typing import Any, TypeVar, cast
from uuid import uuid4
from weakref import WeakKeyDictionary

import cloudpickle  # type: ignore[import-untyped]

from ..core._internal import Parts
from .parcels import Parcel
from .store import (
    RECORDINGS_KEY,
    Store,
    StoreCall,
    StoreOrder,
    StoreReply,
    add_from_store,
)

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Each loss costs one attempt to notice and one to repair. A call that meets this many
# is itself what kills the workers.
_ATTEMPTS = 10
_KEEPS_FAILING = (
    "The cluster keeps losing the workers that hold the recordings. They may be out of "
    "memory: add workers, raise their memory_limit, or pass batch_duration."
)


@dataclass(frozen=True, eq=False, repr=False)
class _Recipe:
    """How the values under a key are made. The dicts are indexed by argument."""

    key: int
    pickled: bytes = b""
    inputs: dict[int, _Recipe] = field(default_factory=dict)
    given: dict[int, list[Any]] = field(default_factory=dict)

    def for_parts(self, parts: slice) -> StoreCall:
        stored = {i: recipe.key for i, recipe in self.inputs.items()}
        given = {i: values[parts] for i, values in self.given.items()}
        return StoreCall(self.key, self.pickled, stored, given)


def _lacking(wanted: Iterable[_Recipe], held: frozenset[int]) -> list[_Recipe]:
    """Return what must be made to get from the held values to those wanted, in turn."""
    found: dict[int, _Recipe] = {}
    waiting = list(wanted)
    while waiting:
        recipe = waiting.pop()
        if recipe.key not in held and recipe.key not in found:
            found[recipe.key] = recipe
            waiting.extend(recipe.inputs.values())
    return [found[key] for key in sorted(found)]


@contextmanager
def _finished(futures: list[Any]) -> Iterator[list[Any]]:
    """Wait for all, so that an error leaves no task at work in a store, then let go.

    The client keeps a future's error, and with its traceback the future itself, so a
    failed one would hold its store on the cluster for ever.
    """
    try:
        for future in futures:
            with suppress(CancelledError):
                future.exception()
        yield futures
    finally:
        for future in futures:
            future.release()


class _Share:
    """The client's view of one store: where it was last seen, and what it held."""

    def __init__(
        self, client: Any, values: list[Any], parts: slice, worker: str
    ) -> None:
        self.client, self.values, self.parts = client, values[parts], parts
        self.worker, self.held = worker, frozenset[int]()
        self.store = self.submit(Store)

    def submit(self, function: Callable[..., Any], *args: Any) -> Any:
        """Run a task beside the store, or elsewhere if that worker has gone."""
        place = {"workers": [self.worker], "allow_other_workers": True}
        return self.client.submit(function, *args, key=f"mne_csc-{uuid4()}", **place)

    def order(self, wanted: Sequence[_Recipe], fetched: int | None) -> Any:
        """Ask for these values to be in the store, and for nothing else to stay."""
        lacking, recordings = _lacking(wanted, self.held), []
        if lacking and lacking[0].key == RECORDINGS_KEY:
            lacking, recordings = lacking[1:], self._scatter()
        calls = [recipe.for_parts(self.parts) for recipe in lacking]
        order = StoreOrder(calls, frozenset(recipe.key for recipe in wanted), fetched)
        return self.submit(order, self.store, *recordings)

    def receive(self, future: Any) -> list[Any] | None:
        """Wait for an order. Return its results, or None if it must be made again."""
        try:
            reply: StoreReply = future.result()
        except CancelledError:  # scattered data went down with its worker
            return None
        self.worker, self.held = reply.worker, reply.held
        return reply.results

    def _scatter(self) -> list[Any]:
        """Send the recordings singly, so that the scheduler relays one at a time.

        If the worker has gone, send none. The order then fails, and its reply tells
        where the store is now.
        """
        if self.worker not in self.client.nthreads():
            return []
        try:
            return [
                self.client.scatter([parcel], workers=[self.worker], hash=False)[0]
                for parcel in map(Parcel, self.values)
            ]
        except OSError:  # the worker has died meanwhile
            return []


class _Cohort:
    """The stores of one data set, and the values that are still in use."""

    def __init__(self, values: list[Any], client: Any) -> None:
        # An adaptive cluster has a worker only while there is a task or a result.
        call = client.submit(int, key=f"mne_csc-{uuid4()}")
        call.result()
        threads = client.nthreads()
        # With fewer parts than threads, every worker gets one before any gets two.
        slots = sorted((i, worker) for worker, n in threads.items() for i in range(n))
        workers = sorted(worker for _, worker in slots[: len(values)])
        edges = [len(values) * i // len(workers) for i in range(len(workers) + 1)]
        self.shares = [
            _Share(client, values, slice(*limits), worker)
            for limits, worker in zip(pairwise(edges), workers, strict=True)
        ]
        self.keys = count(RECORDINGS_KEY + 1)
        self.in_use: WeakKeyDictionary[Parts[Any], _Recipe] = WeakKeyDictionary()

    def recipe(self, function: Callable[..., Any], args: Sequence[Any]) -> _Recipe:
        """Record a call. Pickling it now shields it from later changes."""
        shared, inputs, given = {}, {}, {}
        for i, argument in enumerate(args):
            if not isinstance(argument, Parts):
                shared[i] = argument
            elif isinstance(argument, ClusterParts):
                inputs[i] = self.in_use[argument]
            else:
                given[i] = list(argument.values)
        pickled = cloudpickle.dumps((function, shared))
        return _Recipe(next(self.keys), pickled, inputs, given)

    def make(self, recipe: _Recipe, fetch: bool) -> list[Any]:
        """Bring every store up to date, and fetch the recipe's values or leave them."""
        wanted, fetched = [*self.in_use.values(), recipe], recipe.key if fetch else None
        results: dict[_Share, list[Any]] = {}
        for _ in range(_ATTEMPTS):
            waiting = [share for share in self.shares if share not in results]
            with _finished([s.order(wanted, fetched) for s in waiting]) as futures:
                for share, future in zip(waiting, futures, strict=True):
                    if (received := share.receive(future)) is not None:
                        results[share] = received
            if len(results) == len(self.shares):
                return list(chain.from_iterable(map(results.__getitem__, self.shares)))
        raise RuntimeError(_KEEPS_FAILING)

    def add_up(self, recipe: _Recipe) -> Any:
        """Pass one running total from store to store.

        That adds the terms in the very order of a single process, wherever the shares
        begin and end, and moves one total for each worker.
        """
        for _ in range(_ATTEMPTS):
            self.make(recipe, fetch=False)
            last: list[Any] = []
            for share in self.shares:
                last = [share.submit(add_from_store, share.store, recipe.key, *last)]
                share.held -= {recipe.key}
            with _finished(last):
                if (total := last[0].result()) is not None:
                    return total
        raise RuntimeError(_KEEPS_FAILING)


class ClusterParts(Parts[_Item]):
    """Values on a cluster, which give the numbers that they would give here.

    Functions must not change their arguments, and must draw no unseeded numbers: when a
    worker is lost, they are called again to rebuild what it held.
    """

    def __init__(self, values: Iterable[Any], client: Any) -> None:
        if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
            raise TypeError(
                f"client must be a distributed.Client, got {type(client).__name__}."
            )
        values = list(values)
        self._n_parts, self._cohort = len(values), _Cohort(values, client)
        self._cohort.in_use[self] = _Recipe(RECORDINGS_KEY)

    def __len__(self) -> int:
        return self._n_parts

    def map(self, function: Callable[..., _Result], *args: Any) -> Parts[_Result]:
        """Record the call. The workers make it with the next `gather` or `sum`."""
        mapped = cast("Parts[_Result]", copy(self))
        self._cohort.in_use[mapped] = self._cohort.recipe(function, (self, *args))
        return mapped

    def gather(self, function: Callable[..., _Result], *args: Any) -> Iterator[_Result]:
        """Apply the function on the workers, and yield the results here, in order."""
        recipe = self._cohort.recipe(function, (self, *args))
        return iter(self._cohort.make(recipe, fetch=True))

    def sum(self, function: Callable[..., _Result], *args: Any) -> _Result:
        """Apply the function and add up the results on the workers, in order."""
        recipe = self._cohort.recipe(function, (self, *args))
        return cast(_Result, self._cohort.add_up(recipe))
