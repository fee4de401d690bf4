"""Where annotations start counting, which MNE decides by their ``orig_time``."""

from __future__ import annotations

from datetime import datetime

import mne
import numpy as np

from .._model import Events
from .._recording import Timeline, warn_once

_DAY = 86_400.0
_WAY_OUT = "Set them on the Raw with raw.set_annotations, and pass that Raw."


def origin_of(events: Events, notes: mne.Annotations, from_raw: bool) -> float:
    """Return the seconds from the first sample to the annotations' time 0."""
    timeline = events.timeline
    if notes.orig_time is None:
        return -timeline.first_time if from_raw or _are_a_raws(events, notes) else 0.0
    if timeline.meas_date is not None:
        lag = (notes.orig_time - timeline.meas_date).total_seconds()
    elif from_raw:
        lag = _nearest_lag(timeline, notes.orig_time)
    else:
        lag = _only_lag(timeline, notes)
    return lag - timeline.first_time


def _nearest_lag(timeline: Timeline, moment: datetime) -> float:
    """Return the seconds from the measurement's start, if that is within 12 h."""
    if timeline.time_of_day is None:
        return 0.0
    return (Timeline.clock(moment) - timeline.time_of_day + _DAY / 2) % _DAY - _DAY / 2


def _only_lag(timeline: Timeline, notes: mne.Annotations) -> float:
    """Place dated annotations on the one day on which they meet the recording."""
    if len(notes) == 0:
        return 0.0
    if timeline.time_of_day is None:
        raise ValueError(
            f"These annotations count from {notes.orig_time}, but it is not known when "
            "the recording began: it had no meas_date, or its activations were saved "
            f"by an earlier release. {_WAY_OUT}"
        )
    lag = _nearest_lag(timeline, notes.orig_time)
    onset = notes.onset + lag - timeline.first_time
    earliest = np.ceil(-(onset + np.nan_to_num(notes.duration)).max() / _DAY)
    latest = np.floor((timeline.n_times / timeline.sfreq - onset.min()) / _DAY)
    if earliest < latest:
        raise ValueError(
            "Saved activations keep no date, and by the time of day these annotations "
            f"meet the recording on {latest - earliest + 1:.0f} days. {_WAY_OUT}"
        )
    return float(lag + _DAY * earliest)


def _are_a_raws(events: Events, notes: mne.Annotations) -> bool:
    """Tell whether undated annotations were taken from the Raw.

    New ones count from the first sample, but an undated Raw adds its `first_time` to
    its own, and MNE does not record which is which. They are new unless something shows
    otherwise: the Raw had them, they mark its events, or they would start past its end.
    """
    timeline = events.timeline
    first, end = timeline.first_time, timeline.n_times / timeline.sfreq
    dated = timeline.meas_date is not None or timeline.time_of_day is not None
    if dated or first == 0 or len(notes) == 0:
        return False
    onset, stop = notes.onset, notes.onset + np.nan_to_num(notes.duration)
    slack = 1.5 / timeline.sfreq
    if onset.min() + slack < first or stop.max() - slack > first + end:
        return False
    if timeline.onsets_of(notes) == timeline.onsets or onset.max() >= end:
        return True
    own = np.isin(notes.description.tolist(), events.names)
    peaks = np.sort(events.times)
    as_new, as_a_raws = (
        np.count_nonzero(
            peaks.searchsorted(stop[own] - shift + slack / 3)
            - peaks.searchsorted(onset[own] - shift - slack / 3)
        )
        for shift in (0, first)
    )
    if as_new == as_a_raws:
        warn_once(
            "origin",
            f"The Raw starts at {first:g} s and these annotations have no orig_time, "
            "so they are taken to count from its first sample. If they came from "
            "raw.annotations, that is wrong: pass the Raw itself.",
        )
    return bool(as_a_raws > as_new)
