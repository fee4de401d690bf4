"""The best match of each atom in each epoch, however faint."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.signal import fftconvolve

from .._model import Model, detector_for, padded
from .._recording import Recording
from .._space import whiten_for_atoms
from ..core._internal import Floats, single_threaded_blas
from .regressors import Regressor


def best_matches(
    model: Model, recording: Recording, tmin: float, tmax: float
) -> dict[str, Any]:
    """Return the columns of a table with a row for each epoch and atom."""
    times, slack = recording.inst.times, 0.5 / model.sfreq
    window = np.flatnonzero((times > tmin - slack) & (times < tmax + slack))
    if not tmin < tmax or len(window) == 0:
        raise ValueError(
            f"The window from tmin={tmin} s to tmax={tmax} s holds no sample. The "
            f"epochs run from {times[0]:.3g} s to {times[-1]:.3g} s."
        )
    time, size, snr = np.full((3, recording.n_epochs, len(model)), np.nan)
    if len(model) == 0:
        return _columns(time, size, snr)
    detector = detector_for(model, recording)
    matcher, pad, rows = detector.matcher, model.n_times_atom - 1, model.rows
    filters = detector.isolators(model.patterns, rows)
    spatial, taps = filters.u, filters.v
    heights = np.einsum("kp,kp->k", model.patterns @ detector.space.whitener, spatial)
    spatial, heights = spatial * np.sign(heights)[:, None], np.abs(heights)
    regressors = [
        Regressor(waveform, int(peak), detector.space.taps, own)
        for waveform, peak, own in zip(model.waveforms, model.peaks, taps, strict=True)
    ]

    @lru_cache(1)  # epochs are of one length, so they share these
    def norms_at(n_times: int, first: int, end: int) -> Floats:
        return np.array([r.norms(n_times, np.arange(first, end)) for r in regressors])

    with single_threaded_blas():
        for span in recording.spans:
            inside = window[(window >= span.start) & (window < span.stop)] - span.start
            if len(inside) == 0:
                continue
            signals, weights = recording.read([span]), np.ones(span.n_times)
            whitened = whiten_for_atoms(
                detector.space, detector.dictionary, signals, weights
            ).whitened
            traces = fftconvolve(spatial @ whitened.data.T, taps, "same", axes=1)
            norms = norms_at(span.n_times, inside[0], inside[-1] + 1)
            each = zip(regressors, traces, strict=True)
            response = (
                np.array([r.products(trace)[inside] for r, trace in each]) / norms
            )
            best = np.arange(len(rows)), response.argmax(axis=1)
            peak, match = inside[best[1]], response[best]
            energies = matcher.energies(matcher.traces(padded(whitened, pad)[0].data))
            left = energies[peak + pad - model.peaks, rows] - match**2
            excess = np.maximum(left / matcher.ordinary[rows], 1)
            found = (
                times[span.start + peak],
                match / norms[best] / heights,
                match / (matcher.noise[rows] * np.sqrt(excess)),
            )
            # An epoch that a gap cuts has several spans.
            better = ~(size[span.epoch] >= found[1])
            for column, values in zip((time, size, snr), found, strict=True):
                column[span.epoch, better] = values[better]
    return _columns(time, size, snr)


def _columns(time: Floats, size: Floats, snr: Floats) -> dict[str, Any]:
    epoch, atom = np.indices(time.shape).reshape(2, -1)
    return {
        "epoch": epoch,
        "atom": atom,
        "time": time.ravel(),
        "amplitude": size.ravel(),
        "snr": snr.ravel(),
    }
