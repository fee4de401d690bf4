"""Test whether events follow a stimulus.

The null hypothesis is that they keep their own timing, whatever the stimulus does. Its
samples rotate the trials in time. Neighbouring trials can resemble each other with no
locking, because they overlap or because a rhythm outlasts them. So they are rotated
together, in blocks that are longer than that resemblance lasts.

A rotation also spreads out what the edges of the data do to the rate. So the observed
departure counts only as far as those edges cannot explain it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import fft

from .._recording import warn_once
from ..core._internal import Floats, Ints, Seed, as_generator, quoted
from .edges import edge_factor, true_range
from .permutations import check_permutations, on_one_scale, step_down
from .rates import histogram, kernel_width, smooth
from .trials import Trials

Baseline: TypeAlias = tuple[float | None, float | None] | Literal["auto"] | None

_LEAST_BASELINE = 0.1  # of the window; less would add more noise than it removes
_ALIKE = 2.5  # standard errors, which independent trials pass at one lag in 80
_QUIET_LAGS = 3  # in a row end the resemblance; a rhythm's passes through zero at one
_BLOCK = 8  # times the resemblance, so that most alike pairs share a block
_LEAST_BLOCKS = 3  # fewer could line up by chance too often to give a small p-value
_CYCLES = np.linspace(1, 8, 512)  # per window: the rhythms that stimuli may beat with
_IN_STEP = 0.5  # the phase-locking value at which they do


@dataclass(frozen=True, eq=False)
class Departures:
    """Where each atom's rate departs most from baseline, and how surprising that is."""

    p_value: Floats
    latency: Floats
    rate_change: Floats
    n_trials: int
    atom: Ints
    p_uncorrected: Floats


def permutation_test(
    trials: Trials, smoothing: float, baseline: Baseline, n_permutations: int, rng: Seed
) -> Departures:
    """Compare the rate's largest departure with those of rotated trials."""
    n_permutations, rng = check_permutations(n_permutations), as_generator(rng)
    width, n_times = kernel_width(smoothing, trials.sfreq), len(trials.times)
    factor = edge_factor(trials)
    clearest = np.flatnonzero(factor <= np.median(factor))
    gauge = _Gauge(width, _baseline_samples(baseline, trials), clearest)

    def counts_at(index: Ints) -> Floats:
        return histogram(trials.atom, index, trials.n_atoms, n_times)[trials.picked]

    counts = counts_at(trials.index)
    least, most = true_range(counts, factor)
    observed = gauge.departures(least, most)
    block, largest = _blocks(trials, width), [observed.max(axis=1)]
    for _ in range(n_permutations):
        delay = rng.integers(n_times, size=trials.n_trials)[block]
        rotated = counts_at((trials.index + delay) % n_times)
        largest.append(gauge.departures(rotated, rotated).max(axis=1))
    sizes = np.round(largest, 9)  # so that rounding error breaks no tie
    ranks = on_one_scale(sizes)
    where, change = gauge.largest_change(counts, factor, observed)
    return Departures(
        p_value=step_down(ranks[0], ranks),
        latency=np.where(change == 0, np.nan, trials.times[where]),
        rate_change=change * trials.sfreq / trials.n_trials,
        n_trials=trials.n_trials,
        atom=trials.picked,
        p_uncorrected=np.mean(sizes >= sizes[0], axis=0),
    )


@dataclass(frozen=True, eq=False)
class _Gauge:
    """Measures changes in counts of events, which have the shape (n_atoms, n_times)."""

    width: float  # of the kernel, in samples
    baseline: slice
    clearest: Ints  # the times farthest from any edge, which serve as a second baseline

    def departures(self, least: Floats, most: Floats) -> Floats:
        """Return how far counts that lie between these bounds depart at least."""
        low = self._even(smooth(least, self.width, "wrap"))
        high = low if most is least else self._even(smooth(most, self.width, "wrap"))
        sizes = np.zeros_like(low)
        for part in (self.baseline, self.clearest):
            rise = low - self._even(most[:, part].mean(axis=1, keepdims=True))
            fall = self._even(least[:, part].mean(axis=1, keepdims=True)) - high
            sizes = np.maximum(sizes, np.maximum(rise, fall))
        return sizes

    def largest_change(
        self, counts: Floats, factor: Floats, departures: Floats
    ) -> tuple[Ints, Floats]:
        """Return the time and size of the largest change that is not an edge's."""
        rate = smooth(counts, self.width, "wrap")
        trust = 1 / factor[self.baseline, None]
        level = counts[:, self.baseline] @ trust / trust.sum()
        clear = 2 * departures >= departures.max(axis=1, keepdims=True)
        where = (clear * np.abs(self._even(rate) - self._even(level))).argmax(axis=1)
        return where, (rate - level)[np.arange(len(where)), where]

    def _even(self, counts: Floats) -> Floats:
        """Take Anscombe's square root of a kernel's count.

        Counts vary more where they are high, so without it a fall would be passed over
        for a chance rise.
        """
        return np.sqrt(counts + 3 / 8 / max(2 * math.sqrt(math.pi) * self.width, 1))


