"""How large a recording's background is, as each atom's filter sees it.

No event depends on this. It tells a user when recordings differ in noise or gain.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core._internal import Floats, Ints, robust_deviation
from .detection import Detector, Encoded
from .model import Model


def chunk_background(detector: Detector, encoded: Encoded) -> tuple[Floats, Ints]:
    """Return each atom's deviation as a coefficient, and the samples behind it."""
    matcher, events, present = detector.matcher, encoded.events, encoded.weights > 0
    events = replace(events, value=events.value / encoded.gain)
    left = detector.background(matcher.sources(encoded.whitened.data), events)
    response = matcher.respond(matcher.whiten(left))[:, : len(matcher)]
    whole = present[: len(response)] & present[events.n_times_atom - 1 :]
    deviation = robust_deviation(response[whole] if whole.any() else response)
    return (encoded.gain * deviation / detector.sensitivity)[None], whole.sum()[None]


def pooled_background(model: Model, deviations: Floats, n_samples: Ints) -> Floats:
    """Average over chunks, in the unit of each shown atom's peak channel."""
    mean = np.exp(np.average(np.log(deviations), axis=0, weights=n_samples + 1))
    peak = np.abs(model.patterns[np.arange(len(model)), model.peak_channels])
    return np.asarray((mean / model.learned.typical)[model.rows] * peak)
