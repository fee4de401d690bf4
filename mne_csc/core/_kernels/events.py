"""Group the coefficients that make up one occurrence. See `core._events`."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._types import Floats, Floats32, Ints
from .jit import keep_small, kernel, subroutine


@subroutine
def _own_match(
    t: int, near: int, position: Ints, value: Floats, autocorrelation: Floats32
) -> float:
    """Correlate an atom at `t` with the sum of its coefficients around index `near`."""
    keep_small()
    reach, total = len(autocorrelation) // 2, 0.0
    while near > 0 and position[near - 1] >= t - reach:
        near -= 1
    while near < len(position) and position[near] <= t + reach:
        if position[near] >= t - reach:
            total += value[near] * autocorrelation[reach + position[near] - t]
        near += 1
    return total


@subroutine
def _dips(power: Floats32, start: int, stop: int, depth: float) -> bool:
    """Tell whether the envelope falls under `depth` times both ends in between."""
    keep_small()
    for t in range(start, stop):
        needed = power[t] / (depth * depth)
        if needed < power[start] and needed < power[stop]:
            return True
    return False


def merge(
    position: Ints,
    atom: Ints,
    value: Floats,
    order: Ints,
    autocorrelations: Floats32,
    power: Floats32,
    crests: Ints,
    reaches: Ints,
    depth: float,
) -> tuple[Ints, Ints]:
    """Let coefficients, best first, absorb their neighbours. No two atoms may overlap.

    Those within their atom's reach are absorbed, and so are those with no dip between
    their crests in the `power` of the analytic signal that they make together. Return
    each group's best coefficient, and how far from it one atom fits the group best.
    """
    groups, taken = np.empty((2, len(atom)), np.int64), np.zeros(len(atom), np.bool_)
    autocorrelations = np.ascontiguousarray(autocorrelations)
    n = _merge(
        groups,
        taken,
        position,
        atom,
        value,
        order,
        autocorrelations,
        power,
        crests,
        reaches,
        depth,
    )
    return groups[0, :n], groups[1, :n]


@kernel
def _merge(
    groups: Ints,
    taken: NDArray[np.bool_],
    position: Ints,
    atom: Ints,
    value: Floats,
    order: Ints,
    autocorrelations: Floats32,
    power: Floats32,
    crests: Ints,
    reaches: Ints,
    depth: float,
) -> int:
    keep_small()
    n, overlap = 0, autocorrelations.shape[1] // 2
    for i in order:
        if taken[i]:
            continue
        k, first, last = atom[i], i, i
        autocorrelation, taken[i] = autocorrelations[k], True
        for step in (-1, 1):
            j = i + step
            while 0 <= j < len(position):
                start = position[min(i, j)] + crests[k]
                gap = abs(position[j] - position[i])
                if gap > overlap or (
                    gap > reaches[k] and _dips(power, start, start + gap, depth)
                ):
                    break
                first, last, taken[j] = min(first, j), max(last, j), True
                j += step
        t = position[i]
        best = _own_match(t, i, position, value, autocorrelation)
        for step in (-1, 1):
            while position[first] <= t + step <= position[last]:
                match = _own_match(t + step, i, position, value, autocorrelation)
                if match <= best:
                    break
                t, best = t + step, match
        groups[0, n], groups[1, n] = i, t - position[i]
        n += 1
    return n


def explained(position: Ints, atom: Ints, value: Floats, table: Floats32) -> Floats:
    """Return what all events give to each event's filter.

    ``table[k, reach + lag, l]`` is the response of filter l to atom k, `lag` later.
    """
    out = np.empty(len(position))
    givers, takers, flat, reach = flat_lookup(position, atom, table)
    _sum_neighbours(out, position, value, givers, takers, flat, reach)
    return out


def flat_lookup(
    position: Ints, atom: Ints, table: Floats32
) -> tuple[Ints, Ints, Floats32, int]:
    """Return ``givers, takers, flat, reach``, with which pairs are quick to look up.

    What event j gives to the filter of event i is ``flat[givers[j] + takers[i]]``.
    """
    _, n_lags, width = table.shape
    givers = (atom * n_lags - position) * width
    takers = (position + n_lags // 2) * width + atom
    return givers, takers, table.reshape(-1), n_lags // 2


@kernel
def _sum_neighbours(
    out: Floats,
    position: Ints,
    value: Floats,
    givers: Ints,
    takers: Ints,
    flat: Floats32,
    reach: int,
) -> None:
    keep_small()
    first = last = 0
    for i in range(len(position)):
        while position[first] < position[i] - reach:
            first += 1
        while last < len(position) and position[last] <= position[i] + reach:
            last += 1
        total, taker = 0.0, takers[i]
        for j in range(np.uint64(first), np.uint64(last)):
            total += value[j] * flat[np.uint64(givers[j] + taker)]
        out[i] = total
