"""Welch's analysis of variance, which lets the groups differ in their spread.

B. L. Welch (1951). On the comparison of several mean values: an alternative approach.
Biometrika 38, 330-336. For two groups it is his t-test.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from ..core._internal import Floats

_LEAST_VARIANCE = 1e-20  # stands in for that of a group whose values are all equal


def welch_p_value(groups: Sequence[Floats]) -> Floats:
    """Compare groups of two or more values along their first axis.

    The values must be of about unit size.
    """
    n_groups = len(groups)
    means = np.array([group.mean(axis=0) for group in groups])
    variances = np.array([group.var(axis=0, ddof=1) for group in groups])
    sizes = np.reshape(
        [len(group) for group in groups], (-1,) + (1,) * (means.ndim - 1)
    )
    weights = sizes / np.maximum(variances, _LEAST_VARIANCE)
    shares = weights / weights.sum(axis=0)
    centre = np.sum(shares * means, axis=0)
    between = np.sum(weights * (means - centre) ** 2, axis=0) / (n_groups - 1)
    doubt = np.sum((1 - shares) ** 2 / (sizes - 1), axis=0) / (n_groups**2 - 1)
    ratio = between / (1 + 2 * (n_groups - 2) * doubt)
    return np.asarray(fdtrc(n_groups - 1, 1 / (3 * doubt), ratio))
