"""Keep the candidates whose events are new and beyond chance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._matching import (
    SPEEDS,
    Kind,
    Matcher,
    band_shares,
    peak_frequencies,
    rivalry_table,
)
from ..core._internal import Floats, Ints, median, rival_scores
from .candidates import Matched
from .evidence import MIN_EVENTS, PER_DIRECTION, PROMISE, evidence, worth
from .scale import HIGHEST, Scale
from .verdicts import Reason, Verdicts

# Of a response. A candidate's filter has adapted to its own events and shuts out much
# of any other atom, so this is less than the detector asks.
_EXPLAINED = 0.25
# The ratio of two scores from which an event is as clear to both. A wave's score also
# changes with the speed of each burst.
_TIE, _WAVES_TIE = 0.9, 0.85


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
    order = np.argsort(
        [
            -worth(c.scores, kind)
            for c, kind in zip(candidates, matcher.kinds, strict=True)
        ],
        kind="stable",
    )
    reasons: list[Reason | None] = [None] * len(candidates)
    for k in order:
        scores, best = candidates[k].scores, rivals[k][:, kept].max(axis=1, initial=0)
        tie = _TIE if matcher.kinds[k] == Kind.TRANSIENT else _WAVES_TIE
        new = scores[best < tie]
        if peaks[k] > HIGHEST:
            reasons[k] = Reason.TOO_FAST
        elif len(scores) < MIN_EVENTS:
            reasons[k] = Reason.TOO_FEW
        elif len(new) < max(MIN_EVENTS, np.sum((best >= tie) & (best < 1 / tie))):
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


def is_real(scores: Floats, matcher: Matcher, k: int, scale: Scale) -> bool:
    """Tell whether events of atom `k` are beyond chance.

    A filter's output has a crest in each cycle, and each speed of a wave has its own.
    """
    top, is_wave = matcher.tops[k], matcher.kinds[k] != Kind.TRANSIENT
    n_places = top * scale.n_samples / scale.step * len(SPEEDS) ** is_wave
    n_free = PER_DIRECTION * scale.n_directions + min(3 * top, 1) * scale.length / 2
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
    matcher = matched.matcher
    ratios[np.ix_(matcher.kinds[atom] == Kind.TRANSIENT, matcher.rhythms)] = 0
    ratios[_pieces_of_rhythms(matched)[atom]] = np.inf
    return np.split(ratios, np.cumsum(counts)[:-1])


def _pieces_of_rhythms(matched: Matched) -> NDArray[np.bool_]:
    """Tell which transients are only some cycles of which rhythms.

    A filter takes a strong rhythm for noise, so a stretch in which that runs a little
    fast can seem clear although it is no larger than the rhythm's own swells.
    """
    matcher, atoms = matched.matcher, matched.atoms
    sizes = np.array(
        [median(c.sizes) if len(c.sizes) else 0 for c in matched.candidates]
    )
    alike = (band_shares(atoms.v, matcher.frequencies) > 0.5) & (matcher.prominence > 2)
    alike &= (matcher.kinds == Kind.TRANSIENT)[:, None]
    return alike & (2 * np.abs(atoms.u @ atoms.u.T) * sizes > sizes[:, None])
