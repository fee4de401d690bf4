"""What a code leaves unexplained."""

from __future__ import annotations

import numpy as np

from ._code import Code
from ._dictionary import Dictionary, tables
from ._kernels.statistics import add_atoms, row_energies
from ._parallel import thread_map
from ._signals import Signals
from ._types import Floats, Floats32

_BLOCK_SIZE = 2**17  # values, so that a block stays in cache between passes


def subtract_model(
    block: Floats32, start: int, code: Code, dictionary: Dictionary
) -> None:
    """Subtract the reconstruction from a block that begins at sample `start`."""
    reach = (start - code.n_times_atom + 1, start + len(block))
    near = slice(*code.position.searchsorted(reach))
    onset = code.position[near] - start
    add_atoms(
        block, tables(dictionary).time_major, onset, code.atom[near], -code.value[near]
    )


def residual(
    signals: Signals, code: Code, dictionary: Dictionary, start: int, stop: int
) -> Floats32:
    """Return the residual over a span of samples, time-major."""
    block = signals.data[start:stop].copy()
    subtract_model(block, start, code, dictionary)
    return block


def sample_blocks(signals: Signals) -> list[tuple[int, int]]:
    """Cut the samples into spans, regardless of segments."""
    n_times, n_channels = signals.data.shape
    step = max(_BLOCK_SIZE // n_channels, 1)
    return [(start, min(start + step, n_times)) for start in range(0, n_times, step)]


def residual_energies(
    signals: Signals, code: Code, dictionary: Dictionary, n_threads: int = 1
) -> Floats:
    """Return the squared residual of each sample, summed over channels."""

    def measure(span: tuple[int, int]) -> Floats:
        return row_energies(residual(signals, code, dictionary, span[0], span[1]))

    return np.concatenate(thread_map(measure, sample_blocks(signals), n_threads))
