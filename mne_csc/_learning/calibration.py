"""Make a detector of fitted atoms: their levels, their thresholds, and who stays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._model import Detector, Matcher, with_levels, without_slow_waves
from .._search import (
    CLEAR,
    FAINT,
    Search,
    by_worth,
    floors,
    is_real,
    own_threshold,
)
from .._space import Space
from ..core._internal import (
    Dictionary,
    Floats,
    Floats32,
    Ints,
    Parts,
    Signals,
    StableNoise,
    factors_of,
    normalised,
    select,
    substitute,
)
from .penalty import NoiseLevel

_FAIR_SAMPLE = 24  # clear events in ordinary windows, from which no others are needed


def tuned_detector(
    space: Space, atoms: Dictionary, matcher: Matcher, noise: StableNoise | None
) -> Detector:
    """Return the detector with the lowest thresholds."""
    atoms = normalised(without_slow_waves(atoms, matcher.frequencies))
    thresholds = floors(matcher, FAINT)
    detector = Detector(
        space, atoms, matcher, 1.0, thresholds, noise, True, _crests(atoms)
    )
    # The filters choose the places, so the penalty need only be the least of the noise.
    return replace(
        detector, penalty=float((matcher.noise / detector.sensitivity).min())
    )


def plain_detector(
    space: Space,
    atoms: Dictionary,
    data: Parts[Signals],
    level: NoiseLevel,
    penalty: float,
    noise: StableNoise | None,
) -> Detector:
    """Let the lasso find the events, with this penalty."""
    thresholds = level.thresholds(data, atoms, penalty) / level.noise
    matcher = Matcher.plain(atoms, level.noise)
    return Detector(
        space, atoms, matcher, penalty, thresholds, noise, False, _crests(atoms)
    )


def recognisable(before: Dictionary, after: Dictionary, matcher: Matcher) -> Dictionary:
    """Undo the joint fit for the atoms that their own filters no longer see.

    One whose events others explain has been fitted to the noise that they left.
    """
    old, new = (
        matcher.gains(normalised(without_slow_waves(atoms, matcher.frequencies)))
        for atoms in (before, after)
    )
    lost = np.flatnonzero(new < old / 2)
    return substitute(after, lost, before[lost]) if len(lost) else after


def with_thresholds(
    detector: Detector, data: Floats32, n_ordinary: int, n_threads: int = 1
) -> tuple[Detector, list[Floats]]:
    """Fix each atom's noise and threshold, on data as `encode` will see it.

    Also return the snr of its events.
    """
    detector, events = with_levels(detector, data, n_ordinary, n_threads)
    length, matcher = detector.dictionary.n_times_atom, detector.matcher
    thresholds, scores = detector.thresholds.copy(), []
    for k, floor in enumerate(detector.thresholds):
        own = select(events, events.atom == k)
        fair = own.value[own.position < n_ordinary]
        sample = fair if np.sum(fair >= CLEAR) >= _FAIR_SAMPLE else own.value
        thresholds[k] = own_threshold(sample, floor, n_ordinary / length, matcher, k)
        scores.append(own.value[own.value >= thresholds[k]])
    return replace(detector, thresholds=thresholds), scores


def supported(
    matcher: Matcher, scores: list[Floats], search: Search, most: int
) -> Ints:
    """Return the atoms that are still beyond chance, the best first."""
    kept, hertz = list[int](), matcher.peak_frequencies * search.scale.sfreq
    for k in by_worth(scores, matcher):
        if not is_real(scores[k], matcher, k, search.scale):
            reason = "dropped, as chance could give what the joint fit leaves it"
        elif len(kept) == most:
            reason = "dropped, as n_atoms leaves no room for it"
        else:
            kept.append(k)
            continue
        search.verdicts.add(hertz[k], scores[k], reason)
    return np.array(kept, np.int64)


def _crests(atoms: Dictionary) -> Ints:
    sizes = np.square(factors_of(atoms)[-1]).reshape(len(atoms), -1, atoms.n_times_atom)
    return sizes.sum(axis=1).argmax(axis=1)
