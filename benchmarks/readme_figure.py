"""Make the figure of real EEG atoms that opens the README."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from cases.quality import learn
from cases.recordings import read_eegbci

from .figures import save_figures


def eeg_atoms() -> Figure:
    """Show the 12 strongest of 20 atoms of three uncleaned runs."""
    atoms = learn(read_eegbci(1, (3, 7, 11)), 20, 0.5, rng=0)
    figure, axes = plt.subplots(3, 8, figsize=(11, 4), width_ratios=[1, 1.8] * 4)
    atoms.plot(np.arange(12), axes=axes, show=False)
    return figure


if __name__ == "__main__":
    save_figures(eeg_atoms)
