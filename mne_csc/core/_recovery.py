"""Compare learned waveforms with known ones."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ._dictionary import unit
from ._types import Floats


def cross_correlations(first: Floats, second: Floats) -> Floats:
    """Correlate every pair of rows, scaled to norm 1, at every lag.

    Entry ``[i, j, n_second - 1 + lag]`` is for row j of `second` delayed by `lag`.
    """
    n_lags = first.shape[1] + second.shape[1] - 1
    n_fft = fft.next_fast_len(n_lags, real=True)
    spectra = fft.rfft(unit(first), n_fft)[:, None] * fft.rfft(
        unit(second)[:, ::-1], n_fft
    )
    return np.asarray(fft.irfft(spectra, n_fft)[:, :, :n_lags])


def recovery_loss(
    estimated: ArrayLike, truth: ArrayLike, *, ignore_shifts: bool = False
) -> float:
    """Measure how well waveforms were recovered (Dupré la Tour et al. 2018, Eq. 10).

    The loss is the sum of squared distances between the waveforms, each scaled to
    norm 1, under the best pairing and signs.

    Parameters
    ----------
    estimated : array-like, shape (n_estimated, n_times)
        The learned waveforms. Those without a partner cost nothing.
    truth : array-like, shape (n_true, n_times)
        The true waveforms. One without a partner costs 2, as an orthogonal one would.
    ignore_shifts : bool
        Whether to compare each pair at its best lag. The lengths may then differ.

    Returns
    -------
    loss : float
        From 0, for a perfect recovery, to ``2 * n_true``.
    """
    from scipy.optimize import linear_sum_assignment

    found, true = (np.atleast_2d(np.asarray(w, float)) for w in (estimated, truth))
    if found.ndim > 2 or true.ndim > 2:
        raise ValueError(
            "Waveforms must have shape (n_atoms, n_times), got "
            f"{found.shape} and {true.shape}."
        )
    if ignore_shifts:
        match = np.abs(cross_correlations(found, true)).max(axis=2)
    elif found.shape[1] == true.shape[1]:
        match = np.abs(unit(found) @ unit(true).T)
    else:
        raise ValueError(
            f"The waveforms have {found.shape[1]} and {true.shape[1]} samples. Pass "
            "ignore_shifts=True to compare different lengths."
        )
    paired = match[linear_sum_assignment(match, maximize=True)]
    return max(float(2 * len(true) - 2 * paired.sum()), 0.0)
