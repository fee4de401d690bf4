"""Fit a dictionary in the fitting space, from one start or several."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._logging import logger, progress_bar
from .._model import Detector, Gauge
from .._recording import Recording
from .._space import Space, draw_batch, load_whole
from ..core._internal import (
    Descent,
    Dictionary,
    Floats,
    Online,
    Parts,
    Signals,
    Solver,
    chunk_atoms,
    compute_statistics,
    concatenate,
    largest_correlation,
    no_code,
    random_atoms,
    residual_levels,
    reweigh,
    similarities,
)
from .search import Search
from .settings import Settings

_ROUND = 4  # iterations between two selections among candidates
_TIDY_EVERY = 8  # iterations
_EARLY = 24  # iterations during which atoms are still centred and re-seeded


@dataclass(frozen=True)
class Step:
    """The state of a fit after one iteration."""

    start: int
    iteration: int
    n_atoms: int
    objective: float
    elapsed: float


@dataclass(frozen=True, eq=False)
class Trained:
    """The outcome of one start."""

    detector: Detector
    history: list[Step]
    converged: bool
    progress: float  # of the last iteration
    cost: float  # the objective, on data that all starts share
    stability: Floats | None = None


@dataclass(frozen=True, eq=False)
class Start:
    """A solver with the atoms to converge from."""

    index: int
    origin: float  # when the search began
    state: Solver
    gauge: Gauge
    movable: bool  # atoms that the caller gave keep their places


class Trainer:
    """Holds the whitened data for as long as the starts need it."""

    def __init__(
        self,
        recordings: Parts[Recording],
        space: Space,
        settings: Settings,
        rng: np.random.Generator,
        callback: Callable[[Step], object] | None,
    ) -> None:
        self.recordings, self.space, self.settings = recordings, space, settings
        self.rng, self.callback = rng, callback
        self.chooser = Search(space, settings.n_atoms, rng)
        if settings.batch_size is None:
            self.data = recordings.map(load_whole, space, settings.n_threads)
        else:
            self.data = self._draw()

    def search(self, init: str | Dictionary) -> Iterator[Start]:
        """Yield each start, once the one before it has been fitted."""
        penalty = None
        with progress_bar("Learning atoms") as self.bar:
            for index in range(self.settings.n_init):
                origin, gauge = time.perf_counter(), Gauge(self.space.bandwidth)
                state = self._prepare(init, penalty, gauge, self.bar)
                yield Start(index, origin, state, gauge, isinstance(init, str))
                penalty = state.penalty  # objectives compare only under one penalty

    def fit(self, searched: Iterable[Start]) -> Trained:
        """Return the best start, with how well any others repeat its atoms."""
        starts = [self._train(start) for start in searched]
        self.data = Parts([])  # frees it
        for i, start in enumerate(starts, 1):
            logger.info(
                "Start %d: %d atoms in %.1f s.",
                *(i, len(start.detector.dictionary), start.history[-1].elapsed),
            )
        best = min(starts, key=lambda start: start.cost)
        atoms = best.detector.dictionary
        others = [start.detector.dictionary for start in starts if start is not best]
        n = len(atoms)
        matches = [similarities(concatenate([atoms, o]))[:n, n:].max(1) for o in others]
        stability = np.clip(np.mean(matches, axis=0), 0, 1) if others else None
        return replace(best, stability=stability)

    def _draw(self) -> Parts[Signals]:
        size = self.settings.batch_size or 0
        return draw_batch(self.recordings, self.space, size, self.rng)

    def _train(self, start: Start) -> Trained:
        index, origin, state, gauge = (
            start.index,
            start.origin,
            start.state,
            start.gauge,
        )
        history = list[Step]()
        for converged in state.run(self.settings.max_iter, self.settings.tol):
            elapsed, n_done = time.perf_counter() - origin, len(history) + 1
            history.append(
                Step(index, n_done, len(state.dictionary), state.objective, elapsed)
            )
            self.bar.update()
            if self.callback is not None:
                self.callback(history[-1])
            if start.movable and type(state) is Descent:
                self._maintain(state, n_done, converged)
        statistics = state.target.sum(compute_statistics, state.codes, state.n_threads)
        atoms = state.dictionary
        atoms = atoms[self.chooser.choose(atoms, statistics.single(), len(atoms))]
        cost, penalty = state.objective, state.penalty
        if self.settings.n_init > 1 and (state.noise or self.settings.batch_size):
            # Each start has had its own weights or batches.
            shared = Descent(self._quiet(), atoms, penalty, None, state.n_threads)
            cost = shared.objective
        thresholds = gauge.thresholds(state.target, atoms, penalty)
        detector = Detector(self.space, atoms, penalty, thresholds, state.noise)
        return Trained(detector, history, converged, state.progress, cost)

    def _maintain(self, state: Descent, n_done: int, converged: bool) -> None:
        """Tidy now and then, and before stopping. A change makes the solver go on."""
        n_atoms = self.settings.n_atoms
        if (converged or n_done % _TIDY_EVERY == 0) and n_done < self.settings.max_iter:
            missing = n_atoms - len(state.dictionary) if n_done <= _TIDY_EVERY else 0
            self.chooser.tidy(state, n_atoms, missing, centre=n_done <= _EARLY)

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
        return self.chooser.candidates(data, length, rank1, settings.n_threads)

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
            for n_kept, n_added in self.chooser.rounds(widen=init == "auto"):
                for _ in state.run(_ROUND, tol=0):
                    bar.update()
                measured = gauge.penalty(state.target, state.dictionary)
                state.reprice(fixed or measured)
                self.chooser.tidy(state, n_kept, n_added)
            if settings.solver is Descent and settings.batch_size is None:
                return state
            atoms, penalty = state.dictionary, state.penalty
        if settings.batch_size is None:
            return settings.solver(self.data, atoms, penalty, *rest)
        online = Online(self.data, atoms, penalty, *rest)
        online.draw = self._draw
        return online
