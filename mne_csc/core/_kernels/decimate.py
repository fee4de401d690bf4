"""Filter all columns alike, and compute only the samples that are kept."""

from __future__ import annotations

import numpy as np

from .._types import Floats32
from .jit import kernel
from .vectors import add_slices

_BLOCK_VALUES = 2**16  # of the input at a time, which stay in the second-level cache


def filter_and_decimate(
    out: Floats32, data: Floats32, taps: Floats32, step: int
) -> None:
    """Centre the taps on every `step`-th row. The data is zero beyond its ends.

    The rows of a block are first dealt out by their remainder on division by `step`.
    Each tap then meets one contiguous slice, however few the columns are.
    """
    width = data.shape[1]
    n_phases, n_lags = min(step, len(taps)), -(-len(taps) // step)
    block = max(_BLOCK_VALUES // (width * n_phases), 4 * n_lags)
    phases = np.empty((n_phases, block + n_lags, width), np.float32)
    lag, phase = np.divmod(np.arange(len(taps)), step)
    offsets = (phase * phases.shape[1] + lag) * width
    for top in range(0, len(out), block):
        rows = out[top : top + block]
        rows.fill(0)
        _deal(phases, data, top * step - len(taps) // 2, step, len(rows) + n_lags)
        add_slices(rows.reshape(-1), phases.reshape(-1), offsets, taps)


@kernel
def _deal(phases: Floats32, data: Floats32, start: int, step: int, n_rows: int) -> None:
    """Set ``phases[i, j]`` to ``data[start + j * step + i]``, or zero beyond it."""
    n_times, width = data.shape
    for row in range(n_rows):
        for phase in range(len(phases)):
            t = start + row * step + phase
            if 0 <= t < n_times:
                for p in range(width):
                    phases[phase, row, p] = data[t, p]
            else:
                for p in range(width):
                    phases[phase, row, p] = 0
