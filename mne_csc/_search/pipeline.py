"""Find the atoms to start from: propose, refine, split, and keep the distinct."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import call

import numpy as np
from numpy.typing import NDArray

from .._model import Background, peak_frequencies, wavelets
from ..core._internal import Floats, Floats32, Rank1, thread_map
from .candidates import Candidate, Matched
from .refinement import match, refine
from .rhythms import MUSCLE, find_rhythms
from .scale import HIGHEST, Scale
from .seeds import band_edges, band_of, find_seeds
from .selection import Verdict, Verdicts, assign_events, is_real
from .splitting import split

_ROUNDS = 2  # of splitting and refinement, which part up to four shapes
_NEARLY_ALL = 0.95  # of a match. The rest is mostly noise, spread over all frequencies.


@dataclass(frozen=True, eq=False)
class Proposals:
    """What some data holds. `propose` gives it in samples of the recording."""

    seeds: list[Candidate]  # whose onsets are the middles of their events
    top: float  # the highest frequency in any that is beyond chance
    dropped: list[Verdict]


@dataclass(frozen=True, eq=False)
class Search:
    """A sample of data, and the steps that lead from it to atoms."""

    background: Background
    scale: Scale
    verdicts: Verdicts
    n_threads: int
    oscillations: bool = True  # their flanks do not fit into one band

    def find(self, proposals: Proposals) -> Matched | None:
        """Return the distinct candidates that are beyond chance, the best first."""
        step, length = self.scale.step, self.scale.length
        self.verdicts.given += proposals.dropped
        seeds = [
            replace(
                seed,
                onsets=np.rint(seed.onsets / step - (length - 1) / 2).astype(np.int64),
                frequency=seed.frequency * step,
            )
            for seed in proposals.seeds
            if seed.frequency * step < HIGHEST
        ]
        if waves := [seed for seed in seeds if len(seed.onsets) == 0]:
            frequencies = np.array([seed.frequency for seed in waves])
            patterns = np.array([seed.spatial for seed in waves])
            atoms = Rank1(patterns, wavelets(frequencies, length)[1])
            steady = np.array([seed.pattern is not None for seed in waves])
            seeds += self.match(atoms, frequencies, steady).candidates
        found = self.settle(seeds, strict=False)
        for _ in range(_ROUNDS):
            found = found and self.settle(self.split(found), strict=True)
        # Oscillations that were mere guesses start a round behind the others.
        if found and any(wave.pattern is None for wave in waves):
            return self.settle(found.candidates, strict=True)
        return found

    def follow(self, atoms: Rank1, rhythmic: bool) -> Matched | None:
        """Keep those of some given atoms that occur, and that are distinct."""
        frequencies = peak_frequencies(atoms.v)[1]
        matched = self.match(atoms, frequencies, rhythmic)
        steady = np.array([each.pattern is not None for each in matched.candidates])
        if np.any(steady != matched.matcher.rhythmic):
            matched = self.match(atoms, frequencies, steady)
        return assign_events(matched, self.scale, self.verdicts, False, self.n_threads)

    def best(self, found: Matched, n: int) -> Matched:
        """Keep the first `n`."""
        hertz = self.scale.sfreq * found.matcher.peak_frequencies
        for k in range(n, len(hertz)):
            self.verdicts.add(
                hertz[k],
                found.candidates[k].scores,
                "dropped, as n_atoms leaves no room for it",
            )
        return found.take(np.arange(min(n, len(hertz))))

    def match(
        self, atoms: Rank1, frequencies: Floats, rhythmic: NDArray[np.bool_] | bool
    ) -> Matched:
        """Find the events of atoms whose shapes are known."""
        kind = frequencies, (frequencies > 0) & rhythmic
        return self.without_muscle(match(atoms, *kind, self.background, self.n_threads))

    def settle(self, candidates: Sequence[Candidate], strict: bool) -> Matched | None:
        """Let candidates draw apart, by refining each on the events that it wins."""
        candidates = [c for c in candidates if len(c.onsets)]
        if not candidates:
            return None
        options = self.scale.length, self.n_threads, strict, self.oscillations
        matched = self.without_muscle(refine(candidates, self.background, *options))
        return assign_events(matched, self.scale, self.verdicts, strict, self.n_threads)

    def without_muscle(self, matched: Matched) -> Matched:
        """Let nothing fast become a rhythm just by lasting, as muscle does too."""
        matcher = matched.matcher
        fast = ~matcher.rhythmic & (self.scale.sfreq * matcher.frequencies >= MUSCLE)
        pairs = zip(matched.candidates, fast, strict=True)
        candidates = [
            replace(c, pattern=None) if is_fast else c for c, is_fast in pairs
        ]
        return replace(matched, candidates=candidates)

    def split(self, found: Matched) -> list[Candidate]:
        """Put its two halves in the place of each candidate that has two shapes."""

        def halves(k: int) -> list[Candidate]:
            if found.candidates[k].frequency:
                return []  # an oscillation would only fall into its phases
            taps = found.matcher.filters.v[k]
            return split(found.candidates[k], taps, self.background.data)

        candidates, hertz = [], self.scale.sfreq * found.matcher.peak_frequencies
        for k, pair in enumerate(thread_map(halves, range(len(hertz)), self.n_threads)):
            candidates += pair or [found.candidates[k]]
            if pair:
                self.verdicts.add(
                    hertz[k],
                    found.candidates[k].scores,
                    "split, as its events have two shapes",
                )
        return candidates


def propose(
    data: Floats32,
    n_ordinary: int,
    scale: Scale,
    strongest: Floats | None,
    rng: np.random.Generator,
    n_threads: int,
) -> Proposals:
    """Search each band at its own rate, in the `strongest` directions if given."""
    basis = np.eye(data.shape[1]) if strongest is None else strongest
    if strongest is not None:
        data = data @ strongest.astype(np.float32)
    sample, edges = (data, n_ordinary, scale), band_edges(scale)[::-1]
    jobs = [
        partial(_bursts, *sample, band, own)
        for band, own in zip(edges, rng.spawn(len(edges))[::-1], strict=True)
    ]
    found = thread_map(call, [partial(_rhythms, *sample), *jobs], n_threads)[::-1]
    seeds = (seed.mixed(basis) for each in found for seed in each.seeds)
    return Proposals(
        [
            replace(s, onsets=s.onsets * scale.step, frequency=s.frequency / scale.step)
            for s in seeds
        ],
        max(each.top for each in found) / scale.step,
        [verdict for each in found for verdict in each.dropped],
    )


def _bursts(
    data: Floats32,
    n_ordinary: int,
    scale: Scale,
    edges: tuple[float, float],
    rng: np.random.Generator,
) -> Proposals:
    """Propose what stands out from one band."""
    band = Search(*band_of(data, n_ordinary, scale, *edges), Verdicts(), 1, False)
    step, length = band.scale.step // scale.step, band.scale.length
    found = band.settle(find_seeds(band.background, length, rng), strict=False)
    found = found and band.settle(found.candidates, strict=False)
    if found is None:
        return Proposals([], 0, band.verdicts.given)
    seeds, top = [], 0.0
    frequencies = peak_frequencies(found.matcher.waveforms)[1] / step
    for k, each in enumerate(found.candidates):
        frequency = frequencies[k]
        middles = each.onsets * step + (length - 1) * step // 2
        seeds.append(replace(each, onsets=middles, temporal=None, frequency=frequency))
        if is_real(each.scores, found.matcher, k, band.scale):
            top = max(top, _top(found.matcher.temporal_filters[k]) / step)
    return Proposals(seeds, top, band.verdicts.given)


def _rhythms(data: Floats32, n_ordinary: int, scale: Scale) -> Proposals:
    """Propose the sources whose spectrum has a peak."""
    seeds = find_rhythms(data[:n_ordinary], scale)
    top = max((seed.frequency for seed in seeds if seed.pattern is not None), default=0)
    return Proposals(seeds, top, [])


def _top(taps: Floats) -> float:
    """Return the frequency under which nearly all of a match arises."""
    running = np.cumsum(np.abs(np.fft.rfft(taps, 2 * len(taps))) ** 2)
    return float(running.searchsorted(_NEARLY_ALL * running[-1]) / 2 / len(taps))
