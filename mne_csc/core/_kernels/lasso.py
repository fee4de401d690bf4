"""The Z-step on one span of onsets: a non-negative lasso, by working set.

``slope[t, k]`` is the correlation of atom k at onset t with the residual. A code is
optimal when the slope equals the penalty on its support and exceeds it nowhere.
``gram[k, L - 1 + lag, l]`` is the inner product of atom k with atom l, `lag` later.
Coefficients are three arrays, sorted by onset.
"""

from __future__ import annotations

import numpy as np

from .._types import Floats, Floats32, Ints
from .jit import (
    allocating_kernel,
    allocating_subroutine,
    keep_small,
    kernel,
    subroutine,
)
from .simd import LANES, add_scaled_row, any_above
from .vectors import add_scaled

# Neighbouring shifts of an atom are nearly collinear, and there a longer step than
# the exact one converges faster. Any factor below 2 still lowers the objective.
_OVER_RELAXATION = 1.5


@subroutine
def subtract_code(
    slope: Floats32, gram: Floats32, onset: Ints, atom: Ints, value: Floats
) -> None:
    """Take from the slope what these coefficients explain. They may lie outside it."""
    n_lags, width = gram.shape[1:]
    flat_slope, flat_gram = slope.reshape(-1), gram.reshape(-1)
    for i in range(len(onset)):
        if value[i] != 0:
            top = onset[i] - n_lags // 2
            first, last = max(top, 0), min(top + n_lags, len(slope))
            start = (atom[i] * n_lags + first - top) * width
            n = (last - first) * width
            add_scaled(
                flat_slope, first * width, flat_gram, start, n, np.float32(-value[i])
            )


@subroutine
def _peaks_above(
    slope: Floats32, start: int, stop: int, level: float, peak: Floats, where: Ints
) -> bool:
    """Find each atom's largest slope in a window, if it is above the level."""
    found = False
    for t in range(start, stop):
        for column in range(0, slope.shape[1], LANES):
            if any_above(slope, t, column, np.float32(level)):
                found = True
                for k in range(column, column + LANES):
                    if slope[t, k] > peak[k]:
                        peak[k], where[k] = slope[t, k], t
    return found


