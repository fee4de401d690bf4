"""Keep a fit that may use every place from wasting atoms: centre them, drop copies."""

from __future__ import annotations

import numpy as np

from .._search import off_centre
from ..core._internal import (
    Descent,
    Dictionary,
    Ints,
    Statistics,
    delayed,
    factors_of,
    normalised,
    similarities,
    substitute,
)

_SAME = 0.95  # the correlation of two atoms at their best lag


def prune(state: Descent, n_kept: int, centre: bool = True) -> None:
    """Drop unused and duplicate atoms, and centre the rest."""
    old = state.dictionary
    kept = most_used(old, state.statistics)[:n_kept]
    length = old.n_times_atom
    energy = np.square(factors_of(old[kept])[-1]).reshape(len(kept), -1, length).sum(1)
    delays = -off_centre(energy) * centre
    if not (delays.any() or len(kept) < len(old)):
        return
    new = normalised(delayed(old[kept], delays))
    state.restart(new, kept, delays)
    # An event at the very edge of a segment has no room to be centred in.
    lost = np.flatnonzero(delays * (state.statistics.mass == 0))
    if len(lost):
        every = np.arange(len(new), dtype=np.int64)
        state.restart(substitute(new, lost, old[kept[lost]]), every, 0 * every)


def most_used(dictionary: Dictionary, statistics: Statistics) -> Ints:
    """Return the distinct atoms that the code uses, by the energy that they explain."""
    order = np.argsort(-statistics.overlaps(dictionary).diagonal(), kind="stable")
    same, kept = similarities(dictionary) > _SAME, list[int]()
    for k in order[: max(np.count_nonzero(statistics.mass), 1)]:
        if not same[k, kept].any():
            kept.append(k)
    return np.array(kept, np.int64)
