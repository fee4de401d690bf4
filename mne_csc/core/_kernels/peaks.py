"""Find where the output of a matched filter stands out from the local level."""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from .._types import Floats, Floats32, Ints
from .jit import keep_small, kernel, subroutine
from .simd import LANES, crest_lanes

_ROWS = 4096  # at a time, which bounds the room for their peaks


def window_energies(traces: Floats32, length: int, context: int) -> Floats32:
    """Sum each column's squares over an atom at each onset and its context."""
    out = np.empty((len(traces) - length + 1, traces.shape[1]), np.float32)
    _slide(out, np.zeros(traces.shape[1]), traces, length - 1 + context, context + 1)
    return out


@kernel
def _slide(
    out: Floats32, total: Floats, traces: Floats32, ahead: int, behind: int
) -> None:
    for t in range(-ahead, len(out)):
        if t + ahead < len(traces):
            for k in range(len(total)):
                total[k] += np.float64(traces[t + ahead, k]) * traces[t + ahead, k]
        if t >= behind:
            for k in range(len(total)):
                total[k] -= np.float64(traces[t - behind, k]) * traces[t - behind, k]
        if t >= 0:
            for k in range(len(total)):
                out[t, k] = total[k]


@subroutine
def _is_top_of_burst(
    response: Floats32, t: int, k: int, period: int, reach: int
) -> bool:
    """Tell whether the crests on both sides fall to half before any is higher."""
    keep_small()
    for step in (-1, 1):
        at = last = t
        while abs(at - last) <= period and abs(at - t) < reach:
            at += step
            if not 0 <= at < len(response):
                break
            if response[at, k] > response[t, k]:
                return False
            if 2 * response[at, k] >= response[t, k]:
                last = at
    return True


def local_peaks(
    response: Floats32,
    energy: Floats32,
    heights: Floats,
    noise: Floats,
    ordinary: Floats,
    floors: Floats,
    periods: Ints,
    reaches: Ints,
) -> tuple[Ints, Ints, Floats]:
    """Return the onset, column and score of the local maxima that are high enough.

    They reach their column's height, and their score its floor. A score is the response
    over the noise, which counts for more where the energy that the match leaves is
    above the ordinary. A column with a period is an oscillation: its energy is from
    outside its band, and a burst has one peak. The width is a multiple of LANES.
    """
    least = np.full((1, response.shape[1]), np.inf, np.float32)
    least[0, : len(floors)] = heights
    levels = least, noise, ordinary, floors, periods, reaches
    places = np.empty((_ROWS * len(floors), 2), np.int64)
    scores, found = np.empty(len(places)), []
    for top in range(0, len(response), _ROWS):
        n = _find_peaks(places, scores, response, energy, top, *levels)
        found.append((places[:n, 0].copy(), places[:n, 1].copy(), scores[:n].copy()))
    onset, column, score = map(np.concatenate, zip(*found, strict=True))
    return onset, column, score


@kernel
def _find_peaks(
    places: Ints,
    scores: Floats,
    response: Floats32,
    energy: Floats32,
    top: int,
    least: Floats32,
    noise: Floats,
    ordinary: Floats,
    floors: Floats,
    periods: Ints,
    reaches: Ints,
) -> int:
    keep_small()
    n = 0
    for t in range(top, min(top + _ROWS, len(response))):
        for column in range(0, response.shape[1], LANES):
            lanes = crest_lanes(response, t, column, least)
            while lanes:
                k, lanes = column + trailing_zeros(lanes), lanes & (lanes - 1)
                value, period = response[t, k], periods[k]
                excess = (energy[t, k] - value * value * (period == 0)) / ordinary[k]
                score = value / (noise[k] * np.sqrt(max(excess, 1.0)))
                if score >= floors[k] and (
                    period == 0 or _is_top_of_burst(response, t, k, period, reaches[k])
                ):
                    places[n, 0], places[n, 1], scores[n] = t, k, score
                    n += 1
    return n


def tallest(onset: Ints, order: Ints, reach: int) -> NDArray[np.bool_]:
    """Visit sorted onsets in this order, and keep those with no kept one in reach."""
    kept, covered = np.zeros((2, len(onset)), bool)
    _keep_tallest(kept, covered, onset, order, reach)
    return kept


@kernel
def _keep_tallest(
    kept: NDArray[np.bool_],
    covered: NDArray[np.bool_],
    onset: Ints,
    order: Ints,
    reach: int,
) -> None:
    keep_small()
    for i in order:
        if not covered[i]:
            kept[i] = True
            for step in (-1, 1):
                j = i
                while 0 <= j < len(onset) and abs(onset[j] - onset[i]) < reach:
                    covered[j] = True
                    j += step
