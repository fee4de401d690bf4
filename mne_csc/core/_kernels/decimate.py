"""Filter all columns alike, and compute only the samples that are kept."""

from __future__ import annotations

import numpy as np

from .._types import Floats32
from .jit import keep_small, kernel
from .simd import NATIVE, prefetch_rows
from .tiles import NARROW_ROWS, shared_filter_tile
from .vectors import aligned_zeros, copy_rows

_BLOCK = 128  # rows of the output at a time, which stay in the cache


def filter_and_decimate(
    out: Floats32, data: Floats32, taps: Floats32, step: int
) -> None:
    """Centre the taps on every `step`-th row. The data is zero beyond its ends.

    The rows and the taps are dealt out by their remainder on division by `step`. Each
    such phase is then an ordinary filter, and the phases add up.
    """
    n_lags, width = -(-len(taps) // step), data.shape[1] + -data.shape[1] % NATIVE
    dealt = np.zeros(n_lags * step, np.float32)
    dealt[: len(taps)] = taps
    phases = dealt.reshape(n_lags, step, 1).swapaxes(0, 1)[: len(taps)].copy()
    room = aligned_zeros(2 * _BLOCK + n_lags - 1, width)
    sums, rows, ones = room[:_BLOCK], room[_BLOCK:], np.ones(len(room), np.float32)
    data = np.ascontiguousarray(data, np.float32)
    _add_phases(out, data, phases, len(taps) // 2, step, sums, rows, ones)


@kernel
def _add_phases(
    out: Floats32,
    data: Floats32,
    phases: Floats32,
    reach: int,
    step: int,
    sums: Floats32,
    block: Floats32,
    ones: Floats32,
) -> None:
    keep_small()
    for top in range(0, len(out), _BLOCK):
        for row in range(_BLOCK):
            for column in range(sums.shape[1]):
                sums[row, column] = 0
        for phase in range(len(phases)):
            copy_rows(block, data, top * step + phase - reach, step, ones)
            for row in range(0, _BLOCK, NARROW_ROWS):
                ahead = (top + _BLOCK) * step + reach + phase * _BLOCK + row
                prefetch_rows(data, ahead, NARROW_ROWS)
                for column in range(0, sums.shape[1], NATIVE):
                    shared_filter_tile(sums, block, phases[phase], row, column)
        copy_rows(out[top : top + _BLOCK], sums, 0, 1, ones)
