"""The levels that events are judged by: fixed by a fit, and measured anew on request.

An event depends on the data around it and on the atoms, and on nothing else that is
handed over with it. The one exception is a gross difference in gain.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from .._recording import Recording, warn_once
from .._space import MIN_ATOM_LENGTHS, has_enough_data, power_profile, read_evenly
from ..core._internal import (
    Code,
    Floats,
    Floats32,
    Ints,
    single_threaded_blas,
    thread_blocks,
    thread_map,
)
from .detector import Detector
from .matcher import Matcher
from .model import Model
from .noise import below_events, calibrated, source_spectra
from .version_2 import is_data_of_old_fit, measured_anew

_OTHER_UNITS = 300.0  # a gain that no difference between recordings explains
_N_LENGTHS = 128  # of an atom, which show the level between its events
_BATCH = 16  # sources that one thread takes
_N_FRAMES = 512  # which give a level to a few percent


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
    # An average is quiet by design, and the plain lasso has one penalty for all data.
    if not (gain.is_gross and detector.tuned) or isinstance(recording.inst, mne.Evoked):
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
    if not has_enough_data(n_samples := sum(r.n_samples for r in recordings), length):
        needed = MIN_ATOM_LENGTHS * length / sfreq
        raise ValueError(
            f"{n_samples / sfreq:.3g} s of clean data are too few to measure noise. "
            f"Give adapt at least {needed:.3g} s, in a list if need be."
        )
    with single_threaded_blas():
        sample = read_evenly(recordings)
        gain = detector.space.gain_of(sample, length).value
        detector = detector.over(gain)
        whitened = detector.space.linear.transform(sample)
        space = replace(detector.space, profile=power_profile(whitened, length))
        detector = replace(detector, space=space)
        if not detector.tuned:
            return detector
        # Frequent events raise the level that they are first sought against.
        whitened, fitted = space.transform(sample), detector.matcher
        own = _measured(fitted, fitted.sources(whitened.data))
        lowered = own.at_levels(np.minimum(own.noise, fitted.noise))
        detector = replace(detector, matcher=lowered)
        return with_levels(detector, whitened.data, len(whitened.data))[0]


def with_levels(
    detector: Detector, data: Floats32, n_ordinary: int, n_threads: int = 1
) -> tuple[Detector, Code]:
    """Measure each atom's noise in what the events leave of the first rows of data.

    Also return the events of all rows, with their snr at the new levels as values.
    """
    old, length = detector.matcher, detector.dictionary.n_times_atom

    def lower(matcher: Matcher, sources: Floats32) -> Matcher:
        return below_events(matcher, old.respond(old.whiten(sources)))

    head = slice(_N_LENGTHS * length)
    lowered = replace(detector, matcher=lower(old, old.sources(data[head])))

    def encode(rows: slice) -> tuple[Floats32, Ints, Ints, Floats]:
        found = lowered.detect_in(data[rows])
        left = lowered.background(found.sources, found.events)
        return left, found.events.position + rows.start, found.events.atom, found.snr

    parts = thread_map(encode, thread_blocks(len(data), length), n_threads)
    left, position, atom, snr = map(np.concatenate, zip(*parts, strict=True))
    new = lower(_measured(old, left[:n_ordinary], n_threads), left[head])
    snr *= (lowered.matcher.noise / new.noise)[atom]
    events = Code(position, atom, snr, np.array([0, len(data)]), len(old), length)
    return replace(detector, matcher=new), events


def _measured(matcher: Matcher, sources: Floats32, n_threads: int = 1) -> Matcher:
    n, length = len(matcher), matcher.templates.n_times_atom

    def measure(first: int) -> Floats:
        some, count = sources[:, first : first + _BATCH], min(n - first, _BATCH)
        return np.asarray(source_spectra(some, count, length, _N_FRAMES)[0])

    spectra = thread_map(measure, range(0, n, _BATCH), n_threads)
    return calibrated(matcher, np.vstack(spectra))
