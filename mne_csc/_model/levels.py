"""The levels that events are judged by: fixed by a fit, and measured anew on request.

An event depends on the data around it and on the atoms, and on nothing else that is
handed over with it. The one exception is a gross difference in gain.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import mne

from .._recording import Recording, warn_once
from .._space import MIN_ATOM_LENGTHS, has_enough_data, power_profile, read_evenly
from ..core._internal import (
    single_threaded_blas,
)
from .detection import Detector
from .model import Model
from .version_2 import is_data_of_old_fit, measured_anew

_OTHER_UNITS = 300.0  # a gain that no difference between recordings explains


def detector_for(model: Model, recording: Recording, rescale: bool = True) -> Detector:
    """Return the fit's detector, corrected for a gross gain if that may be done."""
    detector, length = model.detector, recording.n_times_atom
    with single_threaded_blas():
        if is_data_of_old_fit(model.learned, recording):
            return measured_anew(detector, recording)
        gain = detector.space.gain(recording)
    enough_data = has_enough_data(recording.n_samples, length)
    size = f"This recording is {gain.value:.3g} times as large as"
    if gain.value > _OTHER_UNITS or (enough_data and gain.value < 1 / _OTHER_UNITS):
        warn_once(
            "gain",
            f"{size} the one that the atoms were fitted to, so it seems to be in other "
            "units. Its events or their sizes will be wrong. Give both MNE's units: V, "
            "T and T/m.",
        )
    # An average is quiet by design.
    if not detector.is_misled_by(gain) or isinstance(recording.inst, mne.Evoked):
        return detector
    # A few seconds may well be all artifact.
    correct = rescale and enough_data
    warn_once(
        "gain",
        f"{size} the one that the atoms were fitted or adapted to, at nearly all "
        f"frequencies and places. That gain {'is' if correct else 'is not'} corrected. "
        "If it is of another subject or session, call atoms.adapt once on all of "
        "their data, and encode each part with the result.",
    )
    return detector.over(gain.value) if correct else detector


def adapted(detector: Detector, recordings: Sequence[Recording]) -> Detector:
    """Return the detector with the gain and the noise levels of some recordings."""
    length, sfreq = detector.dictionary.n_times_atom, recordings[0].inst.info["sfreq"]
    sample = read_evenly(recordings)
    if not has_enough_data(n_samples := len(sample.data), length):
        needed = MIN_ATOM_LENGTHS * length / sfreq
        raise ValueError(
            f"{n_samples / sfreq:.3g} s of clean data are too few to measure noise. "
            f"Give adapt at least {needed:.3g} s, in a list if need be."
        )
    with single_threaded_blas():
        gain = detector.space.gain_of(sample, length).value
        detector = detector.over(gain)
        whitened = detector.space.linear.transform(sample)
        space = replace(detector.space, profile=power_profile(whitened, length))
        return replace(detector, space=space).adapted_to(sample)
