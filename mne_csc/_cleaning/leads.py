"""The times of eye movements and heartbeats, from the channels that show them.

MNE's detectors take their threshold from a channel's range, or from its first seconds.
These take it from the typical peak, which a few swings do not move.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal

from .._logging import listed
from .._recording import Recording, indices, runs, unannotated_spans
from ..core._internal import Floats, Ints, quoted, robust_deviation
from .excess import smoothed

_EYE_BAND, _HEART_BAND = (1.0, 10.0), (5.0, 35.0)  # Hz; the latter is a human's
_APART = 0.3  # seconds between two blinks or human beats, at least
_LEVELS = 1, 2, 4, 8  # deviations of the background, from small saccades to blinks
_CLEAR_BEAT = 3.5  # deviations that the typical beat must reach
_INTERVALS = 0.07, 2.0  # seconds between beats, from a mouse's to a slow human's
_SMALLEST_BEAT = 0.5  # of the typical height
_ALIKE, _DOUBT = 0.12, 4  # the most that an interval changes, and unlike ones added
_QRS = 0.2  # of the least interval, on each side of a peak


class NoSignalError(ValueError):
    """The leads hold nothing."""


@dataclass(frozen=True, eq=False)
class Leads:
    """Some channels, with any epochs laid end to end. What is not clean is NaN."""

    data: Floats  # (n_leads, n_times)
    cuts: Ints  # the samples at which a span starts
    sfreq: float

    @classmethod
    def read(
        cls, recording: Recording, names: list[str], weights: Floats | None = None
    ) -> Leads:
        """Read some channels, or one weighted sum of them."""
        inst, n_times = recording.inst, recording.n_times
        mixes = np.eye(len(names)) if weights is None else weights[None]
        data = np.full((len(mixes), recording.n_epochs, n_times), np.nan)
        picks = indices(inst.info, names)
        for span in (span for chunk in recording.chunks() for span in chunk.spans):
            own = recording.get_data(span, picks)
            data[:, span.epoch, span.start : span.stop] = (
                own if weights is None else mixes @ own
            )
        if isinstance(
            inst, mne.io.BaseRaw
        ):  # the leads may have bad spans of their own
            usable = np.zeros(n_times, bool)
            for _, start, stop in unannotated_spans(inst, names, reject_bad=True):
                usable[start:stop] = True
            data[:, 0, ~usable] = np.nan
        joined = data.reshape(len(mixes), -1)
        live = [len(np.unique(lead[np.isfinite(lead)])) > 1 for lead in joined]
        if not any(live):
            raise NoSignalError(
                f"Channels {listed(names)} are flat, NaN or annotated as bad "
                "throughout. Name another channel."
            )
        cuts = np.array([span.epoch * n_times + span.start for span in recording.spans])
        return cls(joined[live], cuts, inst.info["sfreq"])

    def band_passed(self, low: float, high: float) -> Floats:
        """Filter each clean stretch by itself. The rest is 0."""
        if low >= (high := min(high, 0.4 * self.sfreq)):
            raise ValueError(
                f"This artifact shows above {low:g} Hz, which a sampling rate of "
                f"{self.sfreq:g} Hz does not resolve. Choose the atoms by their plots."
            )
        sos = signal.butter(2, (low, high), "bandpass", fs=self.sfreq, output="sos")
        passed = np.zeros_like(self.data)
        for lead, out in zip(self.data, passed, strict=True):
            parts = zip(
                np.split(lead, self.cuts), np.split(out, self.cuts), strict=True
            )
            for part, target in parts:
                for a, b in runs(np.isfinite(part)):
                    padding = min(round(self.sfreq), b - a - 1)
                    target[a:b] = signal.sosfiltfilt(
                        sos, part[a:b] - part[a], padtype="even", padlen=padding
                    )
        return passed


def lead_names(
    kind: str, info: mne.Info, given: str | Sequence[str] | None, argument: str
) -> list[str]:
    """Return the given channels, or else the good ones of a type, which may be none."""
    if given is None:
        both = zip(info.ch_names, info.get_channel_types(), strict=True)
        return [name for name, own in both if own == kind and name not in info["bads"]]
    names = [str(name) for name in np.atleast_1d(np.asarray(given))]
    if not names:
        raise ValueError(f"{argument} is empty. Name a channel, or pass None.")
    if missing := [name for name in names if name not in info.ch_names]:
        raise ValueError(
            f"{argument}={quoted(missing[0])} is not a channel of the recording."
        )
    return names


def eye_peaks(leads: Leads) -> list[Ints]:
    """Return the samples of the peaks, for each lead, each sign and several heights.

    A blink is a peak of the lead itself, and a saccade is one of its slope.
    """
    found, apart = [], max(round(_APART * leads.sfreq), 1)
    for lead in leads.band_passed(*_EYE_BAND):
        for trace in (lead, -lead, np.gradient(lead), -np.gradient(lead)):
            deviation = robust_deviation(trace[lead != 0] - np.median(trace[lead != 0]))
            peaks = signal.find_peaks(trace, distance=apart)[0]
            found += [peaks[trace[peaks] > level * deviation] for level in _LEVELS]
    return [peaks for peaks in found if len(peaks)]


def eye_fields(leads: Leads, recording: Recording) -> Floats:
    """Return how each channel varies with each lead, shape (n_leads, n_channels)."""
    passed = leads.band_passed(*_EYE_BAND).reshape(
        -1, recording.n_epochs, recording.n_times
    )
    fields = np.zeros((len(passed), len(recording.picks)))
    for span in (span for chunk in recording.chunks() for span in chunk.spans):
        own = passed[:, span.epoch, span.start : span.stop]
        fields += (own - own.mean(axis=1, keepdims=True)) @ recording.get_data(span).T
    return fields


def beats(leads: Leads) -> Floats:
    """Return the beats on the first lead, in samples and their fractions.

    A lead that came off has none, though noise has peaks too.
    """
    trace = leads.band_passed(*_HEART_BAND)[0]
    apart = min(_APART, 0.6 * _interval(trace, leads.sfreq))
    if apart < _APART / 2:  # a small heart is faster in every way
        trace = leads.band_passed(_HEART_BAND[0], _HEART_BAND[1] * _APART / apart)[0]
    height = _beat_height(trace, leads.sfreq)
    if height < _CLEAR_BEAT * robust_deviation(trace[trace != 0]):
        return np.empty(0)
    least = _SMALLEST_BEAT * height
    apart = max(round(apart * leads.sfreq), 1)
    peaks = signal.find_peaks(np.abs(trace), least, distance=apart)[0]
    return lined_up(trace, peaks, max(round(_QRS * apart), 2))


def regularity(times: Floats) -> float:
    """Return the share of the intervals that are like the one before."""
    changes = np.abs(np.diff(np.log(np.maximum(np.diff(times), 1))))
    return float(np.sum(changes < _ALIKE) / (len(changes) + _DOUBT))


def _beat_height(trace: Floats, sfreq: float) -> float:
    """Return the median of the peaks of stretches so long that each holds a beat."""
    sizes = np.abs(trace[trace != 0])
    parts = np.array_split(sizes, max(int(len(sizes) / sfreq / _INTERVALS[1]), 1))
    return float(np.median([part.max(initial=0) for part in parts]))


def _interval(trace: Floats, sfreq: float) -> float:
    """Return the shortest time after which the trace's power repeats, in seconds."""
    power = np.minimum(np.abs(trace), _beat_height(trace, sfreq)) ** 2
    power = smoothed(power - power.mean(), _INTERVALS[0] * sfreq / 3)
    alike = signal.fftconvolve(power, power[::-1])[len(power) - 1 :]
    lags = signal.find_peaks(alike[: round(_INTERVALS[1] * sfreq)], 0)[0]
    lags = lags[lags >= _INTERVALS[0] * sfreq]
    if len(lags) == 0:
        return _INTERVALS[1]
    return float(lags[np.argmax(alike[lags] >= 0.8 * alike[lags].max())] / sfreq)


def lined_up(trace: Floats, peaks: Ints, reach: int) -> Floats:
    """Move each peak to where the median beat fits best. It may be an R or an S."""
    if len(peaks) == 0:
        return np.empty(0)
    lags = np.arange(-reach, reach + 1)
    beat = np.median(trace.take(peaks[:, None] + lags, mode="clip"), axis=0)
    fit = signal.oaconvolve(trace, beat[::-1], "same")
    best = peaks + lags[fit.take(peaks[:, None] + lags, mode="clip").argmax(axis=1)]
    low, top, high = fit.take(best + np.array([[-1], [0], [1]]), mode="clip")
    bend = np.maximum(2 * (2 * top - low - high), 1e-300)
    return np.sort(best + np.clip(high - low, -bend / 2, bend / 2) / bend)
