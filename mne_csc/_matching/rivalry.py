"""How much of each atom the filters of the others can take for their own."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..core._internal import Dictionary, Floats32, as_rank1, thread_map
from .matcher import Matcher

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
