"""One row of facts for each atom."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._model import Model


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
        "peak_channel": [model.ch_names[i] for i in model.peak_channels],
        "peak_frequency": model.peak_frequencies,
        "rate": model.rates,
        "explained_variance": model.explained_variance,
    }
    if model.stability is not None:
        columns["stability"] = model.stability
    return columns
