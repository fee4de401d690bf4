"""One row of facts for each atom."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._model import Model
from .morphology import peak_trough_sharpness, rise_decay_symmetry


def describe(model: Model) -> str:
    """Say in a line what the atoms are."""
    return (
        f"{len(model)} {'rank-1' if model.rank1 else 'full-rank'} atoms of "
        f"{model.n_times_atom / model.sfreq:.3g} s, "
        f"{len(model.ch_names)} channels at {model.sfreq:g} Hz"
    )


def summarise(model: Model) -> dict[str, Any]:
    """Return the columns of the summary table."""
    columns = {
        "atom": np.arange(len(model)),
        "peak_channel": np.array(model.ch_names, object)[model.peak_channels],
        "peak_frequency": model.peak_frequencies,
        "rate": model.rates,
        "explained_variance": model.explained_variance,
    }
    if model.stability is not None:
        columns["stability"] = model.stability
    waveforms = model.waveforms
    return columns | {
        "label": np.array(model.labels, object),
        "count": model.n_events,
        "snr": model.snr,
        "threshold": model.thresholds,
        "rise_decay_symmetry": np.array([rise_decay_symmetry(w) for w in waveforms]),
        "peak_trough_sharpness": np.array(
            [peak_trough_sharpness(w) for w in waveforms]
        ),
    }
