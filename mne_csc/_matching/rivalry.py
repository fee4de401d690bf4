"""How much of each atom the filters of the others can take for their own."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ..core._internal import (
    Dictionary,
    Floats32,
    Ints,
    as_rank1,
    normalised,
    tables,
    thread_map,
)
from .matcher import Matcher

_SAME = 0.95  # the correlation of two shapes at their best lag
_BATCH_VALUES = 2**18  # that are transformed at a time, which bounds the memory


def rivalry_table(matcher: Matcher, atoms: Dictionary, n_threads: int = 1) -> Floats32:
    """Return the matcher's `crosstalk`, at an oscillation's worst phase and speed.

    Rank-1 atoms and filters factor it into a spatial and a temporal part.
    """
    atoms, filters = as_rank1(atoms), matcher.filters
    half = filters.n_times_atom // 2
    reach = atoms.n_times_atom - 1 + half
    n_fft = fft.next_fast_len(2 * reach + 1)
    shapes = fft.rfft(atoms.v.astype(np.float32), n_fft)
    delay = np.exp(-2j * np.pi * fft.rfftfreq(n_fft) * (reach + half)) * 2 / n_fft

    # A column for each atom's template, and then for the outer speeds.
    n, some = len(matcher), matcher.oscillating
    columns = np.r_[np.arange(n), some, some]
    speeds = matcher.wavelets[[0, -1]] if len(some) else ()
    templates = np.vstack([matcher.waveforms, *speeds])
    gains = fft.rfft(filters.v, n_fft)[columns] * fft.rfft(templates, n_fft)
    gains = (gains.conj() * delay).astype(np.complex64)
    spatial = (atoms.u @ filters.u[columns].T).astype(np.float32)
    any_phase = np.add.outer(matcher.periods, matcher.periods)[:, :, None] > 0
    table = np.empty((n, 2 * reach + 1, n), np.float32)

    def fill(rows: slice) -> None:
        spectra = shapes[rows, None] * gains
        analytic = fft.ifft(spectra, n_fft, norm="forward")[:, :, : 2 * reach + 1]
        worst = analytic[:, :n].real * spatial[rows, :n, None]
        own = np.arange(len(worst)), np.arange(n)[rows], reach
        in_phase = np.maximum(worst[own], 1e-6)
        if len(some):
            sizes = np.abs(analytic) * np.abs(spatial[rows, :, None])
            np.copyto(worst, sizes[:, :n], where=any_phase[rows])
            outer = np.maximum(sizes[:, n : n + len(some)], sizes[:, n + len(some) :])
            worst[:, some] = np.maximum(worst[:, some], outer)
        worst[own] = in_phase
        table[rows] = worst.swapaxes(1, 2)

    step = max(_BATCH_VALUES // (len(columns) * n_fft), 1)
    thread_map(fill, [slice(k, k + step) for k in range(0, n, step)], n_threads)
    return table


def sums_of_others(atoms: Dictionary, parts: NDArray[np.bool_]) -> Ints:
    """Return the atoms that are only another, or only a sum of two that are `parts`.

    The best explained goes first, or the later of two copies, and then explains none.
    """
    n, reach = len(atoms), atoms.n_times_atom - 1
    gram = tables(normalised(atoms)).gram()[:, :, :n]
    shifted = sliding_window_view(
        np.pad(gram, [(0, 0), (reach, reach), (0, 0)]), 2 * reach + 1, axis=1
    )

    def likeness(k: int, others: NDArray[np.bool_]) -> float:
        match = gram[k].T * others[:, None]
        atom, lag = np.nonzero(match > 0.5)
        first, overlap = match[atom, lag, None, None], shifted[atom, 2 * reach - lag]
        rest = np.maximum(match - first * overlap, 0) * (others & parts)[:, None]
        rest[np.arange(len(atom)), atom] = 0
        rest[~(parts[atom] & parts[k])] = 0
        second = rest / (1.001 - overlap**2)
        return float(
            np.max(first**2 + rest * second * (first > second * overlap), initial=0)
            ** 0.5
        )

    left, gone, suspects = np.ones(n, bool), list[int](), list(range(n))
    while True:
        fits = {k: likeness(k, left & (np.arange(n) != k)) for k in suspects}
        if not (
            suspects := sorted(
                (k for k in fits if fits[k] > _SAME),
                key=lambda k: (round(fits[k], 2), k),
            )
        ):
            return np.array(gone, np.int64)
        gone.append(suspects.pop())
        left[gone] = False
