"""Possible atoms, and the events that speak for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._matching import Kind, Matcher
from ..core._internal import Floats, Ints, Rank1, as_rank1, concatenate


@dataclass(frozen=True, eq=False)
class Candidate:
    """A possible atom: a spatial filter, and some like events in its output."""

    spatial: Floats  # (rank,)
    onsets: Ints  # sorted
    scores: Floats  # in local deviations
    sizes: Floats  # the norms of the events, in the fitting space
    temporal: Floats | None = None  # the filter that found them, once there is one
    kind: Kind = Kind.TRANSIENT
    frequency: float = 0.0  # unless it is a transient, in cycles per sample
    pattern: Floats | None = None  # that it was matched with, which a rhythm keeps

    @classmethod
    def wave(cls, pattern: Floats, frequency: float, kind: Kind) -> Self:
        """Return an oscillation or a rhythm that has yet to be given events."""
        onsets, none = np.empty(0, np.int64), np.empty(0)
        return cls(pattern, onsets, none, none, None, kind, frequency, pattern)

    def with_events(self, index: NDArray[Any]) -> Self:
        """Keep some of the events."""
        scores, sizes = self.scores[index], self.sizes[index]
        return replace(self, onsets=self.onsets[index], scores=scores, sizes=sizes)


@dataclass(frozen=True, eq=False)
class Matched:
    """Some atoms, with the filter of each and the clear events that it finds."""

    atoms: Rank1  # of norm 1
    matcher: Matcher
    candidates: list[Candidate]
    origins: Ints  # their places among the atoms that were matched
    onsets: list[Ints]  # of each one's clear events, also of those that a rival wins

    @classmethod
    def of(cls, parts: Sequence[Matched], origins: Ints) -> Matched:
        """Put several in a row."""
        candidates = [candidate for part in parts for candidate in part.candidates]
        atoms = as_rank1(concatenate([part.atoms for part in parts]))
        matcher = parts[0].matcher.joined([part.matcher for part in parts[1:]])
        onsets = [own for part in parts for own in part.onsets]
        return cls(atoms, matcher, candidates, origins, onsets)

    @property
    def scores(self) -> list[Floats]:
        """Those of each candidate's events."""
        return [candidate.scores for candidate in self.candidates]

    def mixed(self, basis: Floats) -> Matched:
        """Bring the atoms and filters of a subspace into the whole space."""
        atoms = Rank1(self.atoms.u @ basis.T, self.atoms.v)
        return replace(self, atoms=atoms, matcher=self.matcher.mixed(basis))

    def take(self, index: Ints) -> Matched:
        """Return some of them."""
        return Matched(
            self.atoms[index],
            self.matcher.take(index),
            [self.candidates[k] for k in index],
            self.origins[index],
            [self.onsets[k] for k in index],
        )
