"""Test atoms against Gaussian noise that has the data's cross-spectrum."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from .._model import Model
from .._recording import Recording
from ..core._internal import Floats, Floats32, single_threaded_blas, tables

_LEVEL = 2.0  # standard deviations above which a match counts


def surrogate_p_values(
    model: Model,
    recordings: Sequence[Recording],
    n_surrogates: int,
    rng: np.random.Generator,
) -> Floats:
    """Compare each atom's strong matches in the data with those in surrogates.

    A surrogate turns each frequency by a random phase, the same on all channels. An
    atom's correlation with the data is a linear filter of it, so turning the phases of
    that one series is equivalent, and far cheaper.
    """
    if any(recording.digest() in model.learned.digests for recording in recordings):
        warnings.warn(
            "This recording, or its start, was used to learn the atoms, so the "
            "p-values are too small. Test on data that was held out.",
            stacklevel=3,
        )
    gains = np.zeros((1 + n_surrogates, len(model)))
    with single_threaded_blas():
        series = [s for r in recordings for s in _correlations(model, r)]
    energy = sum(np.square(s, dtype=float).sum(axis=1) for s in series)
    level = _LEVEL * np.sqrt(energy / sum(s.shape[1] for s in series))[:, None]
    level = level.astype(np.float32)
    for n_times in sorted({s.shape[1] for s in series}):
        batch = np.array([s for s in series if s.shape[1] == n_times])
        gains[0] += _gain(batch, level)
        spectra = fft.rfft(batch)
        for gain in gains[1:]:
            phase = rng.uniform(0, 2 * np.pi, (len(batch), 1, spectra.shape[2]))
            turn = np.exp(1j * phase).astype(np.complex64)
            real = [0] if n_times % 2 else [0, -1]  # these can only change sign
            turn[:, :, real] = np.sign(turn[:, :, real].real)
            gain += _gain(fft.irfft(spectra * turn, n_times), level)
    return (gains >= gains[0]).mean(axis=0)


def _gain(series: Floats32, level: Floats32) -> Floats:
    """Return what a sparse code could gain from the series (n, n_atoms, n_times)."""
    excess = np.maximum(series - level, 0)
    return np.einsum("nkt,nkt->nk", excess, excess).sum(axis=0, dtype=float)


def _correlations(model: Model, recording: Recording) -> Iterator[Floats32]:
    """Yield each span's correlations with the atoms, at a length that FFTs like."""
    detector = model.learned.detector
    space, atoms = detector.space, detector.dictionary[model.rows]
    for chunk in recording.chunks():
        whitened = space.transform(recording.read(chunk.spans))
        # The fit's ceiling keeps one artifact from deciding the test for every atom.
        whitened.data[:] *= np.sqrt(space.limit(whitened, atoms.n_times_atom))[:, None]
        for segment in whitened.segments:
            series = tables(atoms).correlate(segment)[:, : len(model)].T
            yield series[:, : fft.prev_fast_len(series.shape[1], real=True)].copy()
