"""Estimate an artifact whose times are known, as those of beats or of a stimulator.

It is the mean cycle, where that stands out from noise, and the few ways in which the
cycles differ by more than the background does. That is PCA-OBS (Niazy et al. 2005) at a
fraction of a sample, without the components that would only take the brain.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..core._internal import Floats
from .cycles import Cycles
from .excess import excess_share, loaded, smoothed

_N_NULLS = 8  # means with random signs, which show what noise leaves in a mean
_BEYOND = 1.5  # times the highest peak of those, which an artifact must reach
_DETAIL = 0.04  # of a cycle, over which the power of the mean is averaged
_OUTLIER = 9.0  # times the upper quartile of the cycles' power, for the mean
_SHORTEST = 64  # samples that a level or a power is averaged over, at least
_THROUGHOUT = 0.95  # of the time
_FAINT = 0.5  # of the background's power, on every channel
_N_SOURCES, _N_SHAPES = 6, 2  # that may vary, and their shapes beside size and timing
_VARIES = 2.0  # times the variance that the background gives
_N_FRAMES = 512  # that show those shapes
_SHIFTS = -0.4, -0.25, 0.25, 0.4  # cycles from a pulse, where the background is read


def levelled(data: Floats, width: float) -> Floats:
    """Return data without what is slower than `width` samples."""
    return data - smoothed(data, width)


def locked_artifact(data: Floats, cycles: Cycles, core: float = np.inf) -> Floats:
    """Return the artifact in levelled data. Both are (n_times, n_channels).

    Of a faint one, only what lies within `core` cycles of the pulses counts. The rest
    may as well be the brain's response.
    """
    typical = cycles.only(_ordinary(data - cycles.repeated(cycles.mean(data)), cycles))
    mean, left = np.zeros(1), data.copy()
    for vary in (_drift, _drift, _variation):  # in turns, as a drift blurs the mean
        more = typical.mean(left)
        mean, left = mean + more, np.subtract(left, cycles.repeated(more), out=left)
        some = left[:: len(left) // 2**15 + 1]
        colorer = linalg.cholesky(loaded(some.T @ some / len(some)))
        whitener = linalg.inv(colorer)
        mixes = np.linalg.svd(mean @ whitener, full_matrices=False)[2][:_N_SOURCES]
        # What is fainter than the background cannot be seen to vary.
        for mix in mixes[np.abs(mean @ whitener @ mixes.T).max(axis=0) > 1]:
            own = whitener @ mix
            varying = vary(left @ own, mean @ own, cycles)
            left -= np.outer(varying, mix @ colorer)
    step = _step(left, cycles)
    share = _beyond_noise(mean + step, left, whitener, typical)
    if np.all(np.var(data, axis=0) <= (1 + _FAINT) * np.var(left, axis=0)):
        share *= np.clip(2 - np.abs(cycles.phases) / core, 0, 1)
    share = cycles.repeated(share[:, None])
    artifact = np.subtract(data, left, out=left)
    artifact += np.outer(cycles.coverage, step)
    artifact *= share / np.maximum(cycles.coverage[:, None], 1e-9)
    return artifact


def _ordinary(left: Floats, cycles: Cycles) -> np.ndarray:
    """Mark the pulses that no other artifact spoils, shape (n_pulses, 1)."""
    power = smoothed(np.einsum("tp,tp->t", left, left), _SHORTEST)[cycles.samples]
    power = power.mean(axis=1, keepdims=True)
    return np.asarray(power <= _OUTLIER * np.quantile(power, 0.75))


def _step(left: Floats, cycles: Cycles) -> Floats:
    """Return the pulses' own mean, which levelling took away, where it shows.

    It shows as a step where they start and stop. If they never do, it is an offset.
    """
    if cycles.coverage.mean() > _THROUGHOUT:
        return np.zeros(left.shape[1])
    edges = levelled(cycles.coverage, max(cycles.samples.shape[1], _SHORTEST))
    shifts = len(edges) * np.arange(_N_NULLS + 1) // (_N_NULLS + 1)
    steps = np.array([np.roll(edges, shift) @ left for shift in shifts])
    power = np.sum(steps**2, axis=1)
    share = excess_share(power[0], power[1:].max())
    return steps[0] * share / (edges @ cycles.coverage + 1)


def _beyond_noise(
    mean: Floats, left: Floats, whitener: Floats, cycles: Cycles
) -> Floats:
    """Return the share of the mean cycle that is artifact, at each lag."""

    def power(waveform: Floats) -> Floats:
        total = np.sum((waveform @ whitener) ** 2, axis=1) * cycles.support
        return smoothed(total, max(_DETAIL * len(total), 3))

    signs = np.random.default_rng(0).choice([-1.0, 1], (_N_NULLS, len(cycles.lags)))
    nulls = np.array([power(cycles.mean(left, each)) for each in signs])
    own, floor = power(mean), smoothed(nulls.mean(axis=0), 3 * _DETAIL * len(mean))
    floor = np.maximum(floor, np.median(floor) + 1e-300)
    chance = np.max(nulls / floor)
    if np.max(own / floor) < _BEYOND * chance:
        return np.zeros(len(mean))
    return np.clip((own / floor - 1) / (np.clip(chance, 1.01, _BEYOND) - 1) - 1, 0, 1)


def _drift(left: Floats, mean: Floats, cycles: Cycles) -> Floats:
    """Return the slow changes of one source's `mean` cycle, in size and in timing."""
    shapes = cycles.frames(mean), cycles.frames(mean, derivative=1)
    frames = [cycles.probe(each).drift(left)[:, None] * each for each in shapes]
    return cycles.joined(frames[0] + frames[1])


def _variation(left: Floats, mean: Floats, cycles: Cycles) -> Floats:
    """Return all that the cycles of one source differ by from their `mean`."""
    rest = left - _varying(left, cycles.frames(mean), cycles)
    rest -= _varying(rest, cycles.frames(mean, derivative=1), cycles)
    frames = cycles.centred(rest[cycles.samples]) * cycles.weights
    frames = frames[:: len(frames) // _N_FRAMES + 1]
    for shape in np.linalg.svd(frames, full_matrices=False)[2][:_N_SHAPES]:
        rest -= _varying(rest, cycles.centred(shape), cycles)
    return left - rest


def _varying(source: Floats, shape: Floats, cycles: Cycles) -> Floats:
    """Return a shape at each pulse: as much as drifts, or exceeds the background."""
    probe, width = cycles.probe(shape), cycles.samples.shape[1]
    slow = cycles.joined(probe.drift(source)[:, None] * shape)
    rest = source - slow
    overlaps = probe.overlaps(rest)
    usual = np.median([probe.overlaps(rest, round(width * s)) ** 2 for s in _SHIFTS])
    if (own := np.median(overlaps**2)) <= _VARIES * usual:
        return slow
    sizes = overlaps / (probe.energy + usual / (own - usual) * probe.energy.mean())
    return slow + cycles.joined(sizes[:, None] * shape)
