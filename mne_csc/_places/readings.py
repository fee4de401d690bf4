"""Read the channels through each atom's waveform, at its events and between them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import convolve1d

from .._description import Piece, pieces
from .._model import Model, encode_recording
from .._recording import Recording, Span
from ..core._internal import Floats, Floats32, Ints

_N_WINDOWS = 4096  # in which the noise is read, over all recordings
_FEWEST = 16  # atom lengths of data
_QUIET_SHARE = 0.2  # of the windows, below which those with an event have to serve too


@dataclass(frozen=True, eq=False)
class Readings:
    """What the channels hold of one waveform, once the other atoms are taken away."""

    events: Floats  # (n_events, n_channels), each the atom's field times its size
    sizes: Floats  # (n_events,), where the median training event has 1
    noise: Floats32  # (n_windows, n_channels), in order of time and without the atom


@dataclass(frozen=True, eq=False)
class Survey:
    """The readings of each shown atom, and some samples that show the data's rank."""

    readings: list[Readings]
    samples: Floats32  # (n_windows, n_channels)


@dataclass(frozen=True, eq=False)
class _Stretch:
    """A part of a recording, less the events of all atoms."""

    span: Span
    own: Span  # the part that no other stretch has
    residual: Floats32  # (n_times, n_channels)
    pieces: list[Piece]  # that reach into it
    starts: Ints  # the rows at which the windows for the noise begin
    samples: Floats32  # the data at those rows


def check_length(model: Model, recordings: Sequence[Recording]) -> None:
    """Refuse data that is too short to show its noise."""
    n_samples = sum(recording.n_samples for recording in recordings)
    if n_samples < _FEWEST * model.n_times_atom:
        raise ValueError(
            f"There are {n_samples / model.sfreq:.3g} s of clean data, but measuring "
            f"the noise takes {_FEWEST * model.n_times_atom / model.sfreq:.3g} s. Pass "
            "more, or call fit_dipoles with a noise covariance."
        )


def survey(model: Model, recordings: Sequence[Recording]) -> Survey:
    """Go through the recordings once for all shown atoms."""
    every = replace(model, rows=np.arange(len(model.learned.shapes)))
    spans = [span for recording in recordings for span in recording.spans]
    hop = -(-sum(span.n_times - model.n_times_atom + 1 for span in spans) // _N_WINDOWS)
    readers, samples = [_Reader(every, row) for row in model.rows], []
    for recording in recordings:
        for stretch in _stretches(every, recording, hop):
            samples.append(stretch.samples)
            for reader in readers:
                reader.read(stretch)
    return Survey([reader.result() for reader in readers], np.concatenate(samples))


def _stretches(model: Model, recording: Recording, hop: int) -> Iterator[_Stretch]:
    length, shapes = model.n_times_atom, model.data.swapaxes(1, 2)
    found = list(pieces(encode_recording(model, recording), np.arange(len(model))))
    epoch, start, stop = np.reshape([piece.span for piece in found], (-1, 3)).T
    n_passed = 0  # so that the windows of epochs do not all keep to the same latencies
    for chunk in recording.chunks(length):
        for span, own in zip(chunk.spans, chunk.owned, strict=True):
            data = recording.read([span]).data
            possible = np.arange(own.start, min(own.stop, span.stop - length + 1))
            starts = possible[-n_passed % hop :: hop] - span.start
            n_passed += len(possible)
            samples = data[starts]
            here = (epoch == span.epoch) & (stop > span.start) & (start < span.stop)
            inside = [_clipped(found[i], length, span) for i in np.flatnonzero(here)]
            for piece in inside:
                shape = shapes[piece.atom, piece.lags]
                data[piece.within(span)] -= piece.amplitude * shape
            yield _Stretch(span, own, data, inside, starts, samples)


def _clipped(piece: Piece, length: int, span: Span) -> Piece:
    onset = piece.span.start - piece.lags.start
    return Piece.clipped(piece.atom, piece.amplitude, onset, length, span)


class _Reader:
    """Collects the readings of one atom."""

    def __init__(self, model: Model, k: int) -> None:
        self._atom, self._shape = k, model.data[k]
        self._waveform = model.waveforms[k]
        # Slow noise is the largest, so the probe weighs the faster part of a waveform.
        taps = model.learned.detector.space.taps
        probe = convolve1d(model.in_band[k], taps, mode="nearest")
        probe -= probe.mean()
        self._probe = probe / (probe @ self._waveform or 1)
        self._events: list[Floats] = []
        self._sizes: list[float] = []
        self._noise: list[Floats32] = []
        self._quiet: list[bool] = []

    def read(self, stretch: _Stretch) -> None:
        span, own, length = stretch.span, stretch.own, len(self._probe)
        busy = np.zeros(span.n_times, bool)
        for piece in (each for each in stretch.pieces if each.atom == self._atom):
            rows, probe = piece.within(span), self._probe[piece.lags]
            busy[max(rows.start - length // 2, 0) : rows.start + length // 2] = True
            if own.start <= piece.span.start < own.stop:
                itself = piece.amplitude * self._shape[:, piece.lags] @ probe
                self._events.append(probe @ stretch.residual[rows] + itself)
                self._sizes.append(piece.amplitude * self._waveform[piece.lags] @ probe)
        if len(starts := stretch.starts):
            hop = starts[1] - starts[0] if len(starts) > 1 else 1
            windows = sliding_window_view(stretch.residual, length, axis=0)
            chosen = windows[starts[0] : starts[-1] + 1 : hop]
            self._noise.append(chosen @ self._probe.astype(np.float32))
            self._quiet.extend(~busy[starts])

    def result(self) -> Readings:
        noise, quiet = np.concatenate(self._noise), np.array(self._quiet)
        return Readings(
            events=np.reshape(self._events, (-1, noise.shape[1])),
            sizes=np.array(self._sizes),
            noise=noise[quiet] if quiet.mean() >= _QUIET_SHARE else noise,
        )
