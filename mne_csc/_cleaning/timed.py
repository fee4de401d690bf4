"""Remove artifacts that follow known times, or a clock, from a recording."""

from __future__ import annotations

import numpy as np
from scipy import signal

from ..core._internal import Floats, Ints
from .cycles import BEFORE, Cycles
from .excess import smoothed
from .leads import lined_up
from .pulses import levelled, locked_artifact
from .sheet import Sheet
from .templates import Templates
from .trains import BETTER, Lines, follow, misfit

FEWEST_PULSES = 8  # under which a mean holds too much of the brain
_LEVEL = 2.0  # seconds, and intervals between pulses, that the level is averaged over
_SMALLEST, _SOONEST = 0.4, 0.6  # a beat's size and interval, over the usual ones
_FASTEST_RHYTHM = 50.0  # Hz; a slower train needs a line, or a rhythm may pass for it
_STEADY = 0.5  # of the power that an atom passes, from which its lines make it a train


def remove_locked(sheet: Sheet, times: list[Floats], core: float) -> None:
    """Remove what follows some times, in samples from the start of each span.

    Times that tick like a clock may be rounded, or go by a nominal rate, so the pulses
    that the data shows are taken if they fit better. `core` is for `locked_artifact`.
    """
    if sum(map(len, times)) < FEWEST_PULSES:
        return
    intervals = np.concatenate([np.diff(each) for each in times])
    usual = np.median(intervals) if len(intervals) else sheet.sfreq
    data = _levelled(sheet, usual)
    cycles = Cycles.around(times, sheet.lengths, sheet.sfreq)
    regular = intervals[np.abs(intervals - usual) <= 1]
    if len(regular) > len(intervals) / 2:
        some = data[:: len(data) // 2**15 + 1]
        source = data @ np.linalg.eigh(some.T @ some)[1][:, -1]
        is_fast = usual * _FASTEST_RHYTHM < sheet.sfreq
        if is_fast or len(Lines(sheet.split(source), sheet.sfreq).bins):
            followed = follow(sheet.split(source), 1 / regular.mean(), sheet.sfreq)
            if misfit(source, followed) < BETTER * misfit(source, cycles):
                cycles = followed
    sheet.take_away_all(locked_artifact(data, cycles, core))


def remove_steady(sheet: Sheet, templates: Templates) -> list[int]:
    """Remove the trains that chosen atoms are pieces of, and return those atoms."""

    def rate_of(atom: int) -> float | None:
        lines = Lines(sheet.mix(templates.patterns[atom]), sheet.sfreq)
        is_steady = lines.share_of(templates.waveforms[atom]) >= _STEADY
        return lines.fundamental if is_steady else None

    steady = [k for k in templates.chosen.tolist() if rate_of(k)]
    for k in steady:
        if rate := rate_of(k):  # unless it went with an earlier atom's train
            data = _levelled(sheet, 1 / rate)
            cycles = follow(
                sheet.split(data @ templates.patterns[k]), rate, sheet.sfreq
            )
            sheet.take_away_all(locked_artifact(data, cycles))
    return steady


def remove_beats(sheet: Sheet, pattern: Floats, peaks: Ints) -> Floats:
    """Remove the whole cycles of which an atom's events are a part, and return them.

    Both are samples of the epochs laid end to end. Beats that the detector missed go
    too, where the mean cycle matches.
    """
    interval = round(np.median(np.diff(peaks)))
    source = np.zeros((sheet.recording.n_epochs, sheet.recording.n_times))
    for span, own in zip(sheet.spans, sheet.mix(pattern), strict=True):
        source[span.epoch, span.start : span.stop] = levelled(own, interval)
    trace, lags = source.ravel(), np.arange(-(interval // 2), interval // 2 + 1)
    mean = trace.take(peaks[:, None] + lags, mode="clip").mean(axis=0)
    fit = signal.oaconvolve(trace, mean[::-1], "same")
    found = signal.find_peaks(
        fit, _SMALLEST * (mean @ mean), distance=_SOONEST * interval + 1
    )[0]
    times = lined_up(trace, found, interval // 8 + 1)
    # One cycle hands over to the next where the artifact is at its lowest.
    lull = lags[smoothed(mean**2, interval / 8).argmin()] % interval - interval
    remove_locked(sheet, sheet.within_spans(times + lull + BEFORE * interval), np.inf)
    return times


def _levelled(sheet: Sheet, interval: float) -> Floats:
    """Return the spans end to end and without drift, shape (n_times, n_channels)."""
    width = _LEVEL * np.clip(interval, sheet.sfreq, 2 * sheet.sfreq)
    return np.concatenate([levelled(sheet.read(span), width).T for span in sheet.spans])
