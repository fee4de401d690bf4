"""What an atom's events say of it: its threshold, its worth, and whether it is real."""

from __future__ import annotations

import numpy as np

from .._matching import Kind, Matcher
from ..core._internal import Floats, Floats32, Ints, median, quantile

# The least event, in deviations. Gaussian noise in a band of 5 Hz reaches it about once
# in half a minute.
FAINT = 3.5
_FAINT_RHYTHM = 2.5  # the same for a rhythm, which is its own noise
# Events vary in size, but a match under about half of the median is something else.
_SHARE = 0.6
CLEAR = 4.0  # which noise seldom reaches. A lower threshold has found no gap above it.
MIN_EVENTS = 4  # to say that something recurs
PROMISE = 1.2  # what refinement may yet add to an snr
# Free numbers. A real background changes with time, so a pattern fits more of it than
# of steady noise. With fewer, more atoms are accidents that no other recording repeats.
PER_DIRECTION = 2
_N_CLEAREST = 12  # events, whose median no single artifact can set
_LEVEL_DEGREES = 100  # of freedom, about, in the local level
_SPARSE = 100  # atom lengths for each of the clearest events, in a long recording
# Clear bursts over the crests beside them: 3 to 5 for alpha, over 7 for spindles.
_DISTINCT = 5.25


def floors(matcher: Matcher) -> Floats:
    """Return the lowest thresholds. A rhythm's falls as its peak rises."""
    own = np.minimum(FAINT / matcher.prominence, _FAINT_RHYTHM)
    return np.where(matcher.rhythms, own, FAINT)


def comes_in_bursts(
    onsets: Ints, scores: Floats, response: Floats32, length: int
) -> bool:
    """Tell whether a wave leaves silence around its clearest events.

    Spindles and ripples do, whereas mu is still there an atom's length away. The upper
    quartile measures that, as the best of several matches has no true troughs.
    """
    order = np.argsort(-scores, kind="stable")
    clearest = onsets[order[: 2 * _n_clearest(len(response) / length)]]
    lags = np.arange(length, 2 * length)
    beside = response.take(clearest[:, None] + np.r_[-lags, lags], mode="clip")
    return len(onsets) > 0 and bool(
        median(response[clearest]) > _DISTINCT * quantile(beside.ravel(), 0.75)
    )


def own_threshold(scores: Floats, floor: float, n_lengths: float, kind: int) -> float:
    """Start from the clearest events, and come down to a share of their median.

    The share falls for a very clear atom, whose snr varies with what is around it. An
    oscillation may have bursts of every size down to the noise, with no gap for this to
    stop in. Its threshold is then half of its clearest ones, and a third for a
    rhythm, most of whose swells should count.
    """
    scores = np.sort(scores)[::-1]
    n_clear, threshold = int(np.count_nonzero(scores >= FAINT)), 0.0
    n_above = min(n_clear, _N_CLEAREST)
    while n_above:
        middle = float(scores[n_above // 2])
        threshold = min(_SHARE * middle, (FAINT * middle) ** 0.5)
        n_before = n_above
        n_above = int(np.count_nonzero(scores[:n_clear] >= threshold))
        if n_above <= n_before:
            break
    steady = kind == Kind.RHYTHM
    if len(scores) and (steady or (kind == Kind.OSCILLATION and threshold < CLEAR)):
        clearest = scores[: _n_clearest(n_lengths)]
        threshold = clearest[len(clearest) // 2].item() / (3 if steady else 2)
    return max(threshold, floor)


def _n_clearest(n_lengths: float) -> int:
    return max(_N_CLEAREST, int(n_lengths / _SPARSE))


def worth(scores: Floats, kind: int = Kind.TRANSIENT) -> float:
    """Rank by clarity first. A count has to grow tenfold to matter much.

    A rhythm is measured against itself, so its scores are put on the others' scale.
    """
    if len(scores) == 0:
        return 0.0
    middle = np.sort(scores)[len(scores) // 2]
    return float(
        middle * (FAINT / _FAINT_RHYTHM) ** (kind == Kind.RHYTHM) * np.log(len(scores))
    )


def evidence(scores: Floats, n_places: float, n_free: float) -> float:
    """Return over 1 if a search of Gaussian noise is unlikely to find such events.

    A search may choose any n of `n_places`, and `n_free` numbers of a pattern and a
    waveform. The energy of the mean of n given places is chi-squared with that many
    degrees. For the n clearest events, with some n, Chernoff's bound on its tail times
    the number of choices must be under 1. This is the ratio of their logarithms.
    """
    if len(scores) < MIN_EVENTS:
        return 0.0
    # Fewer events than it takes to recur cannot carry the others.
    scores = np.sort(scores)[::-1]
    scores = np.minimum(scores, scores[MIN_EVENTS - 1])
    # Over a level that is itself an estimate, noise has the tails of Student's t.
    sums = np.sqrt(_LEVEL_DEGREES * np.log1p(scores**2 / _LEVEL_DEGREES)).cumsum()
    n = np.arange(1, len(sums) + 1)
    energy = np.maximum(sums**2 / n, n_free)
    tail = (energy - n_free - n_free * np.log(energy / n_free)) / 2
    choices = n * (1 + np.log(np.maximum(n_places / n, 1)))
    return float(np.max((tail / choices)[MIN_EVENTS - 1 :]))
