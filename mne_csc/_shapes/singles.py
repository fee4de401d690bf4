"""An atom's single events as Epochs, with their own measures."""

from __future__ import annotations

import mne
import numpy as np

from .._description import measure_morphology
from .._logging import quietly
from .._optional import require
from ..core._internal import quoted
from .measure import MeasuredShapes


def single_epochs(shapes: MeasuredShapes, k: int) -> mne.EpochsArray:
    """Return the events that are whole and have a condition, on the peak channel."""
    model, singles = shapes.model, shapes.singles[k]
    rows = singles.whole
    if len(rows) == 0:
        raise ValueError(
            f"{quoted(model.names[k])} has no whole event in these conditions, and MNE "
            "cannot hold Epochs without one. See the count in to_data_frame()."
        )
    waveforms, size = singles.waveforms[rows].astype(float), singles.size
    condition, names = singles.member[:, rows].argmax(axis=0), shapes.conditions
    scores = singles.motifs.scores
    columns = {
        "condition": [names[i] for i in condition],
        **{name: values[rows] for name, values in singles.events.columns.items()},
        "height": abs(size) * np.ptp(waveforms, axis=1),
        **vars(measure_morphology(waveforms, singles.around)),
        **{f"motif_{i + 1}": column for i, column in enumerate(scores.T)},
    }
    samples = shapes.first_samp + singles.events.position[rows]
    channel = model.peak_channels[k]
    kind = mne.channel_type(model.info, channel)
    with quietly():
        return mne.EpochsArray(
            size * waveforms[:, None],
            mne.create_info([model.ch_names[channel]], model.sfreq, kind),
            np.c_[samples, np.zeros_like(samples), condition + 1],
            tmin=-model.peaks[k] / model.sfreq,
            event_id={str(names[i]): int(i) + 1 for i in np.unique(condition)},
            metadata=require("pandas", "pandas").DataFrame(columns),
        )
