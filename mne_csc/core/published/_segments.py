"""Dense codes, one segment at a time, as the published Z-steps hold them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._code import Code
from .._parallel import thread_map
from .._types import Floats, Ints


def solve_segments(
    solve: Callable[[slice, Floats], bool], code: Code, n_threads: int
) -> tuple[Code, bool]:
    """Let `solve` improve each segment's code (n_valid, n_atoms) in place."""

    def run(segment: int) -> tuple[Ints, Ints, Floats, bool]:
        start, stop = code.bounds[segment : segment + 2]
        own = slice(*code.position.searchsorted((start, stop)))
        z = np.zeros((stop - start - code.n_times_atom + 1, code.n_atoms))
        z[code.position[own] - start, code.atom[own]] = code.value[own]
        converged = solve(slice(start, stop), z)
        onset, atom = np.nonzero(z > 0)
        return start + onset, atom, z[onset, atom], converged

    results = thread_map(run, range(len(code.bounds) - 1), n_threads)
    *columns, converged = zip(*results, strict=True)
    position, atom, value = map(np.concatenate, columns)
    return replace(code, position=position, atom=atom, value=value), all(converged)