@allocating_subroutine
def find_violators(
    slope: Floats32, gram: Floats32, penalty: float, slack: float
) -> tuple[Ints, Ints]:
    """Return the onsets and atoms that most need to enter the code.

    Each window of a quarter atom offers each atom's peak. They are taken greedily,
    so that of several similar atoms only the best one enters.
    """
    n_atoms, n_lags, width = gram.shape
    centre, level = n_lags // 2, penalty + slack
    window = max(centre // 4, 1)
    onset = np.empty((len(slope) // window + 1) * n_atoms, np.int64)
    atom = np.empty(len(onset), np.int64)
    peak, where = np.zeros(width), np.zeros(width, np.int64)
    n = 0
    for start in range(0, len(slope), window):
        stop = min(start + window, len(slope))
        if not _peaks_above(slope, start, stop, level, peak, where):
            continue
        while True:
            k = 0
            for other in range(n_atoms):
                k = other if peak[other] > peak[k] else k
            if peak[k] <= level:
                break
            step = (peak[k] - penalty) / gram[k, centre, k]
            for other in range(n_atoms):
                if peak[other] > level:
                    overlap = gram[k, centre + where[other] - where[k], other]
                    peak[other] -= step * max(overlap, 0)
            peak[k] = 0
            i = n
            while i > 0 and onset[i - 1] > where[k]:
                onset[i], atom[i] = onset[i - 1], atom[i - 1]
                i -= 1
            onset[i], atom[i] = where[k], k
            n += 1
        for k in range(width):
            peak[k] = 0
    return onset[:n], atom[:n]


@allocating_subroutine
def descend(
    onset: Ints,
    atom: Ints,
    value: Floats,
    slope: Floats,
    gram: Floats32,
    penalty: float,
    slack: float,
    max_sweeps: int,
) -> None:
    """Run coordinate descent on these coefficients alone.

    `value` and `slope`, which has one entry per coefficient here, change in place.
    """
    # Slopes and overlaps are laid out in whole vectors, so that a step has no ragged
    # ends. A coefficient's overlaps are looked up when it first moves.
    n = len(onset)
    layout, numbers = np.empty((5, n), np.int64), np.zeros((2, n + LANES))
    size = _lay_out(layout, numbers, onset, atom, slope, gram)
    overlaps, flat = np.empty(size, np.float32), gram.reshape(-1)
    _descend(value, slope, layout, numbers, overlaps, flat, penalty, slack, max_sweeps)


@kernel
def _lay_out(
    layout: Ints,
    numbers: Floats,
    onset: Ints,
    atom: Ints,
    slope: Floats,
    gram: Floats32,
) -> int:
    """Fill the tables of `_descend`, and return the room that the overlaps may take."""
    keep_small()
    centre, width = gram.shape[1] // 2, gram.shape[2]
    n_vectors = low = high = 0
    for i in range(len(onset)):
        while onset[low] < onset[i] - centre:
            low += 1
        while high < len(onset) and onset[high] <= onset[i] + centre:
            high += 1
        layout[0, i], layout[1, i], layout[2, i] = low, high, -1
        layout[3, i] = (atom[i] * gram.shape[1] + centre - onset[i]) * width
        layout[4, i] = onset[i] * width + atom[i]
        numbers[0, i] = slope[i]
        numbers[1, i] = 1 / np.float64(gram[atom[i], centre, atom[i]])
        n_vectors += (high - 1) // LANES + 1 - low // LANES
    return n_vectors * LANES


@kernel
def _descend(
    value: Floats,
    slope: Floats,
    layout: Ints,
    numbers: Floats,
    band: Floats32,
    flat_gram: Floats32,
    penalty: float,
    slack: float,
    max_sweeps: int,
) -> None:
    keep_small()
    # Coefficient i meets those from first[i] to last[i], and keeps its overlaps with
    # them from vector row[i] of the band on. That with j is at origin[i] + column[j].
    first, last, row = layout[0], layout[1], layout[2]
    origin, column, slopes, inverse = layout[3], layout[4], numbers[0], numbers[1]
    n_filled = 0
    for sweep in range(max_sweeps):
        relaxation = _OVER_RELAXATION if 0 < sweep < max_sweeps - 1 else 1.0
        moved = False
        for i in range(len(value)):
            excess = slopes[i] - penalty
            if excess <= slack and (value[i] == 0 or excess >= -slack):
                continue
            low, high = first[i] // LANES, (last[i] - 1) // LANES + 1
            if row[i] < 0:
                row[i], n_filled = n_filled, n_filled + high - low
                for lane in range(LANES):
                    band[row[i] * LANES + lane] = band[n_filled * LANES - 1 - lane] = 0
                at, start = (row[i] - low) * LANES, origin[i]
                for j in range(first[i], last[i]):
                    source = np.uint64(start + column[np.uint64(j)])
                    band[np.uint64(at + j)] = flat_gram[source]
            step = max(relaxation * inverse[i] * excess, -value[i])
            value[i] += step
            shift = row[i] - low
            for at in range(low, high):
                add_scaled_row(slopes, at, band, at + shift, -step)
            moved = True
        if not moved:
            break
    for i in range(len(value)):
        slope[i] = slopes[i]


@allocating_subroutine
def _working_set(
    slope: Floats32,
    gram: Floats32,
    onset: Ints,
    atom: Ints,
    value: Floats,
    penalty: float,
    slack: float,
) -> tuple[Ints, Ints, Floats, Floats, bool]:
    """Merge the support with the violators. Also say whether the code is optimal."""
    hidden = np.empty(len(onset), np.float32)
    optimal = True
    for i in range(len(onset)):
        hidden[i], slope[onset[i], atom[i]] = slope[onset[i], atom[i]], 0
        optimal &= abs(hidden[i] - penalty) <= slack
    new_onset, new_atom = find_violators(slope, gram, penalty, slack)
    n = len(onset) + len(new_onset)
    onsets, atoms = np.empty(n, np.int64), np.empty(n, np.int64)
    values, slopes = np.zeros(n), np.empty(n)
    old = 0
    for i in range(n):
        new = i - old
        if old < len(onset) and (new == len(new_onset) or onset[old] <= new_onset[new]):
            onsets[i], atoms[i], values[i] = onset[old], atom[old], value[old]
            slope[onset[old], atom[old]] = hidden[old]
            old += 1
        else:
            onsets[i], atoms[i] = new_onset[new], new_atom[new]
        slopes[i] = slope[onsets[i], atoms[i]]
    return onsets, atoms, values, slopes, optimal and n == len(onset)


@allocating_subroutine
def _nonzeros(onset: Ints, atom: Ints, value: Floats) -> tuple[Ints, Ints, Floats]:
    n = 0
    for i in range(len(value)):
        if value[i] > 0:
            onset[n], atom[n], value[n] = onset[i], atom[i], value[i]
            n += 1
    return onset[:n], atom[:n], value[:n]


@allocating_kernel
def solve_span(
    slope: Floats32,
    gram: Floats32,
    start: int,
    position: Ints,
    atom: Ints,
    value: Floats,
    penalty: float,
    tol: float,
    max_rounds: int,
    max_sweeps: int,
) -> tuple[Ints, Ints, Floats, bool]:
    """Improve the code on the span that begins at `start`, with the rest held fixed.

    `slope` comes in as the correlation with the data and is overwritten. The code
    must include the neighbours that reach into the span. Return the coefficients of
    the span, and whether they were seen to be optimal within `tol` of the penalty.
    """
    onset = np.empty(len(position), np.int64)
    low = high = 0
    for i in range(len(onset)):
        onset[i] = position[i] - start
        low += onset[i] < 0
        high += onset[i] < len(slope)
    subtract_code(slope, gram, onset, atom, value)
    onset, atom, value = onset[low:high], atom[low:high], value[low:high]
    optimal = False
    for rounds_left in range(max_rounds - 1, -1, -1):
        slack = tol * penalty
        for z in value:  # float32 cannot resolve less beside a large coefficient
            slack = max(slack, 1e-6 * z)
        onset, atom, value, slopes, optimal = _working_set(
            slope, gram, onset, atom, value, penalty, slack
        )
        if optimal:
            break
        change = value.copy()
        descend(onset, atom, value, slopes, gram, penalty, slack / 2, max_sweeps)
        if rounds_left:
            for i in range(len(value)):
                change[i] = value[i] - change[i]
            subtract_code(slope, gram, onset, atom, change)
        onset, atom, value = _nonzeros(onset, atom, value)
    for i in range(len(onset)):
        onset[i] += start
    return onset, atom, value, optimal
