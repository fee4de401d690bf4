"""Run one peer on one problem and write its trace. Runs in the peers' environment.

python -m benchmarks.run_peer alphacsc|sporco PROBLEM.npz TRACE.json BUDGET_SECONDS
"""

from __future__ import annotations

import json
import resource
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from cases.problem import Problem, factor

from .clock import Stopwatch


class OutOfTimeError(Exception):
    """The peer has used its budget."""


class Recorder:
    """Score each iterate with the clock stopped."""

    def __init__(self, problem: Problem, budget: float) -> None:
        self.problem, self.budget = problem, budget
        self.times: list[float] = []
        self.objective: list[float] = []
        self.watch = Stopwatch()

    def __call__(self, atoms: np.ndarray, code: np.ndarray) -> None:
        """Record one iterate."""
        with self.watch.paused() as seconds:
            self.times.append(seconds)
            self.objective.append(self.problem.objective(atoms, code))
        if self.times[-1] > self.budget:
            raise OutOfTimeError


def alphacsc(problem: Problem, record: Recorder, n_iter: int = 100) -> None:
    """Run LGCD with the solver settings of alphacsc's tutorial on the mu rhythm."""
    from alphacsc import learn_d_z_multi

    n_atoms, n_channels, n_times_atom = problem.start.shape

    def callback(encoder: object, objective: list[float]) -> None:
        if objective:
            D = encoder.D_hat
            if D.ndim == 2:
                D = D[:, :n_channels, None] * D[:, None, n_channels:]
            record(D, encoder.get_z_hat())

    learn_d_z_multi(
        problem.X,
        n_atoms,
        n_times_atom,
        D_init=np.hstack(factor(problem.start)) if problem.rank1 else problem.start,
        reg=problem.penalty,
        lmbd_max="fixed",
        rank1=problem.rank1,
        uv_constraint="separate" if problem.rank1 else "auto",
        solver_z="lgcd",
        solver_z_kwargs={"tol": 1e-3, "max_iter": 100_000},
        solver_d="alternate_adaptive" if problem.rank1 else "fista",
        solver_d_kwargs={"max_iter": 300},
        n_iter=n_iter,
        eps=1e-4,
        raise_on_increase=False,
        callback=callback,
        random_state=0,
        verbose=0,
    )


def sporco(problem: Problem, record: Recorder, n_iter: int = 2000) -> None:
    """Run ADMM on the code and PGM on the atoms.

    sporco's convolution is circular. The coefficients that would wrap around are
    dropped before scoring.
    """
    from sporco.dictlrn.cbpdndl import ConvBPDNDictLearn

    n_segments, n_channels, n_times = problem.X.shape
    n_atoms, _, n_times_atom = problem.start.shape
    X, start = problem.X.transpose(2, 1, 0), problem.start.transpose(2, 1, 0)
    if n_channels == 1:
        X, start = X[:, 0], start[:, 0]

    def callback(solver: ConvBPDNDictLearn) -> None:
        D = solver.getdict().reshape(n_times_atom, n_channels, n_atoms)
        code = solver.getcoef().reshape(n_times, n_segments, n_atoms)
        record(
            D.transpose(2, 1, 0), code[: n_times - n_times_atom + 1].transpose(1, 2, 0)
        )

    options = ConvBPDNDictLearn.Options(
        {
            "MaxMainIter": n_iter,
            "Callback": callback,
            "CBPDN": {"NonNegCoef": True, "AutoRho": {"Enabled": True}},
            "CCMOD": {"Backtrack": _backtracking()},
        },
        dmethod="pgm",
    )
    ConvBPDNDictLearn(
        start, X, problem.penalty, options, dmethod="pgm", dimK=1, dimN=1
    ).solve()


def _backtracking() -> object:
    from sporco.pgm.backtrack import BacktrackStandard

    return BacktrackStandard()


def main(peer: str, problem_path: str, trace_path: str, budget: str) -> None:
    """Warm the peer up, then run it on one thread."""
    warnings.simplefilter("ignore")
    run = {"alphacsc": alphacsc, "sporco": sporco}[peer]
    problem = Problem.load(Path(problem_path))
    X = problem.X[:1, :, : 3 * problem.start.shape[2]]
    sliver = Problem(X / X.std(), problem.start[:2], 1.0, problem.rank1)
    # alphacsc compiles for any size; sporco plans its FFTs for the exact one.
    warm_up = sliver if peer == "alphacsc" else problem
    with threadpool_limits(1):
        run(warm_up, Recorder(warm_up, np.inf), n_iter=2)
        record = Recorder(problem, float(budget))
        with suppress(OutOfTimeError):
            run(problem, record)
    trace = {
        "times": record.times,
        "objective": record.objective,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
    Path(trace_path).write_text(json.dumps(trace))


if __name__ == "__main__":
    main(*sys.argv[1:])
