"""How many of an atom's events lie under its threshold, and where it has any."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtr

from ..core._internal import Floats

_FEWEST = 8  # events, whose sizes show a distribution
_N_STRETCHES = 10  # of a single recording
_TRICKLE = 0.2  # of an atom's usual rate, under which its events may be false ones


def share_missed(snr: Floats, fitted: float, threshold: float) -> float:
    """Return the share of a source's events that are under a threshold.

    `snr` are those that pass the `fitted` threshold. A log-normal distribution that is
    cut off there gives the number of the others, after Hill et al. 2011. Its median is
    kept above the cut, since a tail alone does not show how much lies before it.
    """
    if len(snr) < _FEWEST:
        return np.nan
    heights = np.log(snr / fitted)

    def misfit(guess: Floats) -> float:
        middle, spread = guess
        squares = np.mean((heights - middle) ** 2) / spread**2
        return float(np.log(spread) + squares / 2 + log_ndtr(middle / spread))

    start = heights.mean(), heights.std()
    middle, spread = minimize(misfit, start, bounds=[(0, None), (1e-3, None)]).x
    if threshold <= fitted:
        return float(ndtr((np.log(threshold / fitted) - middle) / spread))
    return float(1 - ndtr(middle / spread) * np.mean(snr >= threshold))


def presence(times: Floats, bounds: Floats) -> float:
    """Return the share of the recordings, or of the stretches of one, with events.

    The usual rate is that around the average event, which empty parts do not lower.
    """
    if len(times) == 0:
        return 0.0
    if len(bounds) == 2:
        bounds = np.linspace(0, bounds[-1], _N_STRETCHES + 1)
    counts = np.histogram(times.clip(0, bounds[-1]), bounds)[0]
    rates = counts / np.diff(bounds)
    return float(np.mean(rates >= _TRICKLE * np.average(rates, weights=counts)))
