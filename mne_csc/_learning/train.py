"""Fit a dictionary jointly in the fitting space, from one start or several."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._logging import logger, progress_bar
from .._model import Detector, exact_matcher
from .._space import joined_rows
from ..core._internal import (
    Code,
    Descent,
    Dictionary,
    Floats,
    Online,
    Parts,
    Signals,
    Solver,
    as_rank1,
    compute_statistics,
    concatenate,
    largest_correlation,
    similarities,
)
from .calibration import (
    plain_detector,
    recognisable,
    supported,
    tuned_detector,
    with_thresholds,
)
from .data import FitData
from .gates import clear_places, found_places
from .penalty import NoiseLevel
from .pruning import most_used, prune
from .settings import Settings
from .starts import Start

_WARM_UP = 4  # iterations before the penalty is set from the noise
_PRUNE_EVERY = 8  # iterations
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
class Trained:
    """The outcome of one start."""

    detector: Detector
    n_supported: int  # the detector's first atoms, which may be shown
    history: list[Step]
    converged: bool
    progress: float  # of the last iteration
    cost: float  # the objective, on data that all starts share
    stability: Floats | None = None


def fit_jointly(
    fit: FitData, starts: Sequence[Start], callback: Callable[[Step], object] | None
) -> Trained:
    """Return the best start's outcome, with how well the others repeat it."""
    results, penalty = [], None
    with progress_bar("Learning atoms") as bar:

        def report(step: Step) -> None:
            bar.update()
            if callback is not None:
                callback(step)

        for index, start in enumerate(starts):
            level = NoiseLevel(fit.space.bandwidth)
            state = _solver(fit, start, penalty, level)
            penalty = state.penalty  # objectives compare only under one penalty
            history, converged = _converge(fit.settings, state, start, index, report)
            detector, n_supported = _detector(fit, state, start, level)
            cost = _cost(fit, state, start, detector)
            results.append(
                Trained(detector, n_supported, history, converged, state.progress, cost)
            )
            logger.info("Start %d: %d atoms.", index + 1, n_supported)
    best = _best(results)
    detector = best.detector.upsampled(fit.scale.step, fit.settings.n_times_atom)
    return replace(best, detector=detector)


def _best(results: Sequence[Trained]) -> Trained:
    best = min(results, key=lambda result: result.cost)
    if len(results) == 1:
        return best
    atoms, n = best.detector.dictionary, len(best.detector.dictionary)
    others = (r.detector.dictionary for r in results if r is not best)
    matches = [similarities(concatenate([atoms, o]))[:n, n:].max(1) for o in others]
    return replace(best, stability=np.clip(np.mean(matches, axis=0), 0, 1))


def _solver(
    fit: FitData, start: Start, penalty: float | None, level: NoiseLevel
) -> Solver:
    """Settle the penalty and any gates, and hand the atoms to the solver."""
    settings, atoms, gate = fit.settings, start.atoms, None
    if start.matcher is not None:
        gate = tuned_detector(fit.space, atoms, start.matcher, None)
        penalty = penalty or gate.penalty
    else:
        atoms, penalty = _warm_up(fit, atoms, penalty, level)
    rest = settings.noise, settings.n_threads, _first_gates(fit, start, gate)
    if settings.batch_size is None:
        state = settings.solver(fit.data, atoms, penalty, *rest)
    else:
        state = online = Online(fit.data, atoms, penalty, *rest)
        online.draw = lambda: (batch := fit.draw(), _gates(fit, batch, gate))
    if isinstance(state, Descent):
        state.reseeds = gate is None and settings.init != "auto"
    return state


