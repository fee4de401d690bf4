"""Give atoms of format version 2 the events that they gave in the data of their fit.

Those atoms had their levels measured anew in every recording, in the way that is kept
here. In any other data they use the levels that their file holds.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._recording import Recording
from .._space import has_enough_data, read_sample
from ..core._internal import robust_deviation
from .detection import Detector
from .detectors import MatchedDetector
from .model import Learned


def is_data_of_old_fit(learned: Learned, recording: Recording) -> bool:
    """Tell whether these are atoms of version 2, and a recording of their fit."""
    detector, seconds = learned.detector, recording.n_samples / learned.info["sfreq"]
    return (
        isinstance(detector, MatchedDetector)
        and detector.space.profile is None
        and has_enough_data(recording.n_samples, recording.n_times_atom)
        and (len(learned.digests) > 1 or bool(np.isclose(seconds, learned.seconds)))
        and recording.digest() in learned.digests
    )


def measured_anew(detector: Detector, recording: Recording) -> Detector:
    """Repeat the measurement. Its numbers are part of the format, and must stay."""
    sample, matcher = read_sample(recording), detector.matcher
    gain = detector.space.gain_of(sample, recording.n_times_atom)
    detector = detector.over(gain.value)
    traces = matcher.traces(detector.space.transform(sample).data)
    response, energy = matcher.respond(traces), matcher.energies(traces)
    some = slice(None, None, max(len(response) // 4096, 1)), slice(len(matcher))
    noise, energy = robust_deviation(response[:, : len(matcher)]), energy[some]
    usual = np.sort(energy[::4], axis=0)[len(energy[::4]) // 2].astype(float)
    # A steady rhythm's noise was lowered, so that its crests still counted.
    excess = energy / (usual + 1e-30)
    sizes = np.abs(response[some]) / np.sqrt(np.where(excess > 10, excess, 1))
    steadiness = np.clip(np.quantile(sizes, 0.9, axis=0) / (1.645 * noise), 0.5, 1) ** 2
    noise = noise * np.where(matcher.rhythms, steadiness, 1)
    ordinary = np.maximum(usual, noise**2) * np.where(matcher.rhythms, 2, 1)
    return replace(detector, matcher=matcher.at_levels(noise, ordinary))
