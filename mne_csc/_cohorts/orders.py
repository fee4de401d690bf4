"""The ways to shuffle subjects or their conditions, in batches.

The first order is always the observed one. If the number of permutations allows it,
every distinct order comes once, and a test with them is exact.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, permutations, product
from math import factorial, prod
from typing import Any

import numpy as np

from ..core._internal import Ints

_BATCH = 256  # orders in memory at once


def random_orders(
    observed: Ints, n_permutations: int, rng: np.random.Generator
) -> Iterator[Ints]:
    """Yield the observed order, and then shuffles of its last axis."""
    yield observed[None]
    for done in range(0, n_permutations, _BATCH):
        shape = min(_BATCH, n_permutations - done), *observed.shape
        yield rng.permuted(np.broadcast_to(observed, shape), axis=-1)


def orders_within(
    n_subjects: int, n_levels: int, n_permutations: int, rng: np.random.Generator
) -> Iterator[Ints]:
    """Yield orders of each subject's conditions, (n_orders, n_subjects, n_levels)."""
    if factorial(n_levels) ** n_subjects <= n_permutations:
        return _batched(product(permutations(range(n_levels)), repeat=n_subjects))
    observed = np.tile(np.arange(n_levels), (n_subjects, 1))
    return random_orders(observed, n_permutations, rng)


def orders_between(
    sizes: Sequence[int], n_permutations: int, rng: np.random.Generator
) -> Iterator[Ints]:
    """Yield orders of subjects who stand group by group, (n_orders, n_subjects)."""
    if n_splits(sizes) <= n_permutations:
        return _batched(_splits(list(range(sum(sizes))), sizes))
    return random_orders(np.arange(sum(sizes)), n_permutations, rng)


def n_splits(sizes: Sequence[int]) -> int:
    """Count the ways to deal subjects into groups of these sizes."""
    return factorial(sum(sizes)) // prod(map(factorial, sizes))


def _splits(subjects: list[int], sizes: Sequence[int]) -> Iterator[list[int]]:
    if len(sizes) == 1:
        yield subjects
        return
    for first in combinations(subjects, sizes[0]):
        others = [subject for subject in subjects if subject not in first]
        for rest in _splits(others, sizes[1:]):
            yield [*first, *rest]


def _batched(orders: Iterator[Any]) -> Iterator[Ints]:
    while batch := list(islice(orders, _BATCH)):
        yield np.array(batch)
