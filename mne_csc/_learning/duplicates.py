"""Tell when two atoms describe the same thing."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..core._internal import Dictionary, Floats, concatenate, factors_of, similarities

_SAME = 0.95  # correlation at the best lag
_SAME_IF_STRETCHED = 0.75
_STRETCHES = 2 ** np.linspace(-1 / 3, 1 / 3, 21)
_FINE = 8
_COACTIVE = 0.02  # correlation of the two atoms' reconstructions


def duplicates(dictionary: Dictionary, overlaps: Floats) -> NDArray[np.bool_]:
    """Mark the pairs that are alike, or that share out one source of varying speed.

    Spindles of 11 to 15 Hz would otherwise be dealt out to three atoms. Two distinct
    rhythms can be stretched copies of each other too, but then no occurrence lies
    between them, and the code has no cause to use both at once.
    """
    same = similarities(dictionary) > _SAME
    size = np.sqrt(np.abs(overlaps.diagonal()))
    coactive = np.triu(overlaps > _COACTIVE * np.outer(size, size), 1)
    for k in np.flatnonzero((coactive & ~same).any(axis=1)):
        others = np.flatnonzero(coactive[k])
        both = concatenate([dictionary[others], _stretched(dictionary[k])])
        best = similarities(both)[: len(others), len(others) :].max(axis=1)
        same[k, others] |= best > _SAME_IF_STRETCHED
    return same | same.T


def _stretched(atom: Dictionary) -> Dictionary:
    """Return one atom at every speed, about its centre."""
    *spatial, temporal = factors_of(atom)
    time = np.arange(atom.n_times_atom) - (atom.n_times_atom - 1) / 2
    # Upsampled, with zeros behind it that negative indices wrap around to.
    fine = np.fft.irfft(np.fft.rfft(temporal, 2 * len(time)), 2 * _FINE * len(time))
    index = np.rint(_FINE * (_STRETCHES[:, None] * time - time[0])).astype(int)
    return concatenate([type(atom)(*spatial, fine[..., row]) for row in index])
