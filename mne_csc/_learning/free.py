"""The steps of the papers' fit, in which any atom may be used anywhere."""

from __future__ import annotations

from .._matching import Kind
from .._model import Detector
from ..core._internal import (
    Descent,
    Dictionary,
    as_rank1,
    chunk_atoms,
    largest_correlation,
    normalised,
    random_atoms,
)
from .calibration import calibrate, lasso_detector
from .data import FitData
from .penalty import NoiseLevel
from .pruning import distinct_atoms, prune
from .runs import Run, Trained, converge, make_solver, shared_cost
from .starts import find_candidates, loudest, make_search, of_the_model, proposals_of

_WARM_UP = 4  # iterations before the penalty is set from the noise
_PRUNE_EVERY = 8  # iterations
_EARLY = 24  # iterations during which atoms are still centred


def free_starts(fit: FitData) -> list[Dictionary]:
    """Return the atoms of each start."""
    settings, length, rng = fit.settings, fit.scale.length, fit.plan.rng
    n_atoms, rank1, starts = settings.n_atoms, settings.rank1, range(settings.n_init)
    if fit.given is not None:
        return [normalised(fit.given)] * len(starts)
    if settings.init == "chunk":
        return [chunk_atoms(fit.quiet(), n_atoms, length, rank1, rng) for _ in starts]
    if settings.init == "random":
        rank = fit.space.whitener.shape[1]
        return [random_atoms(n_atoms, rank, length, rank1, rng) for _ in starts]
    if not fit.plan.enough_data:
        return [loudest(fit, n_atoms)] * len(starts)
    search = make_search(fit)
    return [
        normalised(loudest(fit, 1))
        if (found := find_candidates(search, each)) is None
        else of_the_model(fit, search.best(found, settings.n_tried).atoms)
        for each in proposals_of(fit)
    ]


def solve_freely(
    fit: FitData,
    atoms: Dictionary,
    penalty: float | None,
    level: NoiseLevel,
    index: int,
) -> Run:
    """Settle the penalty, unless an earlier start has, and run the solver."""
    atoms, penalty = _warm_up(fit, atoms, penalty, level)
    state = make_solver(fit, atoms, penalty, None, lambda _: None)
    if type(state) is not Descent:
        return converge(fit, state, index)

    def upkeep(n_done: int, converged: bool) -> None:
        if converged or n_done % _PRUNE_EVERY == 0:
            prune(state, fit, centre=n_done <= _EARLY)

    # Atoms that the caller gave keep their places.
    return converge(fit, state, index, upkeep if fit.given is None else None)


def _warm_up(
    fit: FitData, atoms: Dictionary, fixed: float | None, level: NoiseLevel
) -> tuple[Dictionary, float]:
    settings, quiet = fit.settings, fit.quiet()
    if fixed is None and settings.reg is not None:
        fixed = settings.reg * max(*quiet.gather(largest_correlation, atoms), 1e-6)
    penalty = level.penalty(quiet, atoms)
    del quiet
    if settings.init == "auto" or (fit.given is None and settings.reg is None):
        state = Descent(
            fit.data, atoms, fixed or penalty, settings.noise, settings.n_threads
        )
        state.reseeds = False
        list(state.run(_WARM_UP, tol=0))
        penalty = level.penalty(state.target, state.dictionary)
        prune(state, fit, centre=True)
        atoms = state.dictionary
    return atoms, fixed or penalty


def free_detector(fit: FitData, run: Run, level: NoiseLevel) -> Trained:
    """Make the detector of the fitted atoms."""
    state = run.state
    atoms = state.dictionary[distinct_atoms(state, fit)]
    detector: Detector
    if fit.plan.matched:
        search = make_search(fit)
        if found := search.follow(as_rank1(atoms), Kind.RHYTHM):
            atoms, matcher = atoms[found.origins], found.matcher
        else:
            matcher = search.exact(as_rank1(atoms))
        detector, n_supported = calibrate(fit, atoms, matcher, state.noise)
    else:
        detector = lasso_detector(
            fit.space, atoms, state.target, level, state.penalty, state.noise
        )
        n_supported = len(atoms)
    cost = shared_cost(fit, run, detector.dictionary, lambda _: None)
    return Trained.of(run, detector, n_supported, cost)
