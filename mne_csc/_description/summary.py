"""One row of facts for each atom."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._logging import listed
from .._model import Model
from .morphology import measure_morphology


def describe(model: Model) -> str:
    """Say in a line what the atoms are, and what the user has corrected."""
    facts = (
        f"{len(model)} {'rank-1' if model.rank1 else 'full-rank'} atoms of "
        f"{model.n_times_atom / model.sfreq:.3g} s, "
        f"{len(model.ch_names)} channels at {model.sfreq:g} Hz"
    )
    names, each = model.names, list(enumerate(model.shown_corrections))
    changes = {
        "named": [names[k] for k, c in each if c.name],
        "relabelled": [f"{names[k]} as {c.label}" for k, c in each if c.label],
        "thresholds": [f"{names[k]} {c.threshold:.3g}" for k, c in each if c.threshold],
        "excluded": [names[k] for k in model.excluded],
    }
    told = [f"{what}: {listed(which)}" for what, which in changes.items() if which]
    return "; ".join([facts, *told])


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
    return columns | {
        "label": np.array(model.labels, object),
        "count": model.n_events,
        "snr": model.snr,
        "threshold": model.thresholds,
        **vars(measure_morphology(model.waveforms)),
        "name": np.array(model.names, object),
        "excluded": np.isin(np.arange(len(model)), model.excluded),
        "kind": np.array(model.kinds, object),
        "polarity": model.polarities,
    }
