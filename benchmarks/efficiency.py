"""Time whole calls, beside ICA where it compares. Arguments name the measures.

Both sides of a comparison get one thread, are timed by their CPU time and take turns.
Only `threads` and `startup` use wall time. Run nothing else meanwhile.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

import mne
import numpy as np

from cases import trials
from cases.quality import learn
from mne_csc import core
from mne_csc.simulation import simulate_recording

from .clock import timed_in_turns
from .ours import seconds_per_iteration, timed
from .peers import ONE_THREAD, peer_trace, weighted_peer
from .workloads import SUBJECTS, WORKLOADS, meg_epochs, six_minutes, wide_band

Row = tuple[str, float, str]  # what is measured, its figure, and what lies behind it

SQUARE = 2048
SMALL_FIT = """
import mne, numpy, mne_csc
data = numpy.random.default_rng(0).laplace(size=(8, 5000))
raw = mne.io.RawArray(data, mne.create_info(8, 100, "eeg"), verbose=False)
mne_csc.learn_atoms(raw, 2, rng=0, verbose=False)
"""


def ica(subject: int, repeats: int) -> Iterator[Row]:
    """Compare 20 atoms with 20 components, at the recorded rate."""
    yield from _beside_ica(six_minutes(subject), 20, (0.5,), repeats)


def ica_1khz(subject: int, repeats: int) -> Iterator[Row]:
    """Compare 20 atoms with 20 components, on the same data resampled to 1 kHz."""
    yield from _beside_ica(six_minutes(subject, 1000), 20, (0.5, 1.0), repeats)


def ica_wide(subject: int, repeats: int) -> Iterator[Row]:
    """Compare at 1 kHz, with simulated noise above the band that was recorded."""
    yield from _beside_ica(wide_band(subject), 20, (0.5,), repeats)


def ica_meg(subject: int, repeats: int) -> Iterator[Row]:
    """Compare on six minutes of simulated 306-channel MEG. The subject is its seed."""
    raw = simulate_recording("meg", 360, sfreq=160, rng=subject).raw
    yield from _beside_ica(raw.pick("meg").filter(1, None), 20, (0.5,), repeats)


def auto(subject: int, repeats: int) -> Iterator[Row]:
    """Compare every atom that the data supports with an ICA of full rank."""
    yield from _beside_ica(six_minutes(subject), "auto", (0.5,), repeats)


def _beside_ica(
    raw: mne.io.BaseRaw, n_atoms: int | str, durations: tuple[float, ...], repeats: int
) -> Iterator[Row]:
    # The average reference takes one from the rank.
    n_components = len(raw.ch_names) - 1 if n_atoms == "auto" else n_atoms
    fits = [_Fit(raw, n_atoms, duration) for duration in durations]
    *ours, theirs = timed_in_turns(
        *fits, partial(_fit_ica, raw, n_components), repeats=repeats
    )
    for fit, seconds in zip(fits, ours, strict=True):
        detail = f"{fit.n_found} atoms in {seconds:.1f} s, ICA in {theirs:.1f} s"
        yield f"{fit.duration:g} s atoms, time over ICA's", seconds / theirs, detail


def atoms(subject: int, repeats: int) -> Iterator[Row]:
    """Time fits of 20, 40 and 60 atoms."""
    raw = six_minutes(subject)
    fits = [_Fit(raw, n_atoms, 0.5) for n_atoms in (20, 40, 60)]
    for fit, seconds in zip(fits, timed_in_turns(*fits, repeats=repeats), strict=True):
        yield f"n_atoms={fit.n_atoms}, seconds", seconds, f"{fit.n_found} atoms"


def encode(subject: int, repeats: int) -> Iterator[Row]:
    """Time the search for the events of 20 atoms, as a multiple of real time."""
    for sfreq in (160, 1000):
        raw = six_minutes(subject, sfreq)
        seconds = timed(partial(learn(raw, 20, rng=0).encode, raw), repeats)
        yield f"{sfreq} Hz, times real time", raw.duration / seconds, f"{seconds:.2f} s"


def threads(subject: int, repeats: int) -> Iterator[Row]:
    """Compare the default fit on two threads with that on one, by their wall times."""
    raw = six_minutes(subject)
    fits = (partial(learn, raw, 20, rng=0, n_jobs=n) for n in (1, 2))
    one, two = timed_in_turns(*fits, repeats=repeats, clock=time.perf_counter)
    yield "two threads, times as fast", one / two, f"{one:.2f} s and {two:.2f} s"


class _Fit:
    """A fit to time. It may find fewer atoms than it was asked for."""

    def __init__(
        self, raw: mne.io.BaseRaw, n_atoms: int | str, duration: float
    ) -> None:
        self.raw, self.n_atoms, self.duration, self.n_found = raw, n_atoms, duration, 0

    def __call__(self) -> None:
        self.n_found = len(learn(self.raw, self.n_atoms, self.duration, rng=0))


def _fit_ica(raw: mne.io.BaseRaw, n_components: int) -> None:
    mne.preprocessing.ICA(n_components, method="picard", random_state=0).fit(raw)


def over_subjects(
    measure: Callable[[int, int], Iterator[Row]], subjects: list[int], repeats: int
) -> None:
    """Print each subject's figures, and then their medians and ranges."""
    sliver = six_minutes(subjects[0]).crop(0, 30)
    learn(sliver, 5, rng=0).encode(sliver)  # compiles
    _fit_ica(sliver, 5)  # imports
    figures: dict[str, list[float]] = {}
    for subject in subjects:
        for name, figure, detail in measure(subject, repeats):
            figures.setdefault(name, []).append(figure)
            print(f"  subject {subject}, {name}: {figure:.2f} ({detail})", flush=True)
    for name, values in figures.items():
        low, median, high = np.quantile(values, [0, 0.5, 1])
        print(f"{measure.__name__}: {name}: {median:.2f} ({low:.2f} to {high:.2f})")


