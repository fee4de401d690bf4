"""Wrap arrays as MNE objects with the time base and the notes of a recording."""

from __future__ import annotations

import copy
from typing import Any

import mne
import numpy as np

from .._logging import quietly
from .._recording import Instance, Recording, Span, marks_a_gap
from ..core._internal import Floats, unit

_ZERO = 1e-6  # of a channel's size: what single precision leaves of a mean of 0


class RawSources(mne.io.RawArray):
    """The time courses of atoms, as a Raw."""

    def plot(self, *args: Any, **kwargs: Any) -> Any:
        """Browse as :meth:`mne.io.Raw.plot` does, at the scale of the events."""
        if len(args) <= 1:  # more may be any of the options, by position
            kwargs = {"clipping": None, **_with_scale(self, kwargs)}
        return super().plot(*args, **kwargs)


class EpochsSources(mne.EpochsArray):
    """The time courses of atoms, as Epochs."""

    def plot(self, picks: Any = "all", *args: Any, **kwargs: Any) -> Any:
        """Browse as :meth:`mne.Epochs.plot` does, at the scale of the events."""
        kwargs = kwargs if args else _with_scale(self, kwargs)
        return super().plot(picks, *args, **kwargs)


def _with_scale(sources: Instance, options: dict[str, Any]) -> dict[str, Any]:
    """Set the default scale. MNE's is the quartiles, which rare events do not reach."""
    if options.get("scalings") is not None:
        return options
    largest = [
        np.ptp(row[np.isfinite(row)]) / 2
        for row in np.moveaxis(sources.get_data(picks="all"), -2, 0)
        if np.isfinite(row).any()
    ]
    return {**options, "scalings": {"misc": max(np.median(largest or [1]), 1.0)}}


def sources_like(recording: Recording, data: Floats, names: list[str]) -> Instance:
    """Wrap time courses (n_epochs, n_atoms, n_times) as misc channels."""
    inst = recording.inst
    if isinstance(inst, mne.BaseEpochs) and data.shape[1] == 0:
        raise ValueError(
            "There are no atoms, and MNE cannot hold Epochs without a channel. Check "
            "len(atoms) first."
        )
    with quietly():
        info = mne.create_info(names, inst.info["sfreq"], "misc")
        info.set_meas_date(inst.info["meas_date"])
        return like(recording, data, info, RawSources, EpochsSources)


def like(
    recording: Recording,
    data: Floats,
    info: mne.Info,
    raw_type: type[mne.io.RawArray] = mne.io.RawArray,
    epochs_type: type[mne.EpochsArray] = mne.EpochsArray,
) -> Instance:
    """Wrap data (n_epochs, n_channels, n_times) in a recording's kind and times."""
    inst, fitted = recording.inst, recording.ch_names
    if isinstance(inst, mne.io.BaseRaw):
        raw = raw_type(data[0], info, inst.first_samp)
        _append_notes(raw.annotations, inst.annotations, info, fitted)
        return raw
    if isinstance(inst, mne.Evoked):
        new = mne.EvokedArray(
            data[0], info, inst.times[0], inst.comment, inst.nave, inst.kind
        )
    else:
        # The constructor refuses repeated events, which indexing allows.
        new = epochs_type(
            data, info, tmin=inst.times[0], proj=False, raw_sfreq=_events_sfreq(inst)
        )
        new.events, new.event_id = inst.events.copy(), dict(inst.event_id)
        new.selection, new.drop_log = inst.selection.copy(), inst.drop_log
        new.metadata = None if inst.metadata is None else inst.metadata.copy()
        notes = mne.Annotations([], [], [])  # MNE cannot anonymize Epochs with None
        if inst.annotations is not None:
            notes = mne.Annotations([], [], [], inst.annotations.orig_time)
            _append_notes(notes, inst.annotations, info, fitted)
        new.set_annotations(notes)
    new.baseline = inst.baseline
    return new.shift_time(inst.times[0], relative=False)


def _append_notes(
    target: mne.Annotations, notes: mne.Annotations, info: mne.Info, fitted: list[str]
) -> None:
    """Copy annotations. Those of channels that are gone come to stand for all.

    So one that marks bad data is left out, unless it concerns a fitted channel.
    """
    each = enumerate(zip(notes.description.tolist(), notes.ch_names, strict=True))
    notes = notes.copy()
    notes.delete(
        [
            i
            for i, (text, names) in each
            if marks_a_gap(text) and len(names) and set(names).isdisjoint(fitted)
        ]
    )
    if len(notes):
        target.append(
            notes.onset,
            notes.duration,
            notes.description.tolist(),
            [tuple(n for n in names if n in info.ch_names) for names in notes.ch_names],
            extras=[dict(extra) for extra in notes.extras],
        )


def _events_sfreq(epochs: mne.BaseEpochs) -> float | None:
    """Return the rate at which `events` count, which resampling leaves as it was.

    MNE does not show it, but uses it to place annotations in epochs.
    """
    latest = np.abs(epochs.events[:, 0]).argmax()
    probe = copy.copy(epochs).set_annotations(mne.Annotations([0], [1e12], ["all"]))
    found = probe.get_annotations_per_epoch()[latest]
    if not found or found[0][0] == 0:
        return None
    return float(f"{-epochs.events[latest, 0] / found[0][0]:.15g}")


def baseline_samples(recording: Recording) -> slice | None:
    """Return what is left of the baseline period, if the data was corrected by one.

    `shift_time` does not move the period that MNE has on record. So if another of its
    length has the mean 0, and this one has not, the data is believed.
    """
    inst = recording.inst
    if getattr(inst, "baseline", None) is None:
        return None
    (low, high), times = inst.baseline, inst.times
    low, high = times[0] if low is None else low, times[-1] if high is None else high
    start, stop = int(times.searchsorted(low)), int(times.searchsorted(high, "right"))
    data = recording.get_data(Span(recording.spans[0].epoch, 0, len(times)))
    total = np.pad(np.cumsum(unit(np.nan_to_num(data)), axis=1), [(0, 0), (1, 0)])
    length = int((high - low) * inst.info["sfreq"] + 1e-6)
    for n in range(max(length, 1), min(length + 1, len(times)) + 1):
        sums = np.abs(total[:, n:] - total[:, :-n]).max(axis=0)
        if len(found := np.flatnonzero(sums < _ZERO * n / np.sqrt(len(times)))):
            nearest = int(found[np.abs(found - start).argmin()])
            return slice(nearest, nearest + n)
    return slice(start, stop) if start < stop else None
