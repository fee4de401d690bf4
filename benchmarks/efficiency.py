"""How well the machine is used: python -m benchmarks.efficiency [MEASURE ...]."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from cases import trials
from cases.quality import learn
from cases.recordings import read_eegbci
from mne_csc import core

from .ours import seconds_per_iteration, timed
from .peers import peer_trace, weighted_peer
from .workloads import WORKLOADS, meg_epochs

SQUARE = 2048
SMALL_FIT = """
import mne, numpy, mne_csc
data = numpy.random.default_rng(0).laplace(size=(8, 5000))
raw = mne.io.RawArray(data, mne.create_info(8, 100, "eeg"), verbose=False)
mne_csc.learn_atoms(raw, 2, rng=0, verbose=False)
"""


def floor() -> str:
    """Compare a meg iteration with its projection and correlation at sgemm's rate."""
    problem = WORKLOADS["meg"]()
    n_segments, n_channels, n_times = problem.X.shape
    n_atoms, _, length = problem.start.shape
    terms = n_channels * n_times + length * (n_times - length + 1)
    rate = 2 * SQUARE**3 / _sgemm_seconds(1)
    least = 2 * n_segments * n_atoms * terms / rate
    seconds = seconds_per_iteration(problem, 40)
    return (
        f"{1e3 * seconds:.1f} ms per iteration, {seconds / least:.2f} times the "
        f"{1e3 * least:.1f} ms of its flops at {rate / 1e9:.0f} GFLOP/s"
    )


def threads() -> str:
    """Compare two threads with one on meg, on four times its data, and on sgemm."""
    meg, figures = WORKLOADS["meg"](), []
    for copies in (1, 4):
        X = np.tile(meg.X.astype(np.float32), (copies, 1, 1))
        for data in (X, np.hstack(X)[None]):
            problem = replace(meg, X=data)
            gain = _gain(lambda n, p=problem: seconds_per_iteration(p, 10, n_jobs=n))
            figures.append(f"{gain} on {len(data)} x {data.shape[2]} samples")
    figures.append(f"{_gain(_sgemm_seconds)} for sgemm itself")
    return "\n  ".join(figures)


def _gain(seconds: Callable[[int], float]) -> str:
    """Return the median and quartiles of one thread's time over that of two."""
    ratios = [seconds(1) / seconds(2) for _ in range(15)]
    return "{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(ratios, [0.5, 0.25, 0.75]))


def _sgemm_seconds(n_threads: int) -> float:
    square = np.random.default_rng(0).random((SQUARE, SQUARE), np.float32)
    with threadpool_limits(n_threads):
        return timed(lambda: square @ square, 9)


def startup() -> str:
    """Time a small fit in a new process, with an empty cache and then a full one."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}

        def run() -> None:
            command = [sys.executable, "-W", "ignore", "-c", SMALL_FIT]
            subprocess.run(command, check=True, env=environment)

        return f"{timed(run, 1):.1f} s the first time, then {timed(run):.1f} s"


def default_fit() -> str:
    """Compare the whole default call on the 2018 problem with an alphacsc iteration."""
    epochs = meg_epochs()
    seconds = timed(lambda: learn(epochs, 40, 1.0, rng=0))
    times = peer_trace("alphacsc", WORKLOADS["meg"]()).times
    theirs = times[-1] / len(times)
    return f"{seconds:.1f} s, {seconds / theirs:.3f} of an iteration of {theirs:.0f} s"


def ica() -> str:
    """Compare a default fit of six minutes of real EEG with Picard ICA."""
    raw = mne.concatenate_raws(read_eegbci(1, (3, 7, 11)))
    model = mne.preprocessing.ICA(20, method="picard", random_state=0, verbose="error")
    seconds = timed(lambda: learn(raw, 20, rng=0), 5)
    theirs = timed(lambda: model.copy().fit(raw, verbose="error"), 5)
    return f"{seconds:.2f} s, against {theirs:.2f} s for ICA"


def robust_iteration() -> str:
    """Compare an alpha-stable iteration with a Gaussian one."""
    ratios = []
    for name in ("eeg", "uni", "meg"):
        problem = WORKLOADS[name]()
        stable, gaussian = (seconds_per_iteration(problem, alpha=a) for a in (1.2, 2))
        ratios.append(f"{stable / gaussian:.1f} times on {name}")
    return ", ".join(ratios)


def robust_fit() -> str:
    """Compare an alpha-stable fit of corrupted trials with learn_d_z_weighted."""
    X = trials.corrupted_trials("trials", 1)[0]
    epochs, truth = trials.as_epochs(X), trials.triangle_and_square()

    def fit() -> np.ndarray:
        return learn(epochs, 2, 0.5, alpha=1.2, rng=0).waveforms

    waveforms, theirs = weighted_peer(X[:, 0], 0)
    losses = [
        core.recovery_loss(w, truth, ignore_shifts=True) for w in (fit(), waveforms)
    ]
    seconds = timed(fit)
    return (
        f"a loss of {losses[0]:.3f} in {seconds:.2f} s, against {losses[1]:.2f} in "
        f"{theirs:.0f} s: {theirs / seconds:.0f} times as fast"
    )


MEASURES = (floor, threads, startup, default_fit, ica, robust_iteration, robust_fit)

if __name__ == "__main__":
    for measure in MEASURES:
        if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"{measure.__name__}: {measure()}", flush=True)