def floor() -> str:
    """Compare a meg iteration with its projection and correlation at sgemm's rate."""
    problem = WORKLOADS["meg"]()
    n_segments, n_channels, n_times = problem.X.shape
    n_atoms, _, length = problem.start.shape
    terms = n_channels * n_times + length * (n_times - length + 1)
    square = np.random.default_rng(0).random((SQUARE, SQUARE), np.float32)
    rate = 2 * SQUARE**3 / timed(lambda: square @ square, 9)
    least = 2 * n_segments * n_atoms * terms / rate
    seconds = seconds_per_iteration(problem, 40)
    return (
        f"{1e3 * seconds:.1f} ms per iteration, {seconds / least:.2f} times the "
        f"{1e3 * least:.1f} ms of its flops at {rate / 1e9:.0f} GFLOP/s"
    )


def startup() -> str:
    """Time a small fit in a new process, with an empty cache and then a full one.

    This is wall time, as it includes waiting for the disk.
    """
    command, seconds = [sys.executable, "-W", "ignore", "-c", SMALL_FIT], []
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | ONE_THREAD | {"NUMBA_CACHE_DIR": cache}
        for _ in range(4):
            start = time.perf_counter()
            subprocess.run(command, check=True, env=environment)
            seconds.append(time.perf_counter() - start)
    return f"{seconds[0]:.1f} s the first time, then {np.median(seconds[1:]):.1f} s"


def default_fit() -> str:
    """Compare the whole default call on the 2018 problem with an alphacsc iteration."""
    epochs = meg_epochs()
    seconds = timed(lambda: learn(epochs, 40, 1.0, rng=0))
    times = peer_trace("alphacsc", WORKLOADS["meg"]()).times
    theirs = times[-1] / len(times)
    return f"{seconds:.1f} s, {seconds / theirs:.3f} of an iteration of {theirs:.0f} s"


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


ON_SUBJECTS = (ica, ica_1khz, ica_wide, ica_meg, atoms, auto, encode, threads)
ON_WORKLOADS = (floor, startup, default_fit, robust_iteration, robust_fit)


def main() -> None:
    """Run the measures that are named, or all."""
    measures = {each.__name__: each for each in (*ON_SUBJECTS, *ON_WORKLOADS)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", help=", ".join(measures))
    parser.add_argument(
        "--subjects", nargs="+", type=int, choices=SUBJECTS, default=SUBJECTS[:5]
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs for each median")
    options = parser.parse_args()
    if unknown := set(options.measures) - set(measures):
        parser.error(f"{sorted(unknown)} are not among {list(measures)}")
    mne.set_log_level("error")
    for name in options.measures or measures:
        if measures[name] in ON_SUBJECTS:
            over_subjects(measures[name], options.subjects, options.repeats)
        else:
            print(f"{name}: {measures[name]()}", flush=True)


if __name__ == "__main__":
    main()
