"""Make a detector of fitted atoms: their levels, their thresholds, and who stays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._matching import LONGEST_BURST, Matcher, PlainMatcher, Sample, without_slow_waves
from .._model import LassoDetector, MatchedDetector
from .._search import (
    CLEAR,
    Reason,
    by_novelty,
    floors,
    is_real,
    own_threshold,
)
from .._space import Space
from ..core._internal import (
    Code,
    Dictionary,
    Ints,
    Parts,
    Signals,
    StableNoise,
    courses_of,
    downsample,
    normalised,
    select,
)
from .data import FitData, joined
from .penalty import NoiseLevel

_FAIR_SAMPLE = 24  # clear events in ordinary windows, from which no others are needed


def calibrate(
    fit: FitData, atoms: Dictionary, matcher: Matcher, noise: StableNoise | None
) -> tuple[MatchedDetector, int]:
    """Return the detector of the atoms that are beyond chance, and their count."""
    recorded = joined(fit.recorded.map(downsample, fit.scale.step), fit.n_ordinary)
    detector = matched_detector(fit.space, atoms, matcher, noise)
    detector, events = with_thresholds(detector, recorded, fit.settings.n_threads)
    scores = [own.value for own in events]
    reasons = [
        None if is_real(own, matcher, k, fit.scale) else Reason.CHANCE
        for k, own in enumerate(scores)
    ]
    order = by_novelty([own.position for own in events], scores, matcher)
    hertz = matcher.peak_frequencies * fit.scale.sfreq
    best = fit.plan.verdicts.sift(order, reasons, hertz, scores, fit.settings.n_kept)
    # A detector cannot be empty. Its one atom is then not shown.
    return detector.take(best if len(best) else np.zeros(1, np.int64)), len(best)


def matched_detector(
    space: Space, atoms: Dictionary, matcher: Matcher, noise: StableNoise | None
) -> MatchedDetector:
    """Return the detector with the lowest thresholds."""
    atoms = normalised(without_slow_waves(atoms, matcher.frequencies))
    thresholds = floors(matcher)
    detector = MatchedDetector(
        space,
        atoms,
        matcher,
        1.0,
        thresholds,
        noise,
        _crests(atoms),
        longest_burst=LONGEST_BURST * matcher.length,
        reach=matcher.length // 2,
    )
    # The filters choose the places, so the penalty need only be the least of the noise.
    return replace(
        detector, penalty=float((matcher.noise / detector.sensitivity).min())
    )


def lasso_detector(
    space: Space,
    atoms: Dictionary,
    data: Parts[Signals],
    level: NoiseLevel,
    penalty: float,
    noise: StableNoise | None,
) -> LassoDetector:
    """Let the lasso find the events, with this penalty."""
    thresholds = level.thresholds(data, atoms, penalty) / level.noise
    matcher = PlainMatcher.of(atoms, level.noise)
    return LassoDetector(
        space, atoms, matcher, penalty, thresholds, noise, _crests(atoms)
    )


def with_thresholds(
    detector: MatchedDetector, sample: Sample, n_threads: int = 1
) -> tuple[MatchedDetector, list[Code]]:
    """Fix each atom's noise and threshold, on data as `encode` will see it.

    Also return each one's events, with their snr as values.
    """
    detector, events = detector.with_levels(sample, n_threads)
    n_lengths, kinds = sample.n_ordinary / events.n_times_atom, detector.matcher.kinds
    thresholds, kept = detector.thresholds.copy(), []
    for k, floor in enumerate(detector.thresholds):
        own = select(events, events.atom == k)
        fair = own.value[own.position < sample.n_ordinary]
        seen = fair if np.sum(fair >= CLEAR) >= _FAIR_SAMPLE else own.value
        thresholds[k] = own_threshold(seen, floor, n_lengths, kinds[k])
        kept.append(select(own, own.value >= thresholds[k]))
    return replace(detector, thresholds=thresholds), kept


def _crests(atoms: Dictionary) -> Ints:
    sizes = np.square(courses_of(atoms)).reshape(len(atoms), -1, atoms.n_times_atom)
    return sizes.sum(axis=1).argmax(axis=1)