def _warm_up(
    fit: FitData, atoms: Dictionary, fixed: float | None, level: NoiseLevel
) -> tuple[Dictionary, float]:
    """Return the atoms and the penalty of a fit that may use every place."""
    settings, quiet = fit.settings, fit.quiet()
    if fixed is None and settings.reg is not None:
        fixed = settings.reg * max(*quiet.gather(largest_correlation, atoms), 1e-6)
    penalty = level.penalty(quiet, atoms)
    del quiet
    drawn = isinstance(settings.init, str)
    if settings.init == "auto" or (drawn and settings.reg is None):
        rest = settings.noise, settings.n_threads
        state = Descent(fit.data, atoms, fixed or penalty, *rest)
        state.reseeds = False
        list(state.run(_WARM_UP, tol=0))
        penalty = level.penalty(state.target, state.dictionary)
        prune(state, settings.n_atoms)
        atoms = state.dictionary
    return atoms, fixed or penalty


def _first_gates(
    fit: FitData, start: Start, gate: Detector | None
) -> Parts[Code] | None:
    """Return the gates of the sample, which a search need not scan again.

    An event that two atoms claim is open to both, since both may be there.
    """
    if gate is None or start.onsets is None:
        return _gates(fit, fit.data, gate)
    rows = joined_rows(fit.data, fit.n_ordinary)
    return fit.data.map(found_places, rows, start.onsets, fit.scale.length)


def _gates(
    fit: FitData, data: Parts[Signals], gate: Detector | None
) -> Parts[Code] | None:
    n_threads = fit.settings.n_threads
    return None if gate is None else data.map(clear_places, gate, n_threads)


def _converge(
    settings: Settings,
    state: Solver,
    start: Start,
    index: int,
    report: Callable[[Step], object],
) -> tuple[list[Step], bool]:
    """Run the solver. Return its steps, and whether it converged."""
    origin, history = time.perf_counter(), list[Step]()
    # Atoms that the caller gave keep their places, and gates keep those of others.
    movable = isinstance(settings.init, str) and start.matcher is None
    for converged in state.run(settings.max_iter, settings.tol):
        elapsed, n_done = time.perf_counter() - origin, len(history) + 1
        history.append(
            Step(index, n_done, len(state.dictionary), state.objective, elapsed)
        )
        report(history[-1])
        due = converged or n_done % _PRUNE_EVERY == 0
        if due and n_done < settings.max_iter and movable and type(state) is Descent:
            prune(state, settings.n_atoms, centre=n_done <= _EARLY)
    return history, converged


def _cost(fit: FitData, state: Solver, start: Start, detector: Detector) -> float:
    """Return the objective, free of a start's own weights, batches and gates."""
    settings, gate = fit.settings, None if start.matcher is None else detector
    if settings.n_init == 1 or not (state.noise or settings.batch_size or gate):
        return state.objective
    data = fit.quiet()
    problem = data, detector.dictionary, state.penalty, None, state.n_threads
    return Descent(*problem, _gates(fit, data, gate)).objective


def _detector(
    fit: FitData, state: Solver, start: Start, level: NoiseLevel
) -> tuple[Detector, int]:
    """Return the detector of the distinct atoms, and how many are beyond chance."""
    sums = state.target.sum(compute_statistics, state.codes, state.n_threads).single()
    kept = most_used(state.dictionary, sums)
    atoms = state.dictionary[kept]
    if not fit.tuned:
        problem = atoms, state.target, level, state.penalty, state.noise
        return plain_detector(fit.space, *problem), len(kept)
    if start.matcher is not None:
        matcher = start.matcher.take(kept)
        atoms = recognisable(start.atoms[kept], atoms, matcher)
    elif found := fit.search.follow(as_rank1(atoms), True):
        atoms, matcher = atoms[found.origins], found.matcher
    else:
        matcher = exact_matcher(atoms, fit.search.background)
    detector = tuned_detector(fit.space, atoms, matcher, state.noise)
    detector, scores = with_thresholds(detector, *fit.recorded_sample, state.n_threads)
    best = supported(detector.matcher, scores, fit.search, fit.settings.n_kept)
    # A detector cannot be empty. Its one atom is then not shown.
    return detector.take(best if len(best) else kept[:1] * 0), len(best)
