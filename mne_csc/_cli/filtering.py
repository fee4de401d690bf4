"""Filtering and resampling that carry nothing across a gap.

MNE filters through BAD spans and EEGLAB's boundaries, and resamples through all gaps,
so a jump rings into the clean data, and one NaN spreads over it.
"""

from __future__ import annotations

import math
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import pairwise

import mne
import numpy as np
from numpy.typing import NDArray

from .._logging import quietly
from .._recording import (
    Instance,
    Recording,
    Span,
    marks_a_gap,
    unannotated_spans,
    without,
)
from ..core._internal import Floats


@dataclass(frozen=True)
class Band:
    """The edges of a filter and a new sampling rate. None leaves things as they are."""

    l_freq: float | None = None
    h_freq: float | None = None
    sfreq: float | None = None

    @property
    def keeps_offset(self) -> bool:
        """Whether a constant passes, as it does a low-pass or a band-stop filter."""
        return not self.l_freq or self.l_freq > (self.h_freq or math.inf)

    def apply(self, inst: Instance) -> Instance:
        """Filter and resample loaded data that has no gaps, in place."""
        if self.l_freq is not None or self.h_freq is not None:
            inst.filter(self.l_freq, self.h_freq, picks=np.flatnonzero(_analog(inst)))
        return inst if self.sfreq is None else inst.resample(self.sfreq)


def filter_between_gaps(
    raw: mne.io.BaseRaw, recording: Recording, band: Band
) -> mne.io.BaseRaw:
    """Treat each clean span of the `recording`, and each gap, as a signal by itself."""
    edges = {edge for span in recording.spans for edge in (span.start, span.stop)}
    spans = [Span(0, *ends) for ends in pairwise(sorted({0, *edges, int(raw.n_times)}))]
    channels = range(len(raw.ch_names))
    if len(spans) == 1 and all(np.isfinite(raw.get_data([i])).all() for i in channels):
        return band.apply(raw)
    ratio = (band.sfreq or raw.info["sfreq"]) / raw.info["sfreq"]
    longest = max(spans, key=lambda span: span.n_times)
    data = np.empty((len(channels), round(raw.n_times * ratio)))
    for span in spans:
        start, stop = round(span.start * ratio), round(span.stop * ratio)
        if start < stop:
            # As in MNE, only the longest may warn that it is shorter than the filter.
            with nullcontext() if span is longest else quietly():
                piece = _filtered(raw, span, band, ratio)
            data[:, start:stop] = piece.get_data(stop=stop - start)
    result = mne.io.RawArray(data, piece.info, round(raw.first_samp * ratio))
    _carry_annotations(raw, result, recording)
    return result


def filter_epochs(epochs: mne.BaseEpochs, band: Band) -> mne.BaseEpochs:
    """Filter and resample loaded epochs in place. A NaN stays where it is."""
    old = epochs.info["sfreq"]
    missing = np.array([_bridge(epoch) for epoch in epochs.get_data(copy=False)])
    data = band.apply(epochs).get_data(copy=False)
    data[_at_new_rate(missing, epochs.info["sfreq"] / old, data.shape[-1])] = np.nan
    return epochs


def _filtered(
    raw: mne.io.BaseRaw, span: Span, band: Band, ratio: float
) -> mne.io.BaseRaw:
    """Return a span, from the sample that lies nearest to its first at the new rate."""
    first = round(round(span.start * ratio) / ratio)
    end = math.ceil(round(span.stop * ratio) / ratio) + (ratio != 1)
    samples = np.arange(first, end).clip(span.start, span.stop - 1) - span.start
    data = raw.get_data(start=span.start, stop=span.stop)[:, samples]
    missing = _bridge(data)
    # MNE pads a short signal with zeros, which would turn its offset into a step.
    offset = data.mean(axis=1, keepdims=True) * _analog(raw)[:, None]
    piece = band.apply(mne.io.RawArray(data - offset, raw.info))
    missing = _at_new_rate(missing, ratio, piece.n_times)
    piece[:] = np.where(missing, np.nan, piece.get_data() + offset * band.keeps_offset)
    return piece


def _at_new_rate(mask: NDArray[np.bool_], ratio: float, n: int) -> NDArray[np.bool_]:
    return mask.take(np.round(np.arange(n) / ratio).astype(int), axis=-1, mode="clip")


def _analog(inst: Instance) -> NDArray[np.bool_]:
    return np.array(inst.get_channel_types()) != "stim"


def _bridge(data: Floats) -> NDArray[np.bool_]:
    """Draw lines over what is not finite, in place, and return where that was."""
    missing = ~np.isfinite(data)
    for row, holes in zip(data, missing, strict=True):
        if holes.all():
            row[:] = 0
        elif holes.any():
            known = np.flatnonzero(~holes)
            row[holes] = np.interp(np.flatnonzero(holes), known, row[known])
    return missing


def _carry_annotations(
    raw: mne.io.BaseRaw, result: mne.io.BaseRaw, recording: Recording
) -> None:
    """Copy the annotations, with each gap on the very samples where the data was cut.

    The gaps that only the data showed get one too, since it may not show them now.
    """
    old, new, notes = raw.info["sfreq"], result.info["sfreq"], raw.annotations.copy()
    marked = unannotated_spans(raw, recording.ch_names, reject_bad=True)
    for gap in without(marked, recording.spans):
        notes.append(raw.first_time + gap.start / old, gap.n_times / old, "BAD_no_data")
    times = notes.onset - raw.first_time + [[0], [1]] * np.nan_to_num(notes.duration)
    gaps = np.array([marks_a_gap(text) for text in notes.description], bool)
    times[:, gaps] = np.round(np.round(times[:, gaps] * old) * (new / old)) / new
    result.annotations.append(
        result.first_time + times[0],
        times[1] - times[0],
        notes.description,
        notes.ch_names,
        extras=notes.extras,
    )
