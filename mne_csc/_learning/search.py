"""Find good atoms to converge from: try more than are wanted, and keep the best."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._space import Space
from ..core._internal import (
    Descent,
    Dictionary,
    Ints,
    Parts,
    Rank1,
    Signals,
    Statistics,
    concatenate,
    delayed,
    factors_of,
    no_code,
    normalised,
    similarities,
    substitute,
)
from .candidates import rhythm_seeds, transient_seeds
from .duplicates import duplicates

_OFF_CENTRE = 0.03  # of the window
_MIN_SEEDS = 6
_SHARED_PATTERN = 0.5  # what an atom's worth loses to a chosen one with its pattern


@dataclass(frozen=True)
class Search:
    """Proposes atoms and chooses among them."""

    space: Space
    n_atoms: int
    rng: np.random.Generator

    @property
    def _n_seeds(self) -> int:
        return max(self.n_atoms, _MIN_SEEDS)

    def candidates(
        self, data: Parts[Signals], length: int, rank1: bool, n_threads: int
    ) -> Dictionary:
        """Return the first candidates."""
        n, rng = self._n_seeds, self.rng
        rhythms = rhythm_seeds(data, n + n // 4, length, rank1, rng)
        nothing = data.map(no_code, rhythms)
        transients = transient_seeds(data, nothing, rhythms, n // 4 + 2, rng, n_threads)
        return concatenate([rhythms, transients])

    def rounds(self, widen: bool) -> Iterator[tuple[int, int]]:
        """Yield how many atoms each round of the competition keeps, and then adds."""
        if widen:
            yield self._n_seeds + 2, self._n_seeds // 2
            yield self.n_atoms + self._n_seeds // 4, 0
        yield self.n_atoms, 0

    def tidy(
        self, state: Descent, n_kept: int, n_added: int = 0, centre: bool = True
    ) -> None:
        """Drop unused and duplicate atoms, centre the rest and add seeds."""
        old = state.dictionary
        kept = self.choose(old, state.statistics, n_kept)
        delays = _centring_delays(old[kept]) * centre
        if not (n_added or delays.any() or len(kept) < len(old)):
            return
        new = normalised(delayed(old[kept], delays))
        if n_added:
            residual = state.target, state.codes, old
            seeds = transient_seeds(*residual, n_added, self.rng, state.n_threads)
            new = concatenate([new, seeds[:n_added]])
        state.restart(new, kept, delays)
        # An event at the very edge of a segment has no room to be centred in.
        lost = np.flatnonzero(delays * (state.statistics.mass[: len(kept)] == 0))
        if len(lost):
            every = np.arange(len(new))
            state.restart(substitute(new, lost, old[kept[lost]]), every, 0 * every)

    def choose(self, dictionary: Dictionary, statistics: Statistics, n: int) -> Ints:
        """Choose atoms greedily by worth, discounted by likeness to those chosen.

        Worth is the geometric mean of two measures that each fail alone. What an atom
        explains of the whitened data favours muscle and sensor noise, which whitening
        has raised. Its summed amplitude at the sensors favours fragments of blinks.
        """
        whitened = statistics.overlaps(dictionary)
        at_sensors = statistics.mass * self.space.sizes(dictionary)
        worth = np.sqrt(np.abs(whitened.diagonal()) * at_sensors)
        discount = 1 - similarities(dictionary) ** 2
        discount[duplicates(dictionary, whitened)] = 0
        if isinstance(dictionary, Rank1):
            discount *= 1 - _SHARED_PATTERN * (dictionary.u @ dictionary.u.T) ** 2
        kept = [int(worth.argmax())]
        while len(kept) < n:
            worth *= discount[kept[-1]]
            worth[kept] = 0
            if not worth.max() > 0:
                break
            kept.append(int(worth.argmax()))
        return np.array(kept)


def _centring_delays(dictionary: Dictionary) -> Ints:
    """Return the delay that centres each atom's energy, or 0 where it is small."""
    length = dictionary.n_times_atom
    energy = (
        np.square(factors_of(dictionary)[-1])
        .reshape(len(dictionary), -1, length)
        .sum(1)
    )
    offset = energy @ (np.arange(length) - (length - 1) / 2)
    offset /= np.maximum(energy.sum(axis=1), 1e-12)
    far = np.abs(offset) > max(_OFF_CENTRE * length, 1)
    return np.where(far, -offset.round(), 0).astype(np.int64)
