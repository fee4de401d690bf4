"""Find where the output of a matched filter stands out from the local level."""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from .._types import Floats, Floats32, Ints
from .jit import keep_small, kernel, subroutine
from .simd import LANES, crest_lanes
from .tiles import sliding_tile
from .vectors import aligned_matrix

_SLID = 64  # rows at a time, which stay in the cache
_ROOM = 8192  # peaks at a time


def window_energies(traces: Floats32, length: int, context: int) -> Floats32:
    """Sum each column's squares over an atom at each onset and its context.

    The width is a multiple of LANES.
    """
    traces = np.ascontiguousarray(traces, np.float32)
    out = aligned_matrix(len(traces) - length + 1, traces.shape[1])
    _slide(out, np.zeros((1, out.shape[1])), traces, length - 1 + context, context + 1)
    return out


@kernel
def _slide(
    out: Floats32, total: Floats, traces: Floats32, ahead: int, behind: int
) -> None:
    keep_small()
    for top in range(-ahead, len(out), _SLID):
        rows = top, min(top + _SLID, len(out))
        for column in range(0, out.shape[1], LANES):
            sliding_tile(out, total, traces, rows, column, (ahead, -behind))


@subroutine
def _falls_to_half(flat: Floats32, at: int, step: int, period: int, room: int) -> bool:
    """Tell whether the crests on one side fall to half before any is higher."""
    keep_small()
    top, n_taken, n_steps = flat[np.uint64(at)], 0, min(period + 1, room)
    while n_taken < n_steps:
        at, n_taken = at + step, n_taken + 1
        value = flat[np.uint64(at)]
        if value > top:
            return False
        further = min(n_taken + period + 1, room)
        n_steps = further if value + value >= top else n_steps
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
    places = np.empty((2, _ROOM + len(floors)), np.int64)
    scores, top = np.empty(places.shape[1]), 0
    found: list[tuple[Ints, Ints, Floats]] = []
    while top < len(response) or not found:
        n, top = _find_peaks(
            places,
            scores,
            response,
            response.reshape(-1),
            energy,
            top,
            least,
            noise,
            ordinary,
            floors,
            periods,
            reaches,
        )
        found.append((places[0, :n].copy(), places[1, :n].copy(), scores[:n].copy()))
    onset, column, score = map(np.concatenate, zip(*found, strict=True))
    return onset, column, score


@kernel
def _find_peaks(
    places: Ints,
    scores: Floats,
    response: Floats32,
    flat: Floats32,
    energy: Floats32,
    top: int,
    least: Floats32,
    noise: Floats,
    ordinary: Floats,
    floors: Floats,
    periods: Ints,
    reaches: Ints,
) -> tuple[int, int]:
    """Go on from row `top` while there is room. Return the count and the next row."""
    keep_small()
    n, (n_times, width) = 0, response.shape
    for t in range(top, n_times):
        if n > _ROOM:
            return n, t
        for column in range(0, width, LANES):
            lanes = crest_lanes(response, t, column, least)
            while lanes:
                k, lanes = column + trailing_zeros(lanes), lanes & (lanes - 1)
                value, period, at = response[t, k], periods[k], t * width + k
                before, after = min(t, reaches[k]), min(n_times - 1 - t, reaches[k])
                if period and not (
                    _falls_to_half(flat, at, -width, period, before)
                    and _falls_to_half(flat, at, width, period, after)
                ):
                    continue
                excess = (energy[t, k] - value * value * (period == 0)) / ordinary[k]
                score = value / (noise[k] * np.sqrt(max(excess, 1.0)))
                places[0, n], places[1, n], scores[n] = t, k, score
                n += score >= floors[k]
    return n, n_times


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
