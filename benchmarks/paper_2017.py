"""Figs. 3 and 5 of Jas et al. 2017: python -m benchmarks.paper_2017 [FIGURE ...]."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from tensorpac import Pac

from cases import trials
from cases.quality import coupling, learn, with_bursts
from cases.recordings import read_lfp
from mne_csc import core

from .figures import save_figures

NOISES = {"Gaussian": 2.0, "alpha = 1.2": 1.2}
SEEDS = range(5)
GAMMA = (60, 100)


def _fits(X: np.ndarray, alpha: float) -> list[tuple[float, np.ndarray]]:
    """Return the loss and the waveforms of each seed, the best first."""
    epochs, truth = trials.as_epochs(X), trials.triangle_and_square()
    found = [learn(epochs, 2, 0.5, alpha=alpha, rng=seed).waveforms for seed in SEEDS]
    losses = [core.recovery_loss(w, truth, ignore_shifts=True) for w in found]
    return [(losses[i], found[i]) for i in np.argsort(losses)]


def corruption() -> Figure:
    """Fig. 3: atoms with 0, 10 and 20% of corrupted trials, and other artifacts."""
    figure, axes = plt.subplots(2, 3, figsize=(10, 4.2), sharex=True, sharey=True)
    for share, column in zip((0, 0.1, 0.2), axes.T, strict=True):
        X = trials.corrupted_trials("trials", 1, share=share)[0]
        for (name, alpha), cell in zip(NOISES.items(), column, strict=True):
            loss, waveforms = _fits(X, alpha)[len(SEEDS) // 2]
            cell.plot(waveforms.T)
            cell.set_title(f"{name}, {share:.0%} corrupted: loss {loss:.3f}")
    figure.supxlabel("Sample", fontsize=9)
    for artifact in trials.ARTIFACTS:
        medians = [
            _fits(trials.corrupted_trials(artifact, n)[0], alpha)[len(SEEDS) // 2][0]
            for n in (1, 8)
            for alpha in NOISES.values()
        ]
        print(f"| {artifact} | {' | '.join(f'{m:.3f}' for m in medians)} |", flush=True)
    return figure


def lfp() -> Figure:
    """Fig. 5: theta-gamma coupling in an LFP with bursts of artifact."""
    clean = read_lfp("lfpHG")
    dirty = with_bursts(clean)
    figure, axes = plt.subplot_mosaic(
        "tttt;abcp", figsize=(10, 4.8), height_ratios=[1, 1.6]
    )
    axes["t"].plot(
        dirty.times[:10_000], 1e3 * dirty.get_data()[0, :10_000], "k", lw=0.4
    )
    axes["t"].set(xlabel="Time (s)", ylabel="mV", title="The LFP with added bursts")
    fits = {"Clean, default fit": (clean, {})} | {
        f"Bursts, {name}": (dirty, {"alpha": alpha, "init": "chunk"})
        for name, alpha in NOISES.items()
    }
    for key, (name, (raw, options)) in zip("abc", fits.items(), strict=True):
        each_seed = (learn(raw, 3, 0.3, rng=seed, **options) for seed in SEEDS)
        # A waveform peaks upwards, and its pattern has the sign of the recording.
        found = [atoms.waveforms * np.sign(atoms.patterns) for atoms in each_seed]
        scores = [[coupling(waveform, GAMMA)[0] for waveform in each] for each in found]
        print(
            f"{name}: coupling {np.round([max(s, default=0) for s in scores], 2)}",
            flush=True,
        )
        for k, waveform in enumerate(found[0]):
            axes[key].plot(np.arange(300) / 1000, waveform - 2 * k, linewidth=0.9)
        if len(found[0]) == 0:
            axes[key].text(0.15, 0.5, "No atom", ha="center")
        axes[key].set(title=name, xlabel="Time (s)", xlim=(0, 0.3), yticks=[])

    phases, amplitudes = np.arange(3, 17), np.arange(30, 181, 10)
    pac = Pac(
        (2, 0, 0),
        phases[:, None] + [-1, 1],
        amplitudes[:, None] + [-12, 12],
        verbose=False,
    )
    index = pac.filterfit(1000, clean.get_data().reshape(10, -1), n_jobs=1).mean(axis=2)
    row, column = np.unravel_index(index.argmax(), index.shape)
    print(f"The comodulogram peaks at {phases[column]} Hz and {amplitudes[row]} Hz.")
    image = axes["p"].pcolormesh(phases, amplitudes, index)
    figure.colorbar(image, label="Modulation index")
    axes["p"].set(
        title="Clean, tensorpac", xlabel="Phase (Hz)", ylabel="Amplitude (Hz)"
    )
    return figure


if __name__ == "__main__":
    save_figures(corruption, lfp)
