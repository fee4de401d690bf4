"""Join what was found with a noisy channel and what was found without it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..core._internal import Code, Ints, select


def by_ownership(
    with_it: Code, without: Code, own: NDArray[np.bool_], present: NDArray[np.bool_]
) -> tuple[Code, Ints]:
    """Take an atom from the first where the channel is its own, else from the second.

    `own` has a row for each sample that is `present`. Also return the index of each
    coefficient in the two codes, laid end to end.
    """
    both = replace(
        with_it,
        position=np.r_[with_it.position, without.position],
        atom=np.r_[with_it.atom, without.atom],
        value=np.r_[with_it.value, without.value],
    )
    middle = np.cumsum(present)[both.position + both.n_times_atom // 2]
    is_first = np.arange(len(both)) < len(with_it)
    kept = np.flatnonzero(own[np.maximum(middle - 1, 0), both.atom] == is_first)
    kept = kept[np.argsort(both.position[kept], kind="stable")]
    return select(both, kept), kept
