"""Keep a fit from wasting atoms: drop the unused and the copies, centre the rest."""

from __future__ import annotations

import numpy as np

from .._matching import peak_frequencies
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
    similarities,
    substitute,
)
from .data import FitData

_SAME = 0.95  # the correlation of two atoms at their best lag


def prune(state: Descent, fit: FitData, centre: bool) -> None:
    """Drop unused and duplicate atoms, and centre the rest."""
    old = state.dictionary
    kept = distinct_atoms(state, fit, fit.settings.n_atoms)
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


def distinct_atoms(state: Solver, fit: FitData, room: int | None = None) -> Ints:
    """Return the used atoms whose shapes differ, the strongest first."""
    atoms = state.dictionary
    sums = state.target.sum(compute_statistics, state.codes, state.n_threads).single()
    order = np.argsort(-sums.overlaps(atoms).diagonal(), kind="stable")
    same, kept = similarities(atoms) > _SAME, list[int]()
    reasons: list[Reason | None] = [Reason.UNUSED] * len(atoms)
    for k in order[: max(np.count_nonzero(sums.mass), 1)]:
        reasons[k] = Reason.SAME_SHAPE if same[k, kept].any() else None
        kept += [] if reasons[k] else [k]
    hertz = fit.scale.sfreq * peak_frequencies(as_rank1(atoms).v)[0]
    return fit.plan.verdicts.sift(order, reasons, hertz, room=room)
