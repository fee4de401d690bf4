"""Turn permutations into p-values that are corrected over atoms."""

from __future__ import annotations

import numpy as np
from scipy.stats import rankdata

from ..core._internal import Floats, check_count

MOST_PERMUTATIONS = 10**6  # which give a p-value of 0.001 to within 3%


def check_permutations(n_permutations: int) -> int:
    """Return a caller's number of permutations, if it is within the limit."""
    return check_count("n_permutations", n_permutations, at_most=MOST_PERMUTATIONS)


def step_down(observed: Floats, null: Floats) -> Floats:
    """Return p-values with Westfall and Young's correction over atoms.

    Each atom is compared with the largest null value among itself and the weaker atoms.
    `null` has a row for each arrangement of the labels, the observed one among them.
    """
    order = np.argsort(observed)
    largest = np.maximum.accumulate(null[:, order], axis=1)
    n_as_large = (largest >= observed[order] - 1e-12).sum(axis=0)
    p_value = np.empty(len(observed))
    p_value[order] = np.maximum.accumulate(n_as_large[::-1])[::-1] / len(null)
    return p_value


def on_one_scale(statistics: Floats) -> Floats:
    """Rank each atom's column, so that all atoms weigh alike in the correction.

    Equal ranks are ordered by their standard scores. Otherwise no p-value could be
    below the number of atoms over that of the permutations.
    """
    spread = np.maximum(statistics.std(axis=0), 1e-9)
    scores = (statistics - statistics.mean(axis=0)) / spread
    ranks = rankdata(statistics, "min", axis=0)
    return np.asarray(ranks + np.arctan(scores) / np.pi)
