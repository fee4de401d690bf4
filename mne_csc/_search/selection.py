"""Keep the candidates that explain something new, and say why each other one goes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._logging import logger
from .._model import SPEEDS, Matcher, peak_frequencies, rivalry_table
from ..core._internal import Floats, Ints, rival_scores
from .candidates import Matched
from .evidence import MIN_EVENTS, beyond_chance, worth
from .rhythms import N_UNMIXED
from .scale import HIGHEST, Scale, largest_step

# Of a response. A candidate's filter has adapted to its own events and shuts out much
# of any other atom, so this is less than the detector asks.
_EXPLAINED = 0.25
_TOP = 1.5  # of an atom's band, over its peak
_TIE = 0.85  # the ratio of two scores from which an event is as clear to both
_PROMISE = 1.2  # what refinement may yet add to an snr


@dataclass(frozen=True)
class Verdict:
    """What became of one candidate."""

    hertz: float
    scores: Floats
    reason: str

    def __str__(self) -> str:
        snr = f" of median snr {np.median(self.scores):.1f}" if len(self.scores) else ""
        return f"{self.hertz:.1f} Hz, {len(self.scores)} events{snr}: {self.reason}"


@dataclass
class Verdicts:
    """The reasons for which the candidates of a fit were kept, joined or dropped."""

    given: list[Verdict] = field(default_factory=list)

    def add(self, hertz: float, scores: Floats, reason: str) -> None:
        """Note a verdict."""
        self.given.append(Verdict(hertz, scores, reason))

    def log(self) -> None:
        """List them all, for `verbose="debug"`."""
        for verdict in self.given:
            logger.debug("Candidate at %s.", verdict)

    def nearest_miss(self, fmin: float, fmax: float) -> Verdict | None:
        """Return the best of those that were dropped, within a band if there is one."""
        dropped = (v for v in self.given if v.reason.startswith("dropped"))
        return max(
            dropped,
            key=lambda v: (fmin <= v.hertz <= fmax, worth(v.scores)),
            default=None,
        )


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
    hertz = scale.sfreq * matcher.peak_frequencies
    peaks = np.minimum(matcher.peak_frequencies, peak_frequencies(matched.atoms.v)[0])
    rivals, kept = _rivals(matched, n_threads), list[int]()
    for k in by_worth([c.scores for c in candidates], matcher):
        scores, ratios = candidates[k].scores, rivals[k][:, kept]
        best = ratios.max(axis=1, initial=0)
        new = scores[best < _TIE]
        if peaks[k] > HIGHEST:
            reason = "dropped, as it is too near half the sampling rate"
        elif len(scores) < MIN_EVENTS:
            reason = "dropped, as it has too few clear events"
        elif len(new) < max(MIN_EVENTS, np.sum((best >= _TIE) & (best < 1 / _TIE))):
            other = kept[np.sum(ratios >= _TIE, axis=0).argmax()]
            reason = f"joined to one at {hertz[other]:.1f} Hz, which has these events"
        elif not is_real(new if strict else _PROMISE * new, matcher, k, scale):
            reason = "dropped, as chance could give the events that no other explains"
        else:
            kept.append(k)
            continue
        verdicts.add(hertz[k], scores, reason)
    won = list(candidates)
    for k in kept:
        won[k] = won[k].with_events(rivals[k][:, kept].max(axis=1) <= 1)
    for k in [k for k in kept if len(won[k].onsets) < MIN_EVENTS]:
        verdicts.add(
            hertz[k],
            candidates[k].scores,
            "joined to others, which have its events more clearly",
        )
        kept.remove(k)
    return replace(matched, candidates=won).take(np.array(kept)) if kept else None


def by_worth(scores: Sequence[Floats], matcher: Matcher) -> Ints:
    """Return the order of some atoms with these events, the best first."""
    worths = [worth(*pair) for pair in zip(scores, matcher.rhythmic, strict=True)]
    return np.argsort(np.negative(worths), kind="stable")


def is_real(scores: Floats, matcher: Matcher, k: int, scale: Scale) -> bool:
    """Tell whether events of atom `k` are beyond chance, at the rate that it needs."""
    top, rank = _TOP * matcher.peak_frequencies[k], matcher.filters.n_channels
    # An oscillation has few independent samples in its narrow band, but several speeds.
    narrow = matcher.frequencies[k] > 0
    own = scale.slowed(largest_step(top) if narrow else scale.step_for(top))
    n_places = own.n_samples // own.step * (len(SPEEDS) if narrow else 1)
    # A rhythm is matched by wavelets, and keeps the pattern that it was unmixed with.
    n_free = min(rank, N_UNMIXED) if matcher.rhythmic[k] else rank + own.length / 2
    return beyond_chance(scores * matcher.prominence[k], n_places, n_free)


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
    events = onset[order], atom[order], score[order], size[order]
    ratios[order] = rival_scores(*events, table, _EXPLAINED, n_threads)
    return np.split(ratios, np.cumsum(counts)[:-1])
