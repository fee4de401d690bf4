"""How events relate to a stimulus."""

from __future__ import annotations

from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from .._logging import logger, quietly
from .._model import Events, atom_names
from ..core._internal import Floats, Ints, Seed, check_count, check_positive

_RAW_WINDOW = (-0.5, 1.0)


@dataclass(frozen=True, eq=False)
class Departures:
    """Where each atom's rate departs most from its mean, and how surprising that is."""

    p_value: Floats
    latency: Floats
    rate_change: Floats
    n_trials: int


@dataclass(frozen=True, eq=False)
class Trials:
    """Events cut into trials, one row for each event in each trial."""

    trial: Ints
    atom: Ints
    index: Ints  # into `times`
    amplitude: Floats
    times: Floats
    sfreq: float
    n_trials: int
    n_atoms: int

    def rates(self, index: Ints, smoothing: float, edges: str) -> Floats:
        """Return events per second, (n_atoms, n_times), with the events at `index`."""
        n_times = len(self.times)
        counts = np.bincount(
            self.atom * n_times + index, minlength=self.n_atoms * n_times
        )
        rates = counts.reshape(self.n_atoms, n_times) * self.sfreq / self.n_trials
        width = check_positive("smoothing", smoothing, or_zero=True) * self.sfreq
        return gaussian_filter1d(rates, width, mode=edges) if width else rates


def cut_trials(
    activations: Events,
    events: ArrayLike | None,
    tmin: float | None,
    tmax: float | None,
    disjoint: bool = False,
) -> Trials:
    """Cut the windows in which every atom could have peaked throughout."""
    timeline, (lead, trail) = activations.timeline, activations.margins
    zero, first, last = _windows(activations, events, tmin, tmax, (lead, trail))
    epoch, start, stop = timeline.spans.T
    opens = epoch * timeline.n_times + start + lead
    closes = epoch * timeline.n_times + stop - trail
    span = opens.searchsorted(zero + first, "right") - 1
    usable = zero[(span >= 0) & (zero + last < closes[span])]
    if disjoint:
        kept: list[int] = []
        for at in np.sort(usable):
            if not kept or at - kept[-1] > last - first:
                kept.append(at)
        usable = np.array(kept, np.int64)
    if len(usable) == 0:
        raise ValueError(
            f"No trial lies in clean data from {first / timeline.sfreq:.3g} s to "
            f"{last / timeline.sfreq:.3g} s, with {lead / timeline.sfreq:.3g} s before "
            f"and {trail / timeline.sfreq:.3g} s after it for the atoms. Narrow tmin "
            "and tmax, and check that the events are this recording's."
        )
    if len(usable) < len(zero):
        logger.info("Using %d of %d trials.", len(usable), len(zero))

    at = activations.position
    low, high = at.searchsorted(usable + first), at.searchsorted(usable + last, "right")
    rows = np.concatenate(
        [np.arange(*limits) for limits in zip(low, high, strict=True)]
    )
    trial = np.repeat(np.arange(len(usable)), high - low)
    return Trials(
        trial=trial,
        atom=activations.atom[rows],
        index=at[rows] - usable[trial] - first,
        amplitude=activations.amplitude[rows],
        times=np.arange(first, last + 1) / timeline.sfreq,
        sfreq=timeline.sfreq,
        n_trials=len(usable),
        n_atoms=activations.n_atoms,
    )


def _windows(
    activations: Events,
    events: ArrayLike | None,
    tmin: float | None,
    tmax: float | None,
    margins: tuple[int, int],
) -> tuple[Ints, int, int]:
    """Return time 0 of each trial, with epochs end to end, and the window around it."""
    timeline = activations.timeline
    if (events is None) == (timeline.kind == "Raw"):
        raise ValueError(
            "Activations of a Raw need events, and those of Epochs are already cut and "
            f"take none. These are of {timeline.kind}."
        )
    if events is None:
        offset = -round(timeline.tmin * timeline.sfreq)
        zero = np.arange(timeline.n_epochs) * timeline.n_times + offset
        limits = [margins[0] - offset, timeline.n_times - 1 - margins[1] - offset]
    else:
        samples = np.asarray(events)
        samples = samples[:, 0] if samples.shape[1:] == (3,) else samples
        if samples.ndim != 1 or samples.dtype.kind not in "iu":
            raise ValueError(
                "events must be integers of shape (n_trials, 3) or (n_trials,), got "
                f"{samples.dtype} of shape {samples.shape}."
            )
        zero = samples.astype(np.int64) - timeline.first_samp
        limits = [round(time * timeline.sfreq) for time in _RAW_WINDOW]
    first, last = (
        limit if time is None else round(time * timeline.sfreq)
        for time, limit in zip((tmin, tmax), limits, strict=True)
    )
    if first >= last:
        raise ValueError(
            f"The window from {first / timeline.sfreq:.3g} s to "
            f"{last / timeline.sfreq:.3g} s is empty. tmin must be below tmax, and "
            "epochs must be longer than the atoms."
        )
    return zero, first, last


def mean_rate(trials: Trials, smoothing: float) -> mne.Evoked:
    """Average the events over trials."""
    rates = trials.rates(trials.index, smoothing, "reflect")
    with quietly():
        info = mne.create_info(atom_names(trials.n_atoms), trials.sfreq, "misc")
        return mne.EvokedArray(
            rates, info, trials.times[0], "events/s", trials.n_trials
        )


def permutation_test(
    trials: Trials, smoothing: float, n_permutations: int, rng: Seed
) -> Departures:
    """Compare the rate's largest departure with those of rotated trials."""
    n_permutations = check_count("n_permutations", n_permutations)
    rng = np.random.default_rng(rng)
    n_times = len(trials.times)

    def departures(index: Ints) -> Floats:
        rates = trials.rates(index, smoothing, "wrap")
        return rates - rates.mean(axis=1, keepdims=True)

    observed = departures(trials.index)
    where = np.abs(observed).argmax(axis=1)
    change = observed[np.arange(trials.n_atoms), where]
    n_as_large = np.ones(trials.n_atoms)
    for _ in range(n_permutations):
        delay = rng.integers(n_times, size=trials.n_trials)[trials.trial]
        largest = np.abs(departures((trials.index + delay) % n_times)).max(axis=1)
        n_as_large += largest >= np.abs(change) * (1 - 1e-9)
    latency = np.where(change == 0, np.nan, trials.times[where])
    return Departures(
        n_as_large / (n_permutations + 1), latency, change, trials.n_trials
    )
