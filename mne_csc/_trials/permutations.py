"""Turn permutations into p-values that are corrected over atoms."""

from __future__ import annotations

import numpy as np

from ..core._internal import Floats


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
