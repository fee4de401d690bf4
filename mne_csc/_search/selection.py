"""Keep the candidates whose events are new and beyond chance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._matching import SPEEDS, Kind, Matcher, peak_frequencies, rivalry_table
from ..core._internal import Floats, Ints, rival_scores
from .candidates import Matched
from .evidence import MIN_EVENTS, PROMISE, evidence, worth
from .rhythms import N_UNMIXED
from .scale import HIGHEST, Scale
from .verdicts import Reason, Verdicts

# Of a response. A candidate's filter has adapted to its own events and shuts out much
# of any other atom, so this is less than the detector asks.
_EXPLAINED = 0.25
_TIE = 0.85  # the ratio of two scores from which an event is as clear to both


def assign_events(
    matched: Matched,
    scale: Scale,
    verdicts: Verdicts,
    strict: bool,
    n_threads: int,
) -> Matched | None:
    """Return the distinct candidates by their worth, each with the events that it wins.

    Going down by worth, an event is new unless one of a kept candidate explains it and
    is about as clear, or clearer. The new events must be beyond chance. Unless
    `strict`, it is enough that refinement could bring them there.
    """
    candidates, matcher = matched.candidates, matched.matcher
    peaks = np.minimum(matcher.peak_frequencies, peak_frequencies(matched.atoms.v)[0])
    rivals, kept = _rivals(matched, n_threads), list[int]()
    order = by_worth(matched.scores, matcher)
    reasons: list[Reason | None] = [None] * len(candidates)
    for k in order:
        scores, best = candidates[k].scores, rivals[k][:, kept].max(axis=1, initial=0)
        new = scores[best < _TIE]
        if peaks[k] > HIGHEST:
            reasons[k] = Reason.TOO_FAST
        elif len(scores) < MIN_EVENTS:
            reasons[k] = Reason.TOO_FEW
        elif len(new) < max(MIN_EVENTS, np.sum((best >= _TIE) & (best < 1 / _TIE))):
            reasons[k] = Reason.SAME_EVENTS
        elif not is_real(new if strict else PROMISE * new, matcher, k, scale):
            reasons[k] = Reason.CHANCE
        else:
            kept.append(k)
    won = list(candidates)
    for k in kept:
        won[k] = won[k].with_events(rivals[k][:, kept].max(axis=1) <= 1)
        reasons[k] = Reason.SAME_EVENTS if len(won[k].onsets) < MIN_EVENTS else None
    hertz = scale.sfreq * matcher.peak_frequencies
    stay = verdicts.sift(order, reasons, hertz, matched.scores)
    return replace(matched, candidates=won).take(stay) if len(stay) else None


def by_worth(scores: Sequence[Floats], matcher: Matcher) -> Ints:
    """Return the order of some atoms with these events, the best first."""
    worths = list(map(worth, scores, matcher.kinds))
    return np.argsort(np.negative(worths), kind="stable")


def is_real(scores: Floats, matcher: Matcher, k: int, scale: Scale) -> bool:
    """Tell whether events of atom `k` are beyond chance, at the rate that it needs."""
    rate, kind = min(3 * matcher.tops[k], 1), matcher.kinds[k]
    n_places = rate * scale.n_samples / scale.step
    n_free = scale.n_directions + rate * scale.length / 2
    if kind == Kind.RHYTHM:  # which keeps the pattern that it was unmixed with
        n_free = min(scale.n_directions, N_UNMIXED)
    if kind != Kind.TRANSIENT:
        n_places *= len(SPEEDS)
    return evidence(scores * matcher.prominence[k], n_places, n_free) > 1


def _rivals(matched: Matched, n_threads: int) -> list[Floats]:
    """Return how clear the others' events are that explain each event, over its own.

    There is a table for each candidate, shape (n_events, n_candidates).
    """
    candidates = matched.candidates
    counts = [len(c.onsets) for c in candidates]
    atom: Ints = np.repeat(np.arange(len(counts)), counts)
    onset, score, size = (
        np.concatenate([getattr(c, name) for c in candidates])
        for name in ("onsets", "scores", "sizes")
    )
    order, ratios = np.argsort(onset, kind="stable"), np.empty((len(atom), len(counts)))
    table = rivalry_table(matched.matcher, matched.atoms, n_threads)
    ratios[order] = rival_scores(
        onset[order],
        atom[order],
        score[order],
        size[order],
        table,
        _EXPLAINED,
        n_threads,
    )
    return np.split(ratios, np.cumsum(counts)[:-1])
