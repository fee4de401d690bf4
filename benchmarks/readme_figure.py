"""Make the figure of real EEG atoms that opens the README."""

from __future__ import annotations

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from cases.discovery import read
from cases.quality import learn

from .figures import save_figures

_ALPHA = "label == 'brain' and 8 <= peak_frequency <= 14"
_BETA = "label == 'brain' and 18 <= peak_frequency <= 30"
_CENTRAL = f"{_ALPHA} and peak_channel.str.match('(FC|C|CP)[{{}}]$')"
# What to show, the atoms that could be it, and the measure by which one is chosen.
_WANTED = {
    "Blink": ("label == 'eye' and peak_channel.str.match('Fp')", "snr"),
    "Saccade": ("label == 'eye' and peak_channel.str.match('A?F[78]')", "snr"),
    "Heartbeat": ("label == 'heart'", "snr"),
    "Muscle": ("label == 'muscle' and kind != 'transient'", "explained_variance"),
    "Left mu": (_CENTRAL.format("135"), "harmonic_ratio_low"),
    "Right mu": (_CENTRAL.format("246"), "harmonic_ratio_low"),
    "Alpha": (f"{_ALPHA} and peak_channel.str.match('O')", "snr"),
    "Beta": (f"{_BETA} and peak_channel.str.match('FC|C')", "explained_variance"),
}


def choose(table: pd.DataFrame) -> list[int]:
    """Return an atom for each thing that is wanted."""
    picks = []
    for name, (query, measure) in _WANTED.items():
        candidates = table.query(query)[measure].dropna()
        if candidates.empty:
            raise SystemExit(f"The fit has no atom for {name!r}: {query}")
        picks.append(candidates.idxmax())
    return picks


def eeg_atoms() -> Figure:
    """Show four artifacts of uncleaned EEG, and under them four rhythms."""
    raw = read(1)
    atoms = learn(raw, "auto", rng=0)
    shapes = atoms.compute_shapes(raw, rng=0).to_data_frame()
    picks = choose(atoms.to_data_frame().join(shapes["harmonic_ratio_low"]))
    figure, axes = plt.subplots(2, 8, figsize=(12, 3.1), width_ratios=[1, 1.9] * 4)
    atoms.plot(picks, axes=axes, show=False)
    return figure


if __name__ == "__main__":
    save_figures(eeg_atoms)
