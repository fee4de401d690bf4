"""Keep a fit from wasting atoms: drop the unused and the copies, centre the rest."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._matching import peak_frequencies, sums_of_others
from .._search import Reason, off_centre
from ..core._internal import (
    Descent,
    Ints,
    Solver,
    as_rank1,
    compute_statistics,
    courses_of,
    delayed,
    normalised,
    substitute,
)
from .data import FitData


def prune(state: Descent, fit: FitData, centre: bool) -> None:
    """Drop unused and duplicate atoms, and centre the rest."""
    old = state.dictionary
    kept = distinct_atoms(state, fit, room=fit.settings.n_atoms)
    length = old.n_times_atom
    energy = np.square(courses_of(old[kept])).reshape(len(kept), -1, length).sum(1)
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


def distinct_atoms(
    state: Solver,
    fit: FitData,
    parts: NDArray[np.bool_] | bool = False,
    room: int | None = None,
) -> Ints:
    """Return the used atoms that are no copies or sums of `parts`, by strength."""
    atoms = state.dictionary
    sums = state.target.sum(compute_statistics, state.codes, state.n_threads).single()
    order = np.argsort(-sums.overlaps(atoms).diagonal(), kind="stable")
    used = order[: max(np.count_nonzero(sums.mass), 1)]
    same = used[sums_of_others(atoms[used], np.broadcast_to(parts, len(atoms))[used])]
    reasons = [
        Reason.SAME_SHAPE if k in same else None if k in used else Reason.UNUSED
        for k in range(len(atoms))
    ]
    hertz = fit.scale.sfreq * peak_frequencies(as_rank1(atoms).v)[0]
    return fit.plan.verdicts.sift(order, reasons, hertz, room=room)
