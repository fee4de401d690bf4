"""Test each atom against controls with its pattern and spectrum, but random phases."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import fft

from .._matching import Background, Sample, exact_matcher
from .._model import Model
from .._recording import Recording
from .._space import Space, draw_batch, own_space, sample_size
from ..core._internal import (
    Floats,
    Floats32,
    Parts,
    Rank1,
    local_peaks,
    robust_deviation,
    single_threaded_blas,
    tables,
)

_LEVEL = 2.5  # local deviations above which a match counts
_BATCH = 32  # controls that are matched together


def surrogate_p_values(
    model: Model,
    recordings: Sequence[Recording],
    n_surrogates: int,
    rng: np.random.Generator,
) -> Floats:
    """Compare each atom's strong matches with those of its controls.

    The data is left as it is, with all its bursts and artifacts. A control is the
    atom's template with random phases, so it sees the same noise as the atom does.
    """
    if any(recording.digest() in model.learned.digests for recording in recordings):
        warnings.warn(
            "This recording, or its start, was used to learn the atoms, so the "
            "p-values are too small. Test on data that was held out.",
            stacklevel=3,
        )
    if len(model) == 0:
        return np.empty(0)
    detector, length = model.learned.detector, model.n_times_atom
    with single_threaded_blas():
        data = _whitened(recordings, detector.space)
        atoms = detector.dictionary[model.rows]
        matcher = exact_matcher(atoms, Background.of(Sample(data, len(data)), length))
        traces = matcher.traces(data)
        energies = matcher.energies(traces)
        p_values = np.empty(len(model))
        for k, template in enumerate(matcher.waveforms):
            templates = np.vstack([template, _controls(template, n_surrogates, rng)])
            batches = np.array_split(templates, -(-len(templates) // _BATCH))
            gains = np.concatenate(
                [
                    _gains(batch, traces[:, [k]], energies[:, [k]], matcher.ordinary[k])
                    for batch in batches
                ]
            )
            p_values[k] = np.mean(gains >= gains[0])
    return p_values


def _whitened(recordings: Sequence[Recording], space: Space) -> Floats32:
    parts, length = Parts[Recording](recordings), recordings[0].n_times_atom
    size, spaces = sample_size(len(space.whitener), length), parts.map(own_space, space)
    batch = draw_batch(parts, spaces, size, np.random.default_rng(0))
    return np.concatenate([signals.data for signals in batch.values])


def _controls(template: Floats, n_controls: int, rng: np.random.Generator) -> Floats:
    spectrum = fft.rfft(template)
    turn = np.exp(2j * np.pi * rng.random((n_controls, len(spectrum))))
    real = [0] if len(template) % 2 else [0, -1]  # these can only change sign
    turn[:, real] = np.sign(turn[:, real].real)
    return fft.irfft(spectrum * turn, len(template))


def _gains(
    templates: Floats, trace: Floats32, energy: Floats32, ordinary: float
) -> Floats:
    """Return how far each template's matches rise above the local level, in all."""
    n = len(templates)
    response = tables(Rank1(np.ones((n, 1)), templates)).correlate(trace)
    noise = robust_deviation(response[:, :n])
    energies = np.ascontiguousarray(np.broadcast_to(energy, (len(energy), n)))
    floors, periods = np.full(n, _LEVEL), np.zeros(n, np.int64)
    _, column, score = local_peaks(
        response,
        energies,
        floors * noise,
        noise,
        np.full(n, ordinary),
        floors,
        periods,
        periods,
    )
    return np.bincount(column, (score - _LEVEL) ** 2, n).astype(float)
