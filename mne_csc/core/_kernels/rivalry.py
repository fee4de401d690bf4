"""Which matches are other views of one occurrence.

``table[k, reach + lag, l]`` is the response of filter l to atom k, `lag` later. One
match explains another if its atom, at its size, gives a share of that one's response.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._parallel import thread_map
from .._types import Floats, Floats32, Ints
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
    out = np.zeros((len(position), len(table)), np.float32)
    fill = partial(_raise_scores, out, position, atom, score, size, table, share)
    edges = [len(out) * i // n_threads for i in range(n_threads + 1)]
    thread_map(lambda i: fill(*edges[i : i + 2]), range(n_threads), n_threads)
    return out


@kernel
def _raise_scores(
    out: Floats32,
    position: Ints,
    atom: Ints,
    score: Floats,
    size: Floats,
    table: Floats32,
    share: float,
    start: int,
    stop: int,
) -> None:
    keep_small()
    first, reach = 0, table.shape[1] // 2
    for i in range(start, stop):
        while position[first] < position[i] - reach:
            first += 1
        own, j = atom[i], first
        needed = share * size[i] * table[own, reach, own]
        while j < len(position) and position[j] <= position[i] + reach:
            k = atom[j]
            given = size[j] * table[k, reach + position[i] - position[j], own]
            if k != own and given >= needed and score[j] / score[i] > out[i, k]:
                out[i, k] = score[j] / score[i]
            j += 1


def outdone(
    position: Ints, atom: Ints, score: Floats, size: Floats, table: Floats32, width: int
) -> NDArray[np.bool_]:
    """Mark the matches that a clearer one half explains, unless that is marked itself.

    So are those within `width` samples of a clearer match of their own atom.
    """
    marked = np.zeros(len(position), np.bool_)
    order = np.argsort(-score, kind="stable")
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
                same = own == atom[i] and abs(lag) < width
                marked[j] |= score[j] <= score[i] and (same or given > needed)
                j += step
