"""Which matches are other views of one occurrence.

``table[k, reach + lag, l]`` is the response of filter l to atom k, `lag` later. One
match explains another if its atom, at its size, gives a share of that one's response.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._medians import descending
from .._parallel import thread_map
from .._types import Floats, Floats32, Ints
from .events import flat_lookup
from .jit import keep_small, kernel


def rival_scores(
    position: Ints,
    atom: Ints,
    score: Floats,
    size: Floats,
    table: Floats32,
    share: float,
    n_threads: int = 1,
) -> Floats32:
    """Return each other atom's best score that explains a match, over its own."""
    best = np.zeros((len(atom), len(table)))
    givers, takers, flat, reach = flat_lookup(position, atom, table)
    fill = partial(
        _raise_scores,
        best,
        position,
        atom,
        score,
        size,
        givers,
        takers,
        flat,
        reach,
        share,
    )
    edges = [len(atom) * i // n_threads for i in range(n_threads + 1)]
    thread_map(lambda i: fill(edges[i], edges[i + 1]), range(n_threads), n_threads)
    best[np.arange(len(atom)), atom] = 0
    return (best / score[:, None]).astype(np.float32)


@kernel
def _raise_scores(
    best: Floats,
    position: Ints,
    atom: Ints,
    score: Floats,
    size: Floats,
    givers: Ints,
    takers: Ints,
    flat: Floats32,
    reach: int,
    share: float,
    start: int,
    stop: int,
) -> None:
    keep_small()
    first = last = 0
    for i in range(start, stop):
        while position[first] < position[i] - reach:
            first += 1
        while last < len(position) and position[last] <= position[i] + reach:
            last += 1
        row, taker = best[i], takers[i]
        needed = share * size[i] * flat[givers[i] + taker]
        for j in range(np.uint64(first), np.uint64(last)):
            given, k = size[j] * flat[np.uint64(givers[j] + taker)], np.uint64(atom[j])
            row[k] = max(row[k], score[j] * (given >= needed))


def outdone(
    position: Ints, atom: Ints, score: Floats, size: Floats, table: Floats32, width: int
) -> NDArray[np.bool_]:
    """Mark the matches that a clearer one half explains, unless that is marked itself.

    So are those within `width` samples of a clearer match of their own atom.
    """
    marked = np.zeros(len(position), np.bool_)
    order = descending(score)
    _mark_outdone(marked, order, position, atom, score, size, table, width)
    return marked


@kernel
def _mark_outdone(
    marked: NDArray[np.bool_],
    order: Ints,
    position: Ints,
    atom: Ints,
    score: Floats,
    size: Floats,
    table: Floats32,
    width: int,
) -> None:
    keep_small()
    reach = table.shape[1] // 2
    for i in order:
        if marked[i]:
            continue
        for step in (-1, 1):
            j = i + step
            while 0 <= j < len(position) and abs(position[j] - position[i]) <= reach:
                lag, own = position[j] - position[i], atom[j]
                given = size[i] * table[atom[i], reach + lag, own]
                needed = size[j] * table[own, reach, own] / 2
                same = (own == atom[i]) & (abs(lag) < width)
                marked[j] |= (score[j] <= score[i]) & (same | (given > needed))
                j += step
