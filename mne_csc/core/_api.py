"""The public entry points on arrays."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ._checks import ConvergenceWarning, check_count, check_option, check_positive
from ._code import Code
from ._descent import Descent
from ._dictionary import Dictionary, normalised
from ._encode import largest_correlation, no_code
from ._memory import require_memory, table_bytes
from ._parallel import Parts, count_threads, single_threaded_blas
from ._robust import StableNoise, settle_weights
from ._signals import Signals, as_signals
from ._solver import Solver
from ._statistics import compute_statistics
from ._types import Floats, Seed

SOLVER_NAMES = ("working-set", "lgcd", "lbfgs")
_MIN_ALPHA = 0.5
_ENCODING_TOL = 1e-4
_MOST_ITERATIONS = 10**6


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of :func:`learn`.

    Attributes
    ----------
    dictionary : Rank1 | FullRank
        The atoms.
    code : Code
        Their activations.
    objective : ndarray, shape (n_iterations,)
        The objective after each iteration. With ``alpha < 2`` it is the objective
        under that iteration's weights, so it need not fall.
    times : ndarray, shape (n_iterations,)
        The seconds from the call to the end of each iteration, without callbacks.
    converged : bool
        Whether the tolerance was reached.
    weights : list of ndarray | None
        With ``alpha < 2``, the weight of each sample of each segment, in (0, 1].
    """

    dictionary: Dictionary
    code: Code
    objective: Floats
    times: Floats
    converged: bool
    weights: list[Floats] | None


def learn(
    X: ArrayLike | Sequence[ArrayLike],
    dictionary: Dictionary,
    penalty: float,
    *,
    solver: str = "working-set",
    alpha: float = 2.0,
    e_step: str = "table",
    max_iter: int = 1000,
    tol: float = 1e-5,
    n_jobs: int | None = None,
    callback: Callable[[Fit], object] | None = None,
    rng: Seed = None,
) -> Fit:
    """Learn atoms and their activations.

    Minimise ``||X - sum_k z_k * D_k||^2 / 2 + penalty * sum(z)`` over ``z >= 0`` and
    atoms in the unit ball.

    Parameters
    ----------
    X : array-like, shape (n_segments, n_channels, n_times) | list of array-like
        The data. The segments of a list may differ in length.
    dictionary : Rank1 | FullRank
        The start, which also selects the model. Its atoms are scaled to norm 1.
    penalty : float
        The papers' lambda, in the units of ``X``. See :func:`max_penalty`.
    solver : "working-set" | "lgcd" | "lbfgs"
        The fast solver, that of Dupré la Tour et al. 2018, or that of Jas et al. 2017.
    alpha : float
        The stability of the noise, from 0.5 to 2. Below 2, samples with large
        residuals count for less.
    e_step : "table" | "metropolis"
        With ``alpha < 2``, whether the weights come from quadrature or, as in Jas et
        al. 2017, from sampling.
    max_iter : int
        The largest number of iterations, up to a million.
    tol : float
        Stop once three iterations in a row each lower the objective by less than this
        fraction of its decrease from the empty code. With 0, run ``max_iter``
        iterations and do not warn.
    n_jobs : int | None
        The number of threads; None is 1 and -1 is every core. The result does not
        depend on it.
    callback : callable | None
        Called with the :class:`Fit` so far after each iteration.
    rng : int | numpy.random.Generator | None
        The seed of the sampled E-step. Nothing else is random.

    Returns
    -------
    fit : Fit
        The atoms, their optimal code, and the course of the objective.
    """
    origin = time.perf_counter()
    kind, noise = solver_class(solver), noise_model(alpha, e_step, rng)
    penalty, n_threads = check_positive("penalty", penalty), count_threads(n_jobs)
    max_iter = check_count("max_iter", max_iter, at_most=_MOST_ITERATIONS)
    tol = check_positive("tol", tol, or_zero=True)
    data = Parts[Signals]([_checked(X, dictionary)])
    objective: list[float] = []
    times: list[float] = []
    with single_threaded_blas():
        state = kind(data, normalised(dictionary), penalty, noise, n_threads)
        for converged in state.run(max_iter, tol):
            if converged or len(times) + 1 == max_iter:
                _finish(state)
            objective.append(state.objective)
            times.append(time.perf_counter() - origin)
            fit = _snapshot(state, objective, times, converged)
            if callback is not None:
                callback(fit)
                origin = time.perf_counter() - times[-1]
    if len(fit.code) == 0:
        warnings.warn(
            f"No atom is active at penalty={penalty:.3g}. Use a fraction of "
            "max_penalty(X, dictionary).",
            stacklevel=2,
        )
    elif tol and not converged:
        warn_not_converged(max_iter, state.progress, tol)
    return fit


