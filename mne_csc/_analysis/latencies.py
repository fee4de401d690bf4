"""The best match of each atom in each epoch, however faint."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._model import Model, padded
from .._recording import Recording
from ..core._internal import single_threaded_blas


def best_matches(
    model: Model, recording: Recording, tmin: float, tmax: float
) -> dict[str, Any]:
    """Return the columns of a table with a row for each epoch and atom."""
    times, rows, peaks = recording.inst.times, model.rows, model.peaks
    slack = 0.5 / model.sfreq
    window = np.flatnonzero((times > tmin - slack) & (times < tmax + slack))
    if not tmin < tmax or len(window) == 0:
        raise ValueError(
            f"The window from tmin={tmin} s to tmax={tmax} s holds no sample. The "
            f"epochs run from {times[0]:.3g} s to {times[-1]:.3g} s."
        )
    time, size, snr = np.full((3, recording.n_epochs, len(model)), np.nan)
    with single_threaded_blas():
        detector, gain = model.learned.detector.adapted(recording)
        matcher, pad = detector.matcher, model.n_times_atom - 1
        unit = gain / (detector.sensitivity * model.learned.typical)[rows]
        for span in recording.spans:
            inside = window[(window >= span.start) & (window < span.stop)]
            if len(inside) == 0:
                continue
            whitened = padded(detector.space.transform(recording.read([span])), pad)[0]
            traces = matcher.traces(whitened.data)
            response = matcher.respond(traces)
            onsets = (inside - span.start + pad)[:, None] - peaks
            best = response[onsets, rows].argmax(axis=0)
            at = onsets[best, np.arange(len(rows))], rows
            left = matcher.energies(traces)[at] - response[at] ** 2
            level = matcher.noise[rows] * np.sqrt(
                np.maximum(left / matcher.ordinary[rows], 1)
            )
            # An epoch that a gap cuts has several spans.
            better = ~(size[span.epoch] >= unit * response[at])
            found = times[inside[best]], unit * response[at], response[at] / level
            for column, values in zip((time, size, snr), found, strict=True):
                column[span.epoch, better] = values[better]
    epoch, atom = np.indices(time.shape).reshape(2, -1)
    return {
        "epoch": epoch,
        "atom": atom,
        "time": time.ravel(),
        "amplitude": size.ravel(),
        "snr": snr.ravel(),
    }
