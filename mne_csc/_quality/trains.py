"""The events of all recordings on one axis, and how far two atoms' events coincide."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._model import Events, Model, encode_recording
from .._recording import Recording
from ..core._internal import Floats, Ints

# In atom lengths. Two atoms of one source may peak at different points of its waveform.
_TOLERANCE = 0.25
_LAGS = (0.0, -0.25, 0.25, -0.5, 0.5)


@dataclass(frozen=True, eq=False)
class Train:
    """One atom's events."""

    times: Floats  # sorted, in atom lengths of clean data
    snr: Floats


@dataclass(frozen=True, eq=False)
class Trains:
    """Some atoms' events, with the clean spans of all recordings laid end to end."""

    atoms: list[Train]
    bounds: Floats  # (n_recordings + 1,), where each recording starts

    def shares_with(self, others: Trains) -> Floats:
        """Return ``table[k, l]``: the share of k's events that go with other l's.

        It counts beyond chance, or every atom would go with a frequent one.
        """
        table = np.zeros((len(self.atoms), len(others.atoms)))
        for k, j in np.ndindex(table.shape):
            own, other = self.atoms[k].times, others.atoms[j].times
            if len(own) and len(other):
                table[k, j] = _share(own, other, self.bounds[-1])
        return table

    @property
    def counts(self) -> Ints:
        """The number of each atom's events."""
        return np.array([len(train.times) for train in self.atoms], np.int64)


def find_trains(
    model: Model, recordings: Sequence[Recording], n_threads: int
) -> Trains:
    """Find the events. Several recordings are brought to one gain, as in a fit."""
    length = model.n_times_atom
    # Events carry their atoms' labels, which are slow to work out and not needed here.
    model = model.corrected("label", dict.fromkeys(range(len(model)), "other"))
    starts = np.cumsum([0, *(recording.n_samples for recording in recordings)])
    models = [
        _at_gain_of(model, r) if len(recordings) > 1 else model for r in recordings
    ]
    found = [
        encode_recording(own, recording, n_threads, bursts=True)
        for own, recording in zip(models, recordings, strict=True)
    ]
    times = np.concatenate(
        [start + _clean_samples(e) for start, e in zip(starts, found, strict=False)]
    )
    atom = np.concatenate([events.atom for events in found])
    snr = np.concatenate([events.snr for events in found])
    trains = [
        Train(np.sort(times[atom == k]) / length, snr[atom == k])
        for k in range(len(model))
    ]
    return Trains(trains, starts / length)


def _at_gain_of(model: Model, recording: Recording) -> Model:
    detector = model.learned.detector
    detector = detector.over(detector.space.gain(recording).value)
    return replace(model, learned=replace(model.learned, detector=detector))


def _clean_samples(events: Events) -> Ints:
    """Count the clean samples before each event."""
    epoch, start, stop = events.timeline.spans.T
    first, sizes = epoch * events.timeline.n_times + start, stop - start
    span = np.maximum(first.searchsorted(events.position, "right") - 1, 0)
    return (sizes.cumsum() - sizes)[span] + events.position - first[span]


def _share(times: Floats, others: Floats, extent: float) -> float:
    lagged = times + np.array(_LAGS)[:, None]
    near = others.searchsorted(lagged - _TOLERANCE) < others.searchsorted(
        lagged + _TOLERANCE, "right"
    )
    covered = np.minimum(np.diff(others, prepend=-np.inf), 2 * _TOLERANCE).sum()
    excess = near.mean(axis=1).max() * extent - covered
    return float(excess / (extent - covered)) if excess > 0 else 0.0
