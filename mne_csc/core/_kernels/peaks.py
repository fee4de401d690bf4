"""Find where the output of a matched filter stands out from the local level."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._types import Floats, Floats32, Ints
from .jit import kernel


@kernel
def window_energies(traces: Floats32, length: int, context: int) -> Floats32:
    """Sum each column's squares over an atom at each onset and its context."""
    n_times, width = traces.shape
    out = np.empty((n_times - length + 1, width), np.float32)
    total = np.zeros(width)
    for t in range(1 - length - context, len(out)):
        entering, leaving = t + length - 1 + context, t - context - 1
        if entering < n_times:
            for k in range(width):
                total[k] += np.float64(traces[entering, k]) ** 2
        if leaving >= 0:
            for k in range(width):
                total[k] -= np.float64(traces[leaving, k]) ** 2
        if t >= 0:
            for k in range(width):
                out[t, k] = total[k]
    return out


@kernel
def standing_peaks(
    response: Floats32, energy: Floats32, noise: Floats, ordinary: Floats, floor: float
) -> tuple[Ints, Ints, Floats]:
    """Return the onset, column and score of the local maxima that reach `floor`.

    A score is the response over the noise. The noise counts for more where the energy
    that the match leaves is above the ordinary.
    """
    least = (floor * noise).astype(np.float32)
    onsets, columns, scores = [0][:0], [0][:0], [0.0][:0]
    for t in range(len(response)):
        n_above = 0
        for k in range(len(least)):
            n_above += response[t, k] >= least[k]
        if n_above == 0:
            continue
        before, after = max(t - 1, 0), min(t + 1, len(response) - 1)
        for k in range(len(least)):
            value = response[t, k]
            if value >= max(least[k], response[before, k], response[after, k]):
                unrest = (energy[t, k] - value * value) / ordinary[k]
                score = value / (noise[k] * np.sqrt(max(unrest, 1.0)))
                if score >= floor:
                    onsets.append(t)
                    columns.append(k)
                    scores.append(score)
    return np.array(onsets), np.array(columns), np.array(scores)


@kernel
def tallest(onset: Ints, order: Ints, reach: int) -> NDArray[np.bool_]:
    """Visit sorted onsets in this order, and keep those with no kept one in reach."""
    kept, covered = np.zeros(len(onset), np.bool_), np.zeros(len(onset), np.bool_)
    for i in order:
        if not covered[i]:
            kept[i] = True
            for step in (-1, 1):
                j = i
                while 0 <= j < len(onset) and abs(onset[j] - onset[i]) < reach:
                    covered[j] = True
                    j += step
    return kept