def encode(
    X: ArrayLike | Sequence[ArrayLike],
    dictionary: Dictionary,
    penalty: float,
    *,
    solver: str = "working-set",
    alpha: float = 2.0,
    tol: float = _ENCODING_TOL,
    n_jobs: int | None = None,
) -> Code:
    """Find the activations of fixed atoms.

    Parameters
    ----------
    X : array-like, shape (n_segments, n_channels, n_times) | list of array-like
        The data. The segments of a list may differ in length.
    dictionary : Rank1 | FullRank
        The atoms, which are used as they are.
    penalty : float
        The papers' lambda, in the units of ``X``.
    solver : "working-set" | "lgcd" | "lbfgs"
        The algorithm.
    alpha : float
        The stability of the noise, as in :func:`learn`.
    tol : float
        The largest violation of the optimality conditions, as a fraction of the
        penalty. The data is held in float32, which resolves about 1e-6 of the largest
        coefficient.
    n_jobs : int | None
        The number of threads; None is 1 and -1 is every core.

    Returns
    -------
    code : Code
        The minimiser over ``z`` of the objective of :func:`learn`.
    """
    kind, noise = solver_class(solver), noise_model(alpha)
    penalty, tol = check_positive("penalty", penalty), check_positive("tol", tol)
    n_threads, signals = count_threads(n_jobs), _checked(X, dictionary)
    with single_threaded_blas():
        code = no_code(signals, dictionary)
        if noise is not None:
            signals, code = settle_weights(
                signals, dictionary, penalty, noise, n_threads
            )
        code, converged = kind.encode(
            signals, code, dictionary, penalty, tol, n_threads
        )
    if not converged:
        warnings.warn(
            f"The code did not reach tol={tol:g}. Raise tol or the penalty.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return code


def max_penalty(X: ArrayLike | Sequence[ArrayLike], dictionary: Dictionary) -> float:
    """Compute lambda_max, the smallest penalty at which the optimal code is empty.

    Parameters
    ----------
    X : array-like, shape (n_segments, n_channels, n_times) | list of array-like
        The data.
    dictionary : Rank1 | FullRank
        The atoms, which are used as they are.

    Returns
    -------
    penalty : float
        The largest correlation of any atom with the data, or 0 if none is positive.
    """
    with single_threaded_blas():
        return largest_correlation(_checked(X, dictionary), dictionary)


def solver_class(name: str) -> type[Solver]:
    """Return the solver of this name."""
    if check_option("solver", name, SOLVER_NAMES) == "working-set":
        return Descent
    from .published._solvers import Lbfgs, Lgcd  # slow to import, and seldom used

    return Lgcd if name == "lgcd" else Lbfgs


def noise_model(
    alpha: float, e_step: str = "table", rng: Seed = None
) -> StableNoise | None:
    """Return the noise model, or None for Gaussian noise."""
    alpha = check_positive("alpha", alpha, at_most=2)
    check_option("e_step", e_step, ("table", "metropolis"))
    if alpha < _MIN_ALPHA:
        raise ValueError(f"alpha must be from {_MIN_ALPHA} to 2, got {alpha}. Try 1.2.")
    if alpha == 2:
        return None
    if e_step == "table":
        return StableNoise(alpha)
    from .published._metropolis import sampled_weights

    seed = int(np.random.default_rng(rng).integers(2**63))
    return StableNoise(alpha, e_step=partial(sampled_weights, seed=seed))


def warn_not_converged(max_iter: int, progress: float, tol: float) -> None:
    """Warn the caller of the function that calls this one."""
    warnings.warn(
        f"The fit has not converged in max_iter={max_iter} iterations: the last one "
        f"gained {progress:.1e} of the objective's decrease, and three in a row must "
        f"stay under tol={tol:g}. Raise max_iter or tol.",
        ConvergenceWarning,
        stacklevel=3,
    )


def _checked(X: ArrayLike | Sequence[ArrayLike], dictionary: Dictionary) -> Signals:
    if not isinstance(dictionary, Dictionary):
        raise TypeError(
            "dictionary must be Rank1(u, v) or FullRank(D), got "
            f"{type(dictionary).__name__}."
        )
    require_memory(
        table_bytes(len(dictionary), dictionary.n_channels, dictionary.n_times_atom),
        f"{len(dictionary)} atoms of {dictionary.n_times_atom} samples",
        "Use fewer or shorter atoms.",
    )
    return as_signals(X, dictionary.n_channels, dictionary.n_times_atom)


def _finish(state: Solver) -> None:
    """Solve the last Z-step fully, so that the code is optimal for the atoms."""
    (target,), (code,) = state.target.values, state.codes.values
    atoms, penalty = state.dictionary, state.penalty
    code, _ = state.encode(target, code, atoms, penalty, _ENCODING_TOL, state.n_threads)
    state.codes = Parts([code])
    statistics = compute_statistics(target, code, state.n_threads)
    state.objective = statistics.objective(atoms, penalty)


def _snapshot(
    state: Solver, objective: list[float], times: list[float], converged: bool
) -> Fit:
    (target,), (code,) = state.target.values, state.codes.values
    weights = np.split(target.weights, target.bounds[1:-1]) if state.noise else None
    return Fit(
        state.dictionary, code, np.array(objective), np.array(times), converged, weights
    )
