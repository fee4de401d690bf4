"""What an atom leaves in its own trace, wherever in an epoch it peaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.signal import convolve, fftconvolve

from ..core._internal import Floats, Ints

_BATCH = 64  # placements in memory at once


@dataclass(frozen=True, eq=False)
class Regressor:
    """An atom that is cut off and filtered as the data is, so it keeps its size.

    The data has lost an unknown offset, so each placement loses its mean too. There is
    one for every sample, and they are never all made: that would take the square of an
    epoch's length.
    """

    waveform: Floats
    peak: int
    flattening: Floats  # taps, which meet the data's mirror image at an edge
    taps: Floats  # of the atom's own filter, which meet zeros

    def products(self, trace: Floats) -> Floats:
        """Return the product of a trace with the placement at each of its samples."""
        back = self._transposed(trace)
        return self._correlated(back - back.mean())

    def norms(self, n_times: int, peaks: Ints) -> Floats:
        """Return the norms of the placements at these samples."""
        constant = self._filtered(np.ones((1, n_times)))[0]
        mean = self._correlated(np.ones(n_times))[peaks] / n_times
        shared = self._correlated(self._transposed(constant))[peaks]
        energy = self._energies(n_times, peaks)
        energy += mean * (mean * (constant @ constant) - 2 * shared)
        return np.sqrt(np.maximum(energy, 1e-12 * energy.max(initial=1e-30)))

    def _energies(self, n_times: int, peaks: Ints) -> Floats:
        """Return those of the placements with their mean. Only an edge changes them."""
        reach = (len(self.flattening) + len(self.taps)) // 2
        n_short = min(n_times, len(self.waveform) + 2 * reach)
        middle = self.peak + reach
        moved = peaks - np.clip(peaks - middle, 0, n_times - n_short)
        places, which = np.unique(moved, return_inverse=True)
        padded, energies = np.pad(self.waveform, 1), []
        for first in range(0, len(places), _BATCH):
            lags = np.arange(n_short) - places[first : first + _BATCH, None]
            placed = padded.take(lags + self.peak + 1, mode="clip")
            energies.append(np.square(self._filtered(placed)).sum(axis=1))
        return np.asarray(np.concatenate(energies)[which])

    def _correlated(self, signal: Floats) -> Floats:
        first = len(self.waveform) - 1 - self.peak
        return np.asarray(convolve(signal, self.waveform[::-1])[first:][: len(signal)])

    def _mirrored(self, n_times: int) -> Ints:
        return np.pad(np.arange(n_times), len(self.flattening) // 2, "symmetric")

    def _filtered(self, rows: Floats) -> Floats:
        wide = rows[:, self._mirrored(rows.shape[1])]
        flat = fftconvolve(wide, self.flattening[None], "valid", axes=1)
        return np.asarray(fftconvolve(flat, self.taps[None], "same", axes=1))

    def _transposed(self, trace: Floats) -> Floats:
        """Apply the transpose of the filters."""
        flat = convolve(trace, self.taps[::-1])[len(self.taps) // 2 :][: len(trace)]
        wide = convolve(flat, self.flattening[::-1])
        return np.asarray(np.bincount(self._mirrored(len(trace)), wide), float)