def _baseline_samples(baseline: Baseline, trials: Trials) -> slice:
    times = trials.times
    if isinstance(baseline, str) and baseline == "auto":
        n_before = int(np.sum(times < 0))
        return slice(n_before if n_before >= _LEAST_BASELINE * len(times) else None)
    if baseline is None:
        return slice(None)
    if np.array(baseline, object).shape != (2,):
        raise ValueError(
            'baseline must be "auto", None or (start, stop) in s, got '
            f"{quoted(baseline)}."
        )
    start, stop, slack = baseline[0], baseline[1], 0.5 / trials.sfreq
    first = 0 if start is None else times.searchsorted(float(start) - slack)
    last = len(times) if stop is None else times.searchsorted(float(stop) + slack)
    low, high = trials.asked
    in_margin = (start is None or start < high) and (stop is None or stop > low)
    if first >= last and in_margin and (start is None or stop is None or start < stop):
        warn_once(
            "baseline",
            f"baseline={baseline} lies at the epochs' edge, where events are missed or "
            'misplaced, so "auto" is used. Encode longer epochs, or the Raw.',
        )
        return _baseline_samples("auto", trials)
    if first >= last:
        raise ValueError(
            f"baseline={baseline} has no sample in the window from {times[0]:.3g} s to "
            f"{times[-1]:.3g} s. Widen tmin and tmax to include it."
        )
    return slice(first, last)


def _blocks(trials: Trials, width: float) -> Ints:
    """Return the block of each event. Every atom has blocks of its own length."""
    n_trials = trials.n_trials
    rank = np.argsort(np.argsort(trials.stimuli.clock, kind="stable"))[trials.trial]
    block = np.zeros(len(rank), np.int64)
    horizon = _horizon(np.sort(trials.stimuli.clock) / len(trials.times))
    for atom in np.unique(trials.atom):
        own = trials.atom == atom
        counts = histogram(rank[own], trials.index[own], n_trials, len(trials.times))
        length = max(_BLOCK * _memory(smooth(counts, width, "wrap"), horizon), 1)
        n_blocks = min(max(n_trials // length, _LEAST_BLOCKS), n_trials)
        block[own] = rank[own] * n_blocks // n_trials
    return block


def _horizon(clock: Floats) -> int:
    """Return how many trials apart two can be, and be alike by their timing alone.

    That takes an overlap, or stimuli so regular that a rhythm could keep step with
    them. Beyond it a resemblance is due to the response. `clock` counts in windows.
    """
    n_trials = len(clock)
    overlapping = clock.searchsorted(clock + 1) - np.arange(n_trials) - 1
    lags = np.arange(1, n_trials // _LEAST_BLOCKS + 1)
    in_step = np.zeros(len(lags), bool)
    for cycles in _CYCLES:
        phases = np.exp(2j * np.pi * cycles * clock)
        power = np.abs(fft.fft(phases, fft.next_fast_len(2 * n_trials))) ** 2
        in_step |= np.abs(fft.ifft(power)[lags]) > _IN_STEP * (n_trials - lags)
    return int(max(overlapping.max(), lags[in_step].max(initial=0)))


def _memory(rates: Floats, horizon: int) -> int:
    """Return over how many trials the time courses stay alike, beyond their average."""
    rest = rates - rates.mean(axis=1, keepdims=True)
    average = rest.mean(axis=0)
    rest -= average
    # A response may wax and wane, while a rhythm shows by slipping in time.
    rest -= np.outer(rest @ average, average) / max(average @ average, 1e-30)
    rest[np.abs(rest) < 1e-12] = 0  # rounding error, where all responses are the same
    # Taking out the average leaves every pair of trials this much opposed.
    expected = -np.square(rest).sum(axis=1).mean() / max(len(rest) - 1, 1)
    memory = 0
    for lag in range(1, min(horizon, len(rest) // _LEAST_BLOCKS) + 1):
        if lag > memory + _QUIET_LAGS:
            break
        products = np.einsum("it,it->i", rest[lag:], rest[:-lag]) - expected
        if abs(products.sum()) > _ALIKE * np.linalg.norm(products):
            memory = lag
    return memory
