"""Rates of events around a stimulus, as MNE objects."""

from __future__ import annotations

from typing import Any, Literal, Self, TypeAlias

import mne
import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._logging import quietly
from .._recording import Design
from ..core._internal import Floats, Ints, check_positive, require_memory
from .trials import Trials

DropLog: TypeAlias = tuple[tuple[str, ...], ...]


class RateEpochs(mne.EpochsArray):
    """Epochs of misc channels, which MNE's own would not average or baseline."""

    def apply_baseline(self, baseline: Any = (None, 0), *, verbose: Any = None) -> Self:
        """Subtract each trial's mean rate over the baseline, in place."""
        super().apply_baseline(baseline, verbose=verbose)
        data = self.get_data(copy=False)
        mne.baseline.rescale(data, self.times, self.baseline, copy=False, verbose=False)
        return self

    def average(self, picks: Any = None, *args: Any, **kwargs: Any) -> Any:
        """Average the trials, by default on every channel."""
        return super().average("all" if picks is None else picks, *args, **kwargs)

    def standard_error(self, picks: Any = None, *args: Any, **kwargs: Any) -> Any:
        """Compute the standard error over trials, by default on every channel."""
        return super().standard_error(
            "all" if picks is None else picks, *args, **kwargs
        )


def histogram(row: Ints, index: Ints, n_rows: int, n_times: int) -> Floats:
    """Count the events at each time, shape (n_rows, n_times)."""
    counts = np.bincount(row * n_times + index, minlength=n_rows * n_times)
    return counts.reshape(n_rows, n_times).astype(float)


def kernel_width(smoothing: float, sfreq: float) -> float:
    """Check a caller's `smoothing`, and return it in samples."""
    return check_positive("smoothing", smoothing, or_zero=True) * sfreq


def smooth(counts: Floats, width: float, edges: Literal["reflect", "wrap"]) -> Floats:
    """Spread counts over time. No event loses weight at an edge."""
    return gaussian_filter1d(counts, width, mode=edges) if width else counts


def mean_rate(trials: Trials, smoothing: float) -> mne.Evoked:
    """Average the events over trials."""
    counts = histogram(trials.atom, trials.index, trials.n_atoms, len(trials.times))
    counts = smooth(counts, kernel_width(smoothing, trials.sfreq), "reflect")
    rates = counts[trials.picked] * trials.sfreq / trials.n_trials
    with quietly():
        return mne.EvokedArray(
            rates, _info(trials), trials.times[0], "events/s", trials.n_trials
        )


def trial_rates(trials: Trials, design: Design | None, smoothing: float) -> mne.Epochs:
    """Return each trial's rate, with its condition and its metadata."""
    if len(trials.picked) == 0:
        raise ValueError(
            "There are no atoms, and Epochs need a channel. Use to_trials(), which "
            "gives an empty table."
        )
    shape = trials.n_trials, trials.n_atoms, len(trials.times)
    what = f"the rates of {shape[0]} trials"
    require_memory(24.0 * np.prod(shape), what, "Narrow tmin and tmax, or event_id.")
    rows = trials.trial * trials.n_atoms + trials.atom
    counts = histogram(rows, trials.index, shape[0] * shape[1], shape[2])
    counts = smooth(counts, kernel_width(smoothing, trials.sfreq), "reflect")

    stimuli = trials.stimuli
    codes = np.array(list(stimuli.event_id.values()))[stimuli.condition]
    selection, drop_log = _selection(trials, design)
    used = set(codes.tolist())
    with quietly():
        epochs = RateEpochs(
            counts.reshape(shape)[:, trials.picked] * trials.sfreq,
            _info(trials),
            np.c_[np.arange(len(codes)), stimuli.events[:, 1], codes],
            trials.times[0],
            {name: code for name, code in stimuli.event_id.items() if code in used},
            metadata=design and design.metadata_frame(stimuli.number),
            selection=selection,
            drop_log=drop_log,
            raw_sfreq=design and design.raw_sfreq,
        )
    # The constructor would refuse two trials on one sample.
    epochs.events[:, 0] = stimuli.events[:, 0]
    return epochs


def _selection(trials: Trials, design: Design | None) -> tuple[Ints, DropLog]:
    """Return the `selection` and the `drop_log`, which go on from those of Epochs."""
    origin = np.arange(trials.stimuli.n_given)
    earlier: DropLog = ()
    if design is not None and len(set(design.selection)) == len(design.selection):
        origin, earlier = design.selection, design.drop_log
    selection = origin[trials.stimuli.number]
    reasons = dict(enumerate(earlier))
    reasons |= {int(origin[i]): why for i, why in trials.dropped.items()}
    kept = set(selection.tolist())
    return selection, tuple(
        () if i in kept else reasons.get(i) or ("IGNORED",)
        for i in range(max(len(earlier), origin.max() + 1))
    )


def _info(trials: Trials) -> mne.Info:
    return mne.create_info(
        [trials.names[k] for k in trials.picked], trials.sfreq, "misc"
    )
