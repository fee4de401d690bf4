"""How much of each atom the filters of the others can take for their own."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..core._internal import Dictionary, Floats32, Ints, as_rank1, thread_map
from .matcher import Matcher

_BATCH = 8  # atoms at a time, whose lags stay in the cache


def rivalry_table(matcher: Matcher, atoms: Dictionary, n_threads: int = 1) -> Floats32:
    """Return the matcher's `crosstalk`, at an oscillation's worst phase and speed.

    Rank-1 atoms and filters factor it into a spatial and a temporal part.
    """
    atoms, filters, frequencies = as_rank1(atoms), matcher.filters, matcher.frequencies
    half = filters.n_times_atom // 2
    reach = atoms.n_times_atom - 1 + half
    n_fft = fft.next_fast_len(2 * reach + 1)
    shapes = fft.rfft(atoms.v.astype(np.float32), n_fft)
    delay = np.exp(-2j * np.pi * fft.rfftfreq(n_fft) * (reach + half)) * 2 / n_fft

    # A column for each atom's template, and then for the outer speeds.
    n, some = len(matcher), matcher.oscillating
    columns = np.r_[np.arange(n), some, some]
    templates = np.vstack([matcher.waveforms, *matcher.wavelets[[0, -1]]])
    gains = fft.rfft(filters.v, n_fft)[columns] * fft.rfft(templates, n_fft)
    gains = (gains.conj() * delay).astype(np.complex64)
    spatial = (atoms.u @ filters.u[columns].T).astype(np.float32)
    table = np.empty((n, 2 * reach + 1, n), np.float32)

    def fill(rows: Ints) -> None:
        spectra = shapes[rows, None] * spatial[rows, :, None] * gains
        analytic = fft.ifft(spectra, n_fft, norm="forward")[:, :, : 2 * reach + 1]
        any_phase = np.add.outer(frequencies[rows], frequencies) > 0
        sizes, own = np.abs(analytic), (np.arange(len(rows)), rows, reach)
        worst = np.where(any_phase[:, :, None], sizes[:, :n], analytic[:, :n].real)
        for speed in np.split(sizes[:, n:], 2, axis=1):
            worst[:, some] = np.maximum(worst[:, some], speed)
        worst[own] = np.maximum(analytic.real[own], 1e-6)
        table[rows] = worst.swapaxes(1, 2)

    thread_map(fill, np.array_split(np.arange(n), -(-n // _BATCH)), n_threads)
    return table
