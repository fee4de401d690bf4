"""Fit a dictionary jointly in the fitting space, from one start or several."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._logging import logger, progress_bar
from .._model import EXACT, Background, Detector, Matcher
from .._space import Space, draw_batch, is_ample, load_whole, own_space, pool_sample
from ..core._internal import (
    Code,
    Descent,
    Dictionary,
    Floats,
    FullRank,
    Online,
    Parts,
    Signals,
    Solver,
    as_rank1,
    chunk_atoms,
    compute_statistics,
    concatenate,
    largest_correlation,
    no_code,
    normalised,
    random_atoms,
    residual_atoms,
    residual_levels,
    reweigh,
    similarities,
)
from .calibration import (
    fit_matcher,
    plain_detector,
    supported,
    tuned_detector,
    with_thresholds,
)
from .corpus import Corpus
from .penalty import Gauge
from .pursuit import average, clear_places
from .rhythms import first_of_each_rhythm, rhythm_seeds
from .search import follow, search
from .settings import Settings
from .upkeep import most_used, tidy

_SPARE_SEEDS = 3  # of each kind. One channel holds few shapes.
_WARM_UP = 4  # iterations before the penalty is set from the noise
_TIDY_EVERY = 8  # iterations
_EARLY = 24  # iterations during which atoms are still centred


@dataclass(frozen=True)
class Step:
    """The state of a fit after one iteration."""

    start: int
    iteration: int
    n_atoms: int
    objective: float
    elapsed: float


@dataclass(frozen=True, eq=False)
class Start:
    """Atoms to converge from, the most promising first."""

    atoms: Dictionary
    matcher: Matcher | None = None  # only for a gated fit


@dataclass(frozen=True, eq=False)
class Trained:
    """The outcome of one start."""

    detector: Detector
    n_supported: int  # the detector's first atoms, which may be shown
    history: list[Step]
    converged: bool
    progress: float  # of the last iteration
    cost: float  # the objective, on data that all starts share
    stability: Floats | None = None


class Trainer:
    """Holds the whitened data for as long as the starts need it.

    Two things decide how it fits. Events are found by `tuned` filters, unless the
    caller sets the penalty or the data is too short to show its background. And the
    fit is `gated`, so that only an atom's own clear events shape it, if its start is
    already an atom and the solver can heed gates.
    """

    def __init__(
        self,
        corpus: Corpus,
        space: Space,
        settings: Settings,
        rng: np.random.Generator,
        callback: Callable[[Step], object] | None,
    ) -> None:
        self.recordings, self.space, self.settings = corpus.recordings, space, settings
        self.rng, self.callback, self.length = rng, callback, settings.n_times_atom
        self.sfreq = corpus.info["sfreq"]
        self.ample = is_ample(corpus.n_samples, self.length)
        self.tuned = self.ample and settings.reg is None
        blind = settings.init in ("chunk", "random")
        self.gated = self.tuned and settings.solver is Descent and not blind
        self.spaces: Parts[Space] | Space = space
        if len(self.recordings) > 1 and self.tuned:
            self.spaces = self.recordings.map(own_space, space)
        if settings.batch_size is None:
            self.data = self.recordings.map(load_whole, self.spaces, settings.n_threads)
        else:
            self.data = self._draw()
        sample = pool_sample(self._quiet(), self.length)
        self.background = Background.of(sample, self.length)

    def search(self, init: str | Dictionary) -> list[Start]:
        """Return the atoms of each start."""
        return [self._start(init) for _ in range(self.settings.n_init)]

    def fit(self, starts: Sequence[Start]) -> Trained:
        """Return the best start's outcome, with how well the others repeat it."""
        results, penalty = [], None
        with progress_bar("Learning atoms") as bar:
            for index, start in enumerate(starts):
                gauge = Gauge(self.space.bandwidth)
                state = self._prepare(start, penalty, gauge)
                penalty = state.penalty  # objectives compare only under one penalty
                results.append(self._train(index, state, start.matcher, gauge, bar))
                logger.info("Start %d: %d atoms.", index + 1, results[-1].n_supported)
        best = min(results, key=lambda result: result.cost)
        if len(results) == 1:
            return best
        atoms, n = best.detector.dictionary, len(best.detector.dictionary)
        others = (r.detector.dictionary for r in results if r is not best)
        matches = [similarities(concatenate([atoms, o]))[:n, n:].max(1) for o in others]
        return replace(best, stability=np.clip(np.mean(matches, axis=0), 0, 1))

    def _start(self, init: str | Dictionary) -> Start:
        settings, rng, length = self.settings, self.rng, self.length
        n_atoms, background = settings.n_atoms, self.background
        if init == "chunk":
            return Start(
                chunk_atoms(self._quiet(), n_atoms, length, settings.rank1, rng)
            )
        if init == "random":
            return Start(
                random_atoms(
                    n_atoms, background.data.shape[1], length, settings.rank1, rng
                )
            )
        if isinstance(init, Dictionary):
            found = follow(init, background) if self.gated else []
        else:
            found = (
                search(background, length, self._limits, self.sfreq, rng)
                if self.ample
                else []
            )
        atoms: Dictionary
        if found:
            found = found[: settings.n_tried]
            atoms, counts = average(found, background, length)
            rhythmic = np.array([c.rhythmic for c in found])
        else:
            n_seeds = 1 if self.ample else n_atoms
            atoms = self._loudest(n_seeds) if isinstance(init, str) else init
            counts, rhythmic = np.full(len(atoms), EXACT), None
        # Robust weights flatten one channel's events, so filters confuse their shapes.
        # A fit without gates tells them apart, but would cut a rhythm into pieces.
        blurred = settings.noise is not None and background.data.shape[1] == 1
        blurred &= bool(found) and not found[0].rhythmic
        matcher = None
        if self.gated and not blurred:
            matcher = fit_matcher(atoms, counts, background, rhythmic)
        atoms = self._of_the_model(normalised(atoms))
        if blurred:
            atoms = concatenate([atoms, self._loudest(min(n_atoms, _SPARE_SEEDS))])
        return Start(atoms, matcher)

    @property
    def _limits(self) -> tuple[float, float]:
        """The frequencies to search, which end where a low-pass has left nothing."""
        low, high = self.settings.limits
        return low, min(high, max(self.space.bandwidth / 2, 2 * low))

    def _loudest(self, n_each: int) -> Dictionary:
        """Seed what stands out, where there is no recurrence to go by."""
        data, limits = self._quiet(), self.settings.limits
        rhythms = self._of_the_model(
            rhythm_seeds(self.background.data, n_each, self.length, *limits)
        )
        nothing = data.map(no_code, rhythms)
        patches = residual_atoms(
            data, nothing, rhythms, 2 * n_each, 1, self.length // 2
        )
        return concatenate([rhythms, patches])

    def _of_the_model(self, atoms: Dictionary) -> Dictionary:
        return atoms if self.settings.rank1 else FullRank(atoms.to_array())

    def _prepare(self, start: Start, penalty: float | None, gauge: Gauge) -> Solver:
        """Settle the penalty and any gates, and hand the atoms to the solver."""
        settings, atoms, matcher = self.settings, start.atoms, start.matcher
        rest = settings.noise, settings.n_threads
        gate = None
        if matcher is not None:
            gate = tuned_detector(self.space, atoms, matcher, None)
            penalty = penalty or gate.penalty
        else:
            atoms, penalty = self._warm_up(atoms, penalty, gauge)
        problem = self.data, atoms, penalty, *rest, self._gates(self.data, gate)
        if settings.batch_size is None:
            state = settings.solver(*problem)
        else:
            state = online = Online(*problem)
            online.draw = lambda: (batch := self._draw(), self._gates(batch, gate))
        if isinstance(state, Descent):
            state.reseeds = gate is None and settings.init != "auto"
        return state

    def _warm_up(
        self, atoms: Dictionary, fixed: float | None, gauge: Gauge
    ) -> tuple[Dictionary, float]:
        """Return the atoms and the penalty of a fit that may use every place."""
        settings, quiet = self.settings, self._quiet()
        if fixed is None and settings.reg is not None:
            fixed = settings.reg * max(*quiet.gather(largest_correlation, atoms), 1e-6)
        penalty = gauge.penalty(quiet, atoms)
        del quiet
        if settings.init == "auto" or (
            isinstance(settings.init, str) and settings.reg is None
        ):
            state = Descent(
                self.data, atoms, fixed or penalty, settings.noise, settings.n_threads
            )
            state.reseeds = False
            list(state.run(_WARM_UP, tol=0))
            penalty = gauge.penalty(state.target, state.dictionary)
            tidy(state, settings.n_atoms)
            atoms = state.dictionary
        return atoms, fixed or penalty

    def _gates(self, data: Parts[Signals], gate: Detector | None) -> Parts[Code] | None:
        return None if gate is None else data.map(clear_places, gate, len(data) > 1)

    def _train(
        self, index: int, state: Solver, matcher: Matcher | None, gauge: Gauge, bar: Any
    ) -> Trained:
        settings, origin, history = self.settings, time.perf_counter(), list[Step]()
        # Atoms that the caller gave keep their places, and gates keep those of others.
        movable = isinstance(settings.init, str) and matcher is None
        for converged in state.run(settings.max_iter, settings.tol):
            elapsed, n_done = time.perf_counter() - origin, len(history) + 1
            history.append(
                Step(index, n_done, len(state.dictionary), state.objective, elapsed)
            )
            bar.update()
            if self.callback is not None:
                self.callback(history[-1])
            due = (
                converged or n_done % _TIDY_EVERY == 0
            ) and n_done < settings.max_iter
            if due and movable and type(state) is Descent:
                tidy(state, settings.n_atoms, centre=n_done <= _EARLY)
        detector, n_supported = self._detector(state, matcher, gauge)
        cost = state.objective
        if settings.n_init > 1 and (state.noise or settings.batch_size or self.gated):
            # Each start has had its own weights, batches or gates.
            data, gate = self._quiet(), None if matcher is None else detector
            problem = data, detector.dictionary, state.penalty, None, state.n_threads
            cost = Descent(*problem, self._gates(data, gate)).objective
        return Trained(detector, n_supported, history, converged, state.progress, cost)

    def _detector(
        self, state: Solver, matcher: Matcher | None, gauge: Gauge
    ) -> tuple[Detector, int]:
        """Return the detector of the distinct atoms, and how many are beyond chance."""
        statistics = state.target.sum(
            compute_statistics, state.codes, state.n_threads
        ).single()
        kept = most_used(state.dictionary, statistics)
        atoms = state.dictionary[kept]
        if not self.tuned:
            detector = plain_detector(
                self.space, atoms, state.target, gauge, state.penalty, state.noise
            )
            return detector, len(kept)
        if matcher is None:
            energy = statistics.psi[kept, kept, self.length - 1].astype(float)
            rhythmic = first_of_each_rhythm(
                as_rank1(atoms), self.background.data, self.sfreq
            )
            matcher = fit_matcher(atoms, energy, self.background, rhythmic)
        else:
            matcher = matcher.take(kept)
        detector = tuned_detector(self.space, atoms, matcher, state.noise)
        detector, scores = with_thresholds(detector, self.background)
        best = supported(detector, scores, self.background)[: self.settings.n_kept]
        # A detector cannot be empty. Its one atom is then not shown.
        return detector.take(best if len(best) else kept[:1] * 0), len(best)

    def _draw(self) -> Parts[Signals]:
        size = self.settings.batch_size or 0
        return draw_batch(self.recordings, self.spaces, size, self.rng)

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
