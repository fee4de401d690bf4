"""The weight that alpha-stable noise gives to a residual (Jas et al. 2017).

The noise is Gaussian with variance ``phi / 2``, where the impulse variable phi follows
the positive stable law ``S(alpha / 2, 1, 2 cos(pi alpha / 4) ** (2 / alpha), 0)``.
The E-step needs ``E[1 / phi | r]``, a function of one number.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.special import expit

from ._kernels.robust import look_up
from ._types import Floats

_TABLE_STEP = 0.05  # of log(r ** 2)
_TABLE_SIZE = 240


def log_impulse(angle: Floats, exponential: Floats, alpha: float) -> Floats:
    """Return log(phi) from an angle uniform on (0, pi) and a unit exponential.

    This is Kanter's (1975) representation of a positive stable variable.
    """
    a = alpha / 2
    shape = np.log(np.sin(a * angle)) - np.log(np.sin(angle)) / a
    spread = np.log(np.sin((1 - a) * angle) / exponential) * (1 - a) / a
    return np.asarray(np.log(2) + shape + spread)


def expected_precision(squared_residual: Floats, alpha: float) -> Floats:
    """Return ``E[1 / phi | r]`` by quadrature over Kanter's two variables."""
    # The heavy tail comes from angles close to pi, where a logistic grid is dense.
    fraction = expit(np.arange(-12, 28, 0.04))[:, None]
    exponential = np.exp(np.arange(-14, 4, 0.1))
    mass = fraction * (1 - fraction) * exponential * np.exp(-exponential)
    log_phi = log_impulse(np.pi * fraction, exponential, alpha)
    # Gather the nodes in narrow bins, each at its own mean.
    bins = np.clip(log_phi * 50 + 1000, 0, 3000).astype(np.int64).ravel()
    prior = np.bincount(bins, mass.ravel())
    used = prior > 0
    log_phi = np.bincount(bins, (mass * log_phi).ravel())[used] / prior[used]
    precision = np.exp(-np.maximum(log_phi, -20))
    joint = (
        prior[used]
        * np.sqrt(precision)
        * np.exp(-np.outer(squared_residual, precision))
    )
    return np.asarray(joint @ precision / joint.sum(axis=1))


@lru_cache(maxsize=16)
def _table(alpha: float) -> Floats:
    precision = expected_precision(np.exp(_TABLE_STEP * np.arange(_TABLE_SIZE)), alpha)
    return np.asarray(precision / precision[0])


def tabulated_weights(level: Floats, alpha: float) -> Floats:
    """Return the weights for squared residuals, relative to that of a residual of 1.

    They are capped at 1, so that clean data keeps its weight and the penalty its
    meaning.
    """
    return look_up(level, _table(alpha), _TABLE_STEP)
