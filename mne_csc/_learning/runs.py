"""What both fits share: run the solver from a start, and choose the best start."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._model import Detector
from ..core._internal import (
    Code,
    Descent,
    Dictionary,
    Floats,
    Online,
    Parts,
    Signals,
    Solver,
    concatenate,
    similarities,
)
from .data import FitData

# Takes some data, and returns the coefficients that may be nonzero, or None for all.
Gatekeeper = Callable[[Parts[Signals]], Parts[Code] | None]


@dataclass(frozen=True, eq=False)
class Run:
    """A solver that has stopped."""

    state: Solver
    objective: Floats  # after each iteration
    converged: bool


@dataclass(frozen=True, eq=False)
class Trained:
    """The outcome of one start."""

    detector: Detector
    n_supported: int  # the detector's first atoms, which may be shown
    objective: Floats
    shortfall: float | None  # the last iteration's progress, unless it has converged
    cost: float  # the objective, on data that all starts share
    stability: Floats | None = None

    @classmethod
    def of(cls, run: Run, detector: Detector, n_supported: int, cost: float) -> Trained:
        """Keep what is needed of a run, and let its data go."""
        shortfall = None if run.converged else run.state.progress
        return cls(detector, n_supported, run.objective, shortfall, cost)


def make_solver(
    fit: FitData,
    atoms: Dictionary,
    penalty: float,
    gates: Parts[Code] | None,
    gatekeeper: Gatekeeper,
) -> Solver:
    """Hand atoms to the solver. The gatekeeper gives the gates of further batches."""
    settings = fit.settings
    solver = settings.solver if settings.batch_size is None else Online
    state = solver(fit.data, atoms, penalty, settings.noise, settings.n_threads, gates)
    if isinstance(state, Descent):
        state.reseeds = gates is None and settings.init != "auto"
    if isinstance(state, Online):
        state.draw = lambda: (batch := fit.draw(), gatekeeper(batch))
    return state


def converge(
    fit: FitData,
    state: Solver,
    start: int,
    upkeep: Callable[[int, bool], None] | None = None,
) -> Run:
    """Run the solver. `upkeep` gets the iterations so far, and whether they suffice."""
    origin, objective = time.perf_counter(), []
    for converged in state.run(fit.settings.max_iter, fit.settings.tol):
        objective.append(state.objective)
        fit.plan.report(
            start=start,
            iteration=len(objective),
            n_atoms=len(state.dictionary),
            objective=state.objective,
            elapsed=time.perf_counter() - origin,
        )
        if upkeep is not None and len(objective) < fit.settings.max_iter:
            upkeep(len(objective), converged)
    return Run(state, np.array(objective), converged)


def shared_cost(
    fit: FitData, run: Run, atoms: Dictionary, gatekeeper: Gatekeeper
) -> float:
    """Return the objective, free of a start's own weights, batches and gates."""
    state, settings = run.state, fit.settings
    if settings.n_init == 1 or not (state.noise or settings.batch_size or state.gates):
        return state.objective
    data = fit.quiet()
    return Descent(
        data, atoms, state.penalty, None, state.n_threads, gatekeeper(data)
    ).objective


def best_of(results: Sequence[Trained]) -> Trained:
    """Return the best start's outcome, with how well the others repeat it."""
    best = min(results, key=lambda result: result.cost)
    if len(results) == 1:
        return best
    atoms, n = best.detector.dictionary, len(best.detector.dictionary)
    others = (r.detector.dictionary for r in results if r is not best)
    matches = [similarities(concatenate([atoms, o]))[:n, n:].max(1) for o in others]
    return replace(best, stability=np.clip(np.mean(matches, axis=0), 0, 1))
