"""Run our solvers on a Problem, on the clock that the peers are timed by."""

from __future__ import annotations

import resource
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from cases.problem import Problem, factor
from mne_csc import core

from .clock import Stopwatch, timed_in_turns
from .peers import ROOT, Trace


class _DoneError(Exception):
    """Raised by a callback to end a fit."""


def start_of(problem: Problem) -> core.Rank1 | core.FullRank:
    """Return the problem's start as a dictionary."""
    if problem.rank1:
        return core.Rank1(*factor(problem.start))
    return core.FullRank(problem.start)


def _score(problem: Problem, fit: core.Fit) -> float:
    return problem.objective(fit.dictionary.to_array(), fit.code.to_dense())


def _run(
    problem: Problem, is_done: Callable[[core.Fit, float], bool], **options: Any
) -> None:
    """Fit, and show `is_done` each iterate and its time, with the clock stopped."""

    def callback(fit: core.Fit) -> None:
        with watch.paused() as seconds:
            if is_done(fit, seconds):
                raise _DoneError

    start, watch = start_of(problem), Stopwatch()
    with suppress(_DoneError):
        core.learn(problem.X, start, problem.penalty, callback=callback, **options)


def time_to(problem: Problem, target: float) -> float:
    """Return the seconds until the independent score reaches the target, or inf."""
    reached = [np.inf]

    def is_done(fit: core.Fit, seconds: float) -> bool:
        if fit.objective[-1] <= target and _score(problem, fit) <= target:
            reached.append(seconds)
        return len(reached) > 1

    _run(problem, is_done, tol=0, max_iter=2000)
    return float(reached[-1])


def trace(problem: Problem, solver: str, budget: float) -> Trace:
    """Return the independent score of each iteration, for up to `budget` seconds."""
    points = []

    def is_done(fit: core.Fit, seconds: float) -> bool:
        points.append((seconds, _score(problem, fit)))
        return seconds > budget

    _run(problem, lambda fit, seconds: True, solver=solver)  # compiles
    _run(problem, is_done, solver=solver, tol=1e-6, max_iter=5000)
    return Trace(*np.array(points).T)


def seconds_per_iteration(problem: Problem, n_iter: int = 20, **options: Any) -> float:
    """Return the median duration of an iteration."""
    times: list[float] = []

    def is_done(fit: core.Fit, seconds: float) -> bool:
        times.append(seconds)
        return len(times) > n_iter

    _run(problem, is_done, max_iter=n_iter + 2, tol=0, **options)
    return float(np.median(np.diff(times)))


def timed(function: Callable[[], object], repeats: int = 3) -> float:
    """Return the median seconds of some calls."""
    return timed_in_turns(function, repeats=repeats)[0]


def peak_mb() -> float:
    """Return this process's own peak resident memory."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage includes the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_new_process(module: str, function: str, *args: object) -> list[float]:
    """Call a function of this folder in a fresh interpreter. It returns numbers."""
    code = f"import sys, benchmarks.{module} as m; print(*m.{function}(*sys.argv[1:]))"
    command = [sys.executable, "-c", code, *map(str, args)]
    output = subprocess.check_output(command, cwd=ROOT, text=True)
    return list(map(float, output.splitlines()[-1].split()))


def fit_saved_problem(path: str) -> tuple[float]:
    """Return the peak memory of reading a problem and fitting it."""
    seconds_per_iteration(Problem.load(Path(path)), 30)
    return (peak_mb(),)
