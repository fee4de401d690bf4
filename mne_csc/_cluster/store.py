"""What a Dask worker keeps of a fit, and the two tasks that use it.

A store is only a cache. Each value in it is a pure function of the recordings, so a
task that finds its store empty or out of date says so, and is sent what it lacks.
"""

from __future__ import annotations

import pickle
from collections import Counter
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

from ..core._internal import single_threaded_blas
from .parcels import Parcel

RECORDINGS_KEY = 0


class Store:
    """Under each key, one value for each of some consecutive parts."""

    def __init__(self) -> None:
        self.rows: dict[int, list[Any]] = {}

    def __getstate__(self) -> Parcel:
        """Copy the index, as Dask may spill a store while a task adds to it."""
        return Parcel(self.rows.copy())

    def __setstate__(self, state: Parcel) -> None:
        self.rows = state.value


@dataclass(frozen=True)
class StoreCall:
    """A function to apply to each part. The dicts are indexed by argument."""

    key: int
    pickled: bytes  # the function, and the arguments that all parts share
    stored: dict[int, int]  # the keys of the arguments that are in the store
    given: dict[int, list[Any]]  # the arguments that come along, one for each part

    def apply(self, rows: dict[int, list[Any]]) -> list[Any]:
        """Return the result for each part."""
        function, shared = pickle.loads(self.pickled)
        varying = self.given | {i: rows[key] for i, key in self.stored.items()}
        results = []
        for values in zip(*varying.values(), strict=True):
            args = shared | dict(zip(varying, values, strict=True))
            results.append(function(*(args[i] for i in range(len(args)))))
        return results


@dataclass(frozen=True)
class StoreReply:
    """Where a store is, what it holds, and the results if the order could be met."""

    worker: str
    held: frozenset[int]
    results: list[Any] | None


@dataclass(frozen=True)
class StoreOrder:
    """Calls to make in turn, the keys to keep after them, and one to send back."""

    calls: list[StoreCall]
    kept: frozenset[int]
    fetched: int | None

    def __call__(self, store: Store, *recordings: Parcel) -> StoreReply:
        from distributed import get_worker

        rows, worker = store.rows, get_worker().address
        if recordings:
            rows[RECORDINGS_KEY] = [parcel.value for parcel in recordings]
        uses = Counter(key for call in self.calls for key in call.stored.values())
        uses.update(self.kept)
        if uses.keys() - rows.keys() - {call.key for call in self.calls}:
            return StoreReply(worker, frozenset(rows), None)
        with single_threaded_blas():
            for call in self.calls:
                _drop_unused(rows, uses)
                rows[call.key] = call.apply(rows)
                uses.subtract(call.stored.values())
        _drop_unused(rows, uses)
        results = [] if self.fetched is None else rows.pop(self.fetched)
        return StoreReply(worker, frozenset(rows), results)


def _drop_unused(rows: dict[int, list[Any]], uses: Counter[int]) -> None:
    for key in [key for key in rows if not uses[key]]:
        del rows[key]


def add_from_store(store: Store, key: int, *before: Any) -> Any:
    """Add a store's terms, in order, to the total of the stores before it, if any.

    The total is None from the first store on that has lost its terms.
    """
    if key not in store.rows or any(total is None for total in before):
        return None
    return reduce(add, [*before, *store.rows.pop(key)])
