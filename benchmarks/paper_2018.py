"""Figs. 1 to 3 of Dupré la Tour et al. 2018. Arguments name the figures."""

from __future__ import annotations

import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from cases import trials
from cases.problem import make_problem
from mne_csc import core
from mne_csc.core._signals import as_signals
from mne_csc.core._statistics import compute_statistics
from mne_csc.core._update import update_dictionary
from mne_csc.core.published import _projected_gradient

from . import ours
from .figures import save_figures
from .peers import Trace, peer_trace
from .workloads import FIG1_FRACTIONS, FIG1_MODELS, fig1_problem, meg_epochs

SOLVERS = ("working-set", "lgcd", "lbfgs")
COLOURS = {name: f"C{i}" for i, name in enumerate([*SOLVERS, "alphacsc", "sporco"])}
PRECISION = 1e-3


def _traces(model: str, fraction: float) -> dict[str, Trace]:
    """Return each solver's distance from its own last objective, over its decrease."""
    problem = fig1_problem(model, fraction)
    traces = {solver: ours.trace(problem, solver, 15) for solver in SOLVERS}
    for peer in ["alphacsc"] if model == "rank-1" else ["alphacsc", "sporco"]:
        traces[peer] = peer_trace(peer, problem, 60)
    relative = {}
    for name, trace in traces.items():
        best = trace.objective.min()
        decrease = problem.empty_objective - best
        relative[name] = Trace(trace.times, (trace.objective - best) / decrease)
        seconds = relative[name].time_to(PRECISION)
        share = decrease / problem.empty_objective
        print(f"{model} {fraction} {name}: {seconds:.3f} s, decrease {share:.4f}")
    return relative


def convergence() -> Figure:
    """Fig. 1: convergence at 0.1 lambda_max, and time to precision over lambda."""
    figure, axes = plt.subplots(2, 3, figsize=(10, 5.6), sharey="row")
    for model, (curves, bars) in zip(FIG1_MODELS, axes.T, strict=True):
        results = {fraction: _traces(model, fraction) for fraction in FIG1_FRACTIONS}
        for i, (name, trace) in enumerate(results[0.1].items()):
            style = {"color": COLOURS[name], "label": name}
            curves.loglog(trace.times, np.maximum(trace.objective, 1e-9), **style)
            seconds = [traces[name].time_to(PRECISION) for traces in results.values()]
            bars.bar(np.arange(3) + 0.16 * (i - 2), seconds, 0.15, log=True, **style)
        curves.set(title=model, xlabel="Time (s)", ylim=(1e-5, 1))
        bars.set_xticks(range(3), map(str, FIG1_FRACTIONS))
        bars.set_xlabel(r"$\lambda / \lambda_{max}$")
    axes[0, 0].set_ylabel("Share of the decrease still to come")
    axes[1, 0].set_ylabel(f"Time to a precision of {PRECISION:g} (s)")
    figure.legend(
        *axes[1, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5
    )
    return figure


def channels() -> Figure:
    """Fig. 2: the time of each step, from 1 to 204 channels."""
    X, counts = meg_epochs()[:30].get_data(), [1, 3, 8, 20, 50, 100, 204]
    seconds: dict[tuple[str, str], list[float]] = {}
    for n_channels in counts:
        problem = make_problem(
            X[:, np.arange(n_channels) * 204 // n_channels], 8, 150, 0.1
        )
        atoms = ours.start_of(problem)
        encode = partial(core.encode, problem.X, atoms, problem.penalty, tol=1e-3)
        summarise = partial(
            compute_statistics, as_signals(problem.X, n_channels, 150), encode()
        )
        steps = {
            ("Z-step", "working-set"): encode,
            ("Z-step", "lgcd"): partial(encode, solver="lgcd"),
            (r"$\Phi$ and $\Psi$", "working-set"): summarise,
            ("D-step", "working-set"): partial(update_dictionary, summarise(), atoms),
            ("D-step", "lgcd"): partial(_projected_gradient.update, summarise(), atoms),
        }
        for key, step in steps.items():
            seconds.setdefault(key, []).append(1e3 * ours.timed(step, 7))
    figure, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True)
    panels = dict(zip(dict.fromkeys(step for step, _ in seconds), axes, strict=True))
    for (step, solver), times in seconds.items():
        print(f"{step} {solver}: {times[0]:.2f} ms to {times[-1]:.2f} ms")
        panels[step].loglog(counts, times, "o-", color=COLOURS[solver], label=solver)
        panels[step].set(title=step, xlabel="Channels")
    axes[0].set_ylabel("Time (ms)")
    axes[0].legend()
    return figure


def recovery() -> Figure:
    """Fig. 3: the recovery loss over noise, for several numbers of channels."""
    variances = np.logspace(-4, 0, 5)
    figure, axes = plt.subplots(figsize=(5.5, 3.4))
    for n_channels in (1, 5, 25, 50):
        losses = [trials.best_recovery(n_channels, variance) for variance in variances]
        print(f"{n_channels} channels: {np.round(losses, 4)}", flush=True)
        axes.loglog(variances, losses, "o-", label=f"P = {n_channels}")
    axes.set(xlabel="Noise variance", ylabel="Loss, shifts ignored")
    axes.legend()
    return figure


if __name__ == "__main__":
    warnings.simplefilter("ignore", core.ConvergenceWarning)
    save_figures(convergence, channels, recovery)
