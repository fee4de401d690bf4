"""From proposals to the atoms to start from: refine, split, keep the distinct."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._matching import (
    Background,
    Kind,
    Matcher,
    exact_matcher,
    peak_frequencies,
    sums_of_others,
    wavelets,
)
from ..core._internal import Floats, Floats32, Ints, Rank1, thread_map
from .candidates import Candidate, Matched
from .harmonics import find_harmonics
from .ranking import by_novelty
from .refinement import match, refine
from .scale import HIGHEST, Scale
from .selection import assign_events
from .splitting import split
from .verdicts import Reason, Verdicts

_ROUNDS = 2  # of splitting and refinement, which part up to four shapes

Splitter = Callable[[Candidate, Floats, Floats32], list[Candidate]]


@dataclass(frozen=True, eq=False)
class Search:
    """A sample of data, and the steps that lead from it to atoms."""

    background: Background
    scale: Scale
    verdicts: Verdicts
    n_threads: int
    basis: Floats  # (rank, n_directions), of the background in the fitting space
    oscillations: bool = True  # their flanks do not fit into one band
    splitter: Splitter = split

    def find(self, proposed: Sequence[Candidate]) -> Matched | None:
        """Return the distinct candidates that are beyond chance, the best first."""
        step, length = self.scale.step, self.scale.length
        seeds = [
            replace(
                seed,
                onsets=np.rint(seed.onsets / step - (length - 1) / 2).astype(np.int64),
                frequency=seed.frequency * step,
            )
            for seed in proposed
        ]
        seeds = self._sift(
            seeds, [s.frequency >= HIGHEST for s in seeds], Reason.TOO_FAST
        )
        harmonics = find_harmonics(seeds, self.background.ordinary)
        seeds = self._sift(seeds, harmonics, Reason.HARMONIC)
        waves = [seed for seed in seeds if len(seed.onsets) == 0]
        seeds = [seed for seed in seeds if len(seed.onsets)]
        if waves:
            frequencies = np.array([seed.frequency for seed in waves])
            patterns = np.array([seed.spatial for seed in waves])
            atoms = Rank1(patterns, wavelets(frequencies, length)[1])
            kinds = np.array([seed.kind for seed in waves])
            seeds += self.match(atoms, kinds, frequencies).candidates
        found = self.settle(seeds, strict=False)
        for _ in range(_ROUNDS):
            found = found and self.settle(self.split(found), strict=True)
        return found and self.without_sums(found).mixed(self.basis)

    def follow(self, atoms: Rank1, waves: Kind) -> Matched | None:
        """Keep those of some given atoms that occur, and that are distinct.

        Those with a narrow spectrum are first taken for this kind of `waves`.
        """
        atoms = Rank1(atoms.u @ self.basis, atoms.v)
        frequencies = peak_frequencies(atoms.v)[1]
        matched = self.match(
            atoms, np.where(frequencies, waves, Kind.TRANSIENT), frequencies
        )
        kinds = np.array([each.kind for each in matched.candidates])
        if np.any(kinds != matched.matcher.kinds):
            matched = self.match(atoms, kinds, frequencies)
        found = assign_events(matched, self.scale, self.verdicts, False, self.n_threads)
        return found and found.mixed(self.basis)

    def exact(self, atoms: Rank1) -> Matcher:
        """Return the filters of atoms that have no events to go by."""
        own = Rank1(atoms.u @ self.basis, atoms.v)
        return exact_matcher(own, self.background).mixed(self.basis)

    def best(self, found: Matched, room: int) -> Matched:
        """Keep those that there is room for."""
        hertz = self.scale.sfreq * found.matcher.peak_frequencies
        order = by_novelty(
            [c.onsets for c in found.candidates], found.scores, found.matcher
        )
        reasons = [None] * len(hertz)
        return found.take(self.verdicts.sift(order, reasons, hertz, found.scores, room))

    def match(self, atoms: Rank1, kinds: Ints, frequencies: Floats) -> Matched:
        """Find the events of atoms whose shapes are known."""
        return match(atoms, kinds, frequencies, self.background, self.n_threads)

    def settle(self, candidates: Sequence[Candidate], strict: bool) -> Matched | None:
        """Let candidates draw apart, by refining each on the events that it wins."""
        empty = [len(c.onsets) == 0 for c in candidates]
        if not (candidates := self._sift(candidates, empty, Reason.TOO_FEW)):
            return None
        matched = refine(
            candidates,
            self.background,
            self.scale.length,
            self.n_threads,
            strict,
            self.oscillations,
        )
        return assign_events(matched, self.scale, self.verdicts, strict, self.n_threads)

    def without_sums(self, found: Matched) -> Matched:
        """Leave it to the sparse code to explain events that overlap."""
        sums = sums_of_others(found.atoms, found.matcher.kinds == Kind.TRANSIENT)
        hertz = self.scale.sfreq * found.matcher.peak_frequencies
        reasons = [Reason.SAME_SHAPE if k in sums else None for k in range(len(hertz))]
        return found.take(
            self.verdicts.sift(np.arange(len(hertz)), reasons, hertz, found.scores)
        )

    def retuned(self, found: Matched, atoms: Rank1) -> Matched | None:
        """Match the refitted atoms of some candidates, and keep the distinct."""
        own = Rank1(atoms.u @ self.basis, atoms.v)
        matched = refine(
            found.candidates,
            self.background,
            self.scale.length,
            self.n_threads,
            fitted=own,
        )
        kept = assign_events(matched, self.scale, self.verdicts, False, self.n_threads)
        return kept and kept.mixed(self.basis)

    def split(self, found: Matched) -> list[Candidate]:
        """Put its two halves in the place of each candidate that has two shapes."""
        candidates, taps = found.candidates, found.matcher.filters.v

        def halves(k: int) -> list[Candidate]:
            if candidates[k].kind is not Kind.TRANSIENT:
                return []  # it would only fall into its phases
            return self.splitter(candidates[k], taps[k], self.background.data)

        pairs = thread_map(halves, range(len(taps)), self.n_threads)
        hertz = self.scale.sfreq * found.matcher.peak_frequencies
        reasons = [Reason.SPLIT if pair else None for pair in pairs]
        self.verdicts.sift(np.arange(len(pairs)), reasons, hertz, found.scores)
        return [c for k, pair in enumerate(pairs) for c in pair or [candidates[k]]]

    def _sift(
        self, candidates: Sequence[Candidate], out: list[bool], reason: Reason
    ) -> list[Candidate]:
        hertz = self.scale.sfreq * np.array([c.frequency for c in candidates])
        reasons = [reason if leaves else None for leaves in out]
        return [
            candidates[k]
            for k in self.verdicts.sift(np.arange(len(out)), reasons, hertz)
        ]
