"""Make the figure of real EEG atoms that opens the README."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from cases.discovery import read
from cases.quality import learn

from .figures import save_figures


def eeg_atoms() -> Figure:
    """Show the first eye, heart and muscle atoms of uncleaned EEG, and brain atoms."""
    atoms = learn(read(1), "auto", rng=0)
    labels = np.array(atoms.labels)
    artifacts = [
        np.flatnonzero(labels == name)[:1] for name in ("eye", "heart", "muscle")
    ]
    picks = np.concatenate([*artifacts, np.flatnonzero(labels == "brain")])[:8]
    figure, axes = plt.subplots(2, 8, figsize=(12, 3.1), width_ratios=[1, 1.9] * 4)
    atoms.plot(picks, axes=axes, show=False)
    return figure


if __name__ == "__main__":
    save_figures(eeg_atoms)
