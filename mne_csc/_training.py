"""Fit a dictionary in the fitting space, from one start or several."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._encoder import Encoder
from ._loading import draw_batch, load_whole
from ._logging import logger, progress_bar
from ._penalty import Gauge
from ._recording import Recording
from ._search import Search
from ._settings import Settings
from ._whitening import Space
from .core._descent import Descent
from .core._dictionary import Dictionary, concatenate, similarities
from .core._encode import largest_correlation, no_code
from .core._online import Online
from .core._parallel import Parts
from .core._robust import residual_levels, reweigh
from .core._seeding import chunk_atoms, random_atoms
from .core._signals import Signals
from .core._solver import Solver
from .core._statistics import compute_statistics
from .core._types import Floats

_ROUND = 4  # iterations between two selections among candidates
_TIDY_EVERY = 8  # iterations
_EARLY = 24  # iterations during which atoms are still centred and re-seeded


@dataclass(frozen=True)
class Progress:
    """What the ``callback`` of :func:`learn_atoms` receives after each iteration.

    Attributes
    ----------
    start : int
        Which of the ``n_init`` starts is running, from 0.
    iteration : int
        The number of iterations of that start so far.
    n_atoms : int
        The number of atoms at present.
    objective : float
        The objective, on the whitened data.
    elapsed : float
        The seconds since the start began.
    """

    start: int
    iteration: int
    n_atoms: int
    objective: float
    elapsed: float


@dataclass(frozen=True, eq=False)
class Trained:
    """The outcome of one start."""

    encoder: Encoder
    history: list[Progress]
    converged: bool
    progress: float  # of the last iteration
    cost: float  # the objective, on data that all starts share


class Trainer:
    """Holds the whitened data for as long as the starts need it."""

    def __init__(
        self,
        recordings: Parts[Recording],
        space: Space,
        settings: Settings,
        rng: np.random.Generator,
        callback: Callable[[Progress], object] | None,
    ) -> None:
        self.recordings, self.space, self.settings = recordings, space, settings
        self.rng, self.callback = rng, callback
        self.search = Search(space, settings.n_atoms, rng)
        if settings.batch_size is None:
            self.data = recordings.map(load_whole, space, settings.n_threads)
        else:
            self.data = self._draw()

    def best_of_starts(self, init: str | Dictionary) -> tuple[Trained, Floats | None]:
        """Return the best start, and how well any others repeat its atoms."""
        with progress_bar("Learning atoms") as bar:
            starts = [self._train(init, 0, None, bar)]
            for i in range(1, self.settings.n_init):
                # Objectives compare only under one penalty.
                starts.append(self._train(init, i, starts[0].encoder.penalty, bar))
        for i, start in enumerate(starts, 1):
            logger.info(
                "Start %d: %d atoms in %.1f s.",
                *(i, len(start.encoder.dictionary), start.history[-1].elapsed),
            )
        best = min(starts, key=lambda start: start.cost)
        atoms = best.encoder.dictionary
        others = [start.encoder.dictionary for start in starts if start is not best]
        n = len(atoms)
        matches = [similarities(concatenate([atoms, o]))[:n, n:].max(1) for o in others]
        return best, np.clip(np.mean(matches, axis=0), 0, 1) if others else None

    def _draw(self) -> Parts[Signals]:
        size = self.settings.batch_size or 0
        return draw_batch(self.recordings, self.space, size, self.rng)

    def _train(
        self, init: str | Dictionary, index: int, penalty: float | None, bar: Any
    ) -> Trained:
        origin, history = time.perf_counter(), list[Progress]()
        gauge = Gauge(self.space.bandwidth)
        state = self._prepare(init, penalty, gauge, bar)
        for converged in state.run(self.settings.max_iter, self.settings.tol):
            elapsed, n_done = time.perf_counter() - origin, len(history) + 1
            history.append(
                Progress(index, n_done, len(state.dictionary), state.objective, elapsed)
            )
            bar.update()
            if self.callback is not None:
                self.callback(history[-1])
            # Atoms that the caller gave keep their places.
            if isinstance(init, str) and type(state) is Descent:
                self._maintain(state, n_done, converged)
        statistics = state.target.sum(compute_statistics, state.codes, state.n_threads)
        atoms = state.dictionary
        atoms = atoms[self.search.choose(atoms, statistics.single(), len(atoms))]
        cost, penalty = state.objective, state.penalty
        if self.settings.n_init > 1 and (state.noise or self.settings.batch_size):
            # Each start has had its own weights or batches.
            shared = Descent(self._quiet(), atoms, penalty, None, state.n_threads)
            cost = shared.objective
        thresholds = gauge.thresholds(state.target, atoms, penalty)
        encoder = Encoder(self.space, atoms, penalty, thresholds, state.noise)
        return Trained(encoder, history, converged, state.progress, cost)

    def _maintain(self, state: Descent, n_done: int, converged: bool) -> None:
        """Tidy now and then, and before stopping. A change makes the solver go on."""
        n_atoms = self.settings.n_atoms
        if (converged or n_done % _TIDY_EVERY == 0) and n_done < self.settings.max_iter:
            missing = n_atoms - len(state.dictionary) if n_done <= _TIDY_EVERY else 0
            self.search.tidy(state, n_atoms, missing, centre=n_done <= _EARLY)

    def _quiet(self) -> Parts[Signals]:
        """Return the data with artifacts turned down, if the noise model has them."""
        noise, data = self.settings.noise, self.data
        if noise is None:
            return data
        rank, length = self.space.whitener.shape[1], self.settings.n_times_atom
        blank = random_atoms(1, rank, length, True, np.random.default_rng(0))
        codes = data.map(no_code, blank)
        noise = noise.rescaled(list(data.gather(residual_levels, codes, blank)))
        return data.map(reweigh, codes, blank, noise, self.settings.n_threads)

    def _first_atoms(self, init: str | Dictionary, data: Parts[Signals]) -> Dictionary:
        settings, rng = self.settings, self.rng
        n_atoms, length, rank1 = settings.n_atoms, settings.n_times_atom, settings.rank1
        if isinstance(init, Dictionary):
            return init
        if init == "random":
            return random_atoms(
                n_atoms, self.space.whitener.shape[1], length, rank1, rng
            )
        if init == "chunk":
            return chunk_atoms(data, n_atoms, length, rank1, rng)
        return self.search.candidates(data, length, rank1, settings.n_threads)

    def _prepare(
        self, init: str | Dictionary, fixed: float | None, gauge: Gauge, bar: Any
    ) -> Solver:
        """Settle the starting atoms and the penalty, and hand them to the solver."""
        settings, quiet = self.settings, self._quiet()
        atoms = self._first_atoms(init, quiet)
        if fixed is None and settings.reg is not None:
            fixed = settings.reg * max(*quiet.gather(largest_correlation, atoms), 1e-6)
        measured = gauge.penalty(quiet, atoms)
        penalty, rest = fixed or measured, (settings.noise, settings.n_threads)
        del quiet
        if init == "auto" or (isinstance(init, str) and settings.reg is None):
            state = Descent(self.data, atoms, penalty, *rest)
            state.reseeds = False
            for n_kept, n_added in self.search.rounds(widen=init == "auto"):
                for _ in state.run(_ROUND, tol=0):
                    bar.update()
                measured = gauge.penalty(state.target, state.dictionary)
                state.reprice(fixed or measured)
                self.search.tidy(state, n_kept, n_added)
            if settings.solver is Descent and settings.batch_size is None:
                return state
            atoms, penalty = state.dictionary, state.penalty
        if settings.batch_size is None:
            return settings.solver(self.data, atoms, penalty, *rest)
        online = Online(self.data, atoms, penalty, *rest)
        online.draw = self._draw
        return online
