"""Find the atoms that go with blinks or heartbeats."""

from __future__ import annotations

from collections.abc import Sequence

import mne
import numpy as np
from scipy import signal

from .._logging import listed
from .._model import Events
from .._recording import Recording, indices, runs, unannotated_spans
from ..core._internal import Floats, check_positive, quoted, robust_deviation

# Seconds that an atom's peak may be from the artifact's, and that this lag may vary.
_REACH = 0.5
_JITTER = {"eog": 0.2, "ecg": 0.06}
_BAND = {"eog": (1, 10), "ecg": (5, 35)}
_APART = 0.3  # seconds between two blinks or beats, at least: 200 a minute
_CLEAR = 4.0  # deviations of the background from which a peak may be a blink
_SLOWEST_BEAT = 2.0  # seconds, so that each such stretch holds a beat
_SMALLEST = {"eog": 1 / 3, "ecg": 1 / 2}  # of the typical height; blinks vary more
_LARGEST = 3.0  # the amplitude beyond which an event counts no more
_DOUBT = 1.0  # the energy of one median event, against chance findings among few


def find_bads(
    kind: str,
    recording: Recording,
    activations: Events,
    ch_name: str | Sequence[str] | None,
    threshold: float,
) -> tuple[list[int], Floats]:
    """Score each atom by the share of its energy that is locked to the artifact."""
    threshold = check_positive("threshold", threshold, at_most=1)
    timeline = activations.timeline
    marks = _artifact_times(kind, recording, ch_name)
    times = activations.position / timeline.sfreq
    chance = min(_JITTER[kind] * len(marks) / timeline.seconds, 0.5)
    scores = np.zeros(activations.n_atoms)
    for k in np.unique(activations.atom):
        own = activations.atom == k
        energy = np.minimum(activations.amplitude[own], _LARGEST) ** 2
        locked = _locked_energy(times[own], energy, marks, _JITTER[kind])
        # The lag is free, so one event is locked whatever happens.
        share = (locked - energy.max()) / (energy.sum() - energy.max() + _DOUBT)
        scores[k] = max(share - chance, 0) / (1 - chance)
    order = np.argsort(-scores, kind="stable")
    return order[scores[order] >= threshold].tolist(), scores


def _locked_energy(
    times: Floats, energy: Floats, marks: Floats, jitter: float
) -> float:
    """Return the largest energy of events that follow a mark by about the same lag."""
    padded = np.r_[-np.inf, marks, np.inf]
    best = 0.0
    for lag in np.arange(-_REACH, _REACH, jitter / 8):
        after = padded[padded.searchsorted(times - lag - jitter / 2)]
        best = max(best, energy[after <= times - lag + jitter / 2].sum())
    return float(best)


def _artifact_times(
    kind: str, recording: Recording, ch_name: str | Sequence[str] | None
) -> Floats:
    """Return the seconds of the blinks or beats. Epochs are laid end to end.

    MNE's detectors take their threshold from the channel's range, or from its first
    seconds. This one takes it from the typical peak, which a few swings do not move.
    """
    sfreq = recording.inst.info["sfreq"]
    names = _artifact_channels(kind, recording.inst.info, ch_name)
    leads = _band_passed(recording, names, kind)
    valid = np.isfinite(leads[0])
    if not leads[:, valid].any():
        raise ValueError(
            f"Channels {listed(names)} are flat, NaN or annotated as bad throughout. "
            "Pass another as ch_name."
        )
    apart = max(round(_APART * sfreq), 1)
    if kind == "ecg":
        trace = np.abs(leads[0, valid])
        n_stretches = max(int(len(trace) / sfreq / _SLOWEST_BEAT), 1)
        height = np.median([part.max() for part in np.array_split(trace, n_stretches)])
    else:
        traces = [*leads[:, valid], *-leads[:, valid]]
        heights = [_blink_height(each, sfreq) for each in traces]
        trace, height = traces[np.argmax(heights)], max(heights)
    peaks, _ = signal.find_peaks(trace, _SMALLEST[kind] * height, distance=apart)
    return np.flatnonzero(valid)[peaks] / sfreq


def _blink_height(trace: Floats, sfreq: float) -> float:
    """Return the upper quartile of the clear peaks, of which the lower are saccades."""
    level = _CLEAR * robust_deviation(trace - np.median(trace))
    peaks, _ = signal.find_peaks(trace, level, distance=max(round(sfreq), 1))
    if len(peaks) == 0:
        return float(level)
    return float(np.percentile(trace[peaks], 75, method="lower"))


def _band_passed(recording: Recording, names: list[str], kind: str) -> Floats:
    """Return the leads, or their mean for the heart. What is not clean is NaN."""
    inst, n_times = recording.inst, recording.n_times
    picks, sfreq = indices(inst.info, names), inst.info["sfreq"]
    n_leads = 1 if kind == "ecg" else len(names)
    leads = np.full((n_leads, recording.n_epochs * n_times), np.nan)
    usable = np.ones(n_times, bool)
    if isinstance(inst, mne.io.BaseRaw):  # the leads may have bad spans of their own
        usable[:] = False
        for _, start, stop in unannotated_spans(inst, names, reject_bad=True):
            usable[start:stop] = True
    for span in (span for chunk in recording.chunks() for span in chunk.spans):
        data = recording.get_data(span, picks)
        data = data.mean(axis=0, keepdims=True) if kind == "ecg" else data
        good = usable[span.start : span.stop] & np.isfinite(data.sum(axis=0))
        first = span.epoch * n_times + span.start
        leads[:, first : first + span.n_times] = np.where(good, data, np.nan)
    low, high = _BAND[kind][0], min(_BAND[kind][1], 0.4 * sfreq)
    if low >= high:
        raise ValueError(
            f"The {kind.upper()} shows above {low} Hz, which a sampling rate of "
            f"{sfreq:g} Hz does not resolve. Choose the atoms by their plots."
        )
    sos = signal.butter(2, (low, high), "bandpass", fs=sfreq, output="sos")
    for epoch, start, stop in recording.spans:
        stretch = leads[:, epoch * n_times + start : epoch * n_times + stop]
        for a, b in runs(np.isfinite(stretch[0])):
            part = stretch[:, a:b] - stretch[:, a, None]
            padding = min(round(sfreq), b - a - 1)
            stretch[:, a:b] = signal.sosfiltfilt(
                sos, part, padtype="even", padlen=padding
            )
    return leads


def _artifact_channels(
    kind: str, info: mne.Info, ch_name: str | Sequence[str] | None
) -> list[str]:
    if ch_name is not None:
        names = [str(name) for name in np.atleast_1d(np.asarray(ch_name))]
        if not names:
            raise ValueError("ch_name is empty. Name a channel, or pass None.")
        if missing := [name for name in names if name not in info.ch_names]:
            raise ValueError(
                f"ch_name={quoted(missing[0])} is not a channel of the recording."
            )
        return names
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    # Without an ECG lead, the mean of the MEG sensors shows the heart, as in MNE.
    for wanted in ("eog",) if kind == "eog" else ("ecg", "mag", "grad"):
        names = [
            n for n in info.ch_names if types[n] == wanted and n not in info["bads"]
        ]
        if names:
            return names[:1] if wanted == "ecg" else names
    hint = (
        "a frontal one, such as 'Fp1'," if kind == "eog" else "one that shows the heart"
    )
    raise ValueError(
        f"The recording has no {kind.upper()} channel. Pass {hint} as ch_name."
    )
