"""Test each atom against controls with its pattern and spectrum, but random phases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from .._matching import Background, Matcher, Sample, exact_matcher
from .._model import Model
from .._recording import Recording, has_landmark
from .._space import Space, draw_batch, own_space, sample_size
from ..core._internal import (
    Floats,
    Floats32,
    Parts,
    pad_lanes,
    robust_deviation,
    single_threaded_blas,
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
    _refuse_data_of_the_fit(model, recordings)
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
            gains: list[float] = []
            for batch in np.array_split(templates, -(-len(templates) // _BATCH)):
                copies = replace(matcher.take(np.full(len(batch), k)), waveforms=batch)
                gains.extend(_gains(copies, traces[:, k], energies[:, k]))
            p_values[k] = np.mean(np.array(gains) >= gains[0])
    return p_values


def _refuse_data_of_the_fit(model: Model, recordings: Sequence[Recording]) -> None:
    digests, landmarks = model.learned.digests, model.learned.landmarks
    for i, recording in enumerate(recordings):
        same_start = recording.digest() in digests  # all that older files can tell
        if same_start or has_landmark(recording, model.type_scale, landmarks):
            which = f"Recording {i}" if len(recordings) > 1 else "This recording"
            raise ValueError(
                f"{which} holds data that the atoms were made from, in which even an "
                "atom of noise would pass. Test on data that was held out, or use "
                "compute_quality, which takes the data of the fit."
            )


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


def _gains(matcher: Matcher, trace: Floats32, energy: Floats32) -> Floats:
    """Return how far each template's matches in one trace rise above the level."""
    n = len(matcher)
    traces, energies = (pad_lanes(np.tile(x[:, None], n)) for x in (trace, energy))
    response = matcher.respond(traces)
    matcher = matcher.at_levels(robust_deviation(response[:, :n]))
    bounds = np.array([0, len(trace)])
    peaks = matcher.peaks(bounds, response, energies, np.full(n, _LEVEL))
    return np.bincount(peaks.atom, (peaks.value - _LEVEL) ** 2, n).astype(float)
