"""Sort atoms by their likely source. docs/labels.md explains and tests the rules."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import mne
import numpy as np
from numpy.typing import NDArray
from scipy.signal import hilbert

from ..core._internal import Floats, unit
from .anatomy import MIN_SENSORS, Origin, sees_blinks, trace_origins
from .sphere import placed_sensors

LABELS = ("brain", "eye", "heart", "muscle", "line", "channel", "other")

_LEADS = {"eog": "eye", "ecg": "heart", "emg": "muscle"}
_MAINS, _MAINS_WIDTH = (50.0, 60.0), 2.0  # Hz; an atom of 0.2 s resolves this width
# Frequencies in Hz.
_SLOW = 10.0  # eye movements are slower
_FAST = 18.0  # muscle is faster
_VERY_FAST = 40.0  # above this, the surface shows more of muscle than of the brain
# Shares of a pattern's power.
_DIPOLAR = 0.8  # near the limit of 15% residual variance that is usual for ICA
_OCULAR = 0.65  # low, as a sphere is a poor model of the orbits
_FOCAL = 0.7
_ALONE = 0.95  # no source under the skin leaves so little on the neighbours
# Lengths in head radii. The cortex ends at 0.8 to 0.9. The skull blurs the EEG, so that
# in a sphere without one it seems to end at about 0.6.
_SURFACE_EEG, _SURFACE_MEG = 0.65, 0.8
_BASE = -0.5  # the height of the brain's underside
_DEEP = 0.3  # a field from the chest fits this far under the centre, or this near it
_ORBIT = 0.5  # from the eyes; frontal midline theta is farther
_BRIEF = 1.5  # cycles; a longer waveform is a rhythm
_LONGEST = 2.5  # cycles, which a beat has with its T wave
_BLINK_FIELD, _BLINK_SIZE = 0.8, 5e-5  # the cosine, and the volts, among few electrodes
_REGULAR = 0.3  # four times that of random events, and half of the beats may be missed
_PULSE = (0.4, 3.5)  # events per second


class Described(Protocol):
    """What labelling reads of a model."""

    @property
    def info(self) -> mne.Info: ...
    @property
    def type_scale(self) -> Floats: ...
    @property
    def patterns(self) -> Floats: ...
    @property
    def waveforms(self) -> Floats: ...
    @property
    def rates(self) -> Floats: ...
    @property
    def regularity(self) -> Floats: ...


@dataclass(frozen=True)
class TimeCourseFeatures:
    """The evidence of one waveform and of its events' timing."""

    frequency: float  # half of the power is below it
    mains: float  # the share of the power at the mains frequency and its harmonics
    cycles: float  # of `frequency`, in the time that holds the energy
    filled: float  # that time, as a share of the atom
    rate: float
    regularity: float


def label_atoms(model: Described) -> list[str]:
    """Give each atom the label of the first rule that it meets."""
    origins = trace_origins(model.patterns, model.info, model.type_scale)
    return [
        _label(*both) for both in zip(time_course_features(model), origins, strict=True)
    ]


def is_brief(model: Described) -> NDArray[np.bool_]:
    """Mark the atoms that are too short for a burst of a rhythm."""
    return np.array(
        [each.cycles < _BRIEF for each in time_course_features(model)], bool
    )


def why_no_label(info: mne.Info, label: str) -> str:
    """Say what these sensors lack for any atom to get a label, or return ""."""
    kinds = np.array(info.get_channel_types())
    rows = {kind: np.flatnonzero(kinds == kind) for kind in ("eeg", "mag", "grad")}
    placed = [placed_sensors(info, own, kind) for kind, own in rows.items() if len(own)]
    if (
        label in ("line", "other")
        or any(_LEADS.get(kind) == label for kind in kinds)
        or max(map(len, placed), default=0) >= MIN_SENSORS
        or (label == "channel" and max(map(len, rows.values())) >= MIN_SENSORS)
        or (label == "eye" and sees_blinks(info, rows["eeg"]))
    ):
        return ""
    few = ", or three with one near the eyes" * (label == "eye")
    return f"the label {label!r} needs {MIN_SENSORS} sensors with positions{few}"


def _label(course: TimeCourseFeatures, origin: Origin) -> str:
    """Apply the rules. Evidence that is missing is NaN, and meets none."""
    slow, fast = course.frequency < _SLOW, course.frequency >= _FAST
    brief = course.cycles < _BRIEF
    ocular = origin.ocular >= _OCULAR and origin.from_eyes <= _ORBIT
    blinking = origin.blink_field >= _BLINK_FIELD and origin.size >= _BLINK_SIZE
    transient = course.cycles < _LONGEST
    beating = course.regularity >= _REGULAR and _PULSE[0] <= course.rate <= _PULSE[1]
    focal, complex_field = origin.single >= _FOCAL, origin.dipolarity < _DIPOLAR
    outside = _is_outside(course, origin)
    too_fast = origin.ch_type == "eeg" and course.frequency > _VERY_FAST
    rules = (
        ("line", course.mains > 0.5 and course.filled > 0.5),
        (_LEADS.get(origin.ch_type, ""), origin.ch_type in _LEADS),
        ("channel", origin.single >= _ALONE),
        ("eye", slow and brief and (ocular or blinking)),
        ("heart", beating and transient and not focal and _is_distant(origin)),
        ("muscle", fast and outside),
        ("channel", focal and (complex_field or (brief and outside))),
        ("other", transient and _is_deep(origin)),  # a heart whose beats are missed
        ("brain", origin.dipolarity >= _DIPOLAR and not outside and not too_fast),
    )
    return next((label for label, met in rules if met), "other")


def _is_outside(course: TimeCourseFeatures, origin: Origin) -> bool:
    """Tell whether the source lies under the brain, or between it and the skin."""
    if origin.height < _BASE:
        return True
    if origin.ch_type == "eeg":
        return origin.eccentricity > _SURFACE_EEG
    # To MEG, the outer cortex is hardly deeper than a muscle, so depth is not enough.
    unlike_cortex = origin.dipolarity < _DIPOLAR or course.frequency > _VERY_FAST
    return origin.eccentricity > _SURFACE_MEG and unlike_cortex


def _is_distant(origin: Origin) -> bool:
    """Tell the field of the chest from a response to evenly spaced stimuli."""
    return _is_deep(origin) or origin.dipolarity < _DIPOLAR


def _is_deep(origin: Origin) -> bool:
    central = origin.height < 0 and origin.eccentricity < _DEEP
    return central or origin.height < -_DEEP


def time_course_features(model: Described) -> list[TimeCourseFeatures]:
    """Measure the waveforms, less their baselines."""
    sfreq, line_freq = model.info["sfreq"], model.info["line_freq"]
    centred = model.waveforms - np.median(model.waveforms, axis=1, keepdims=True)
    length = centred.shape[1]
    n_fft = 8 * length
    freqs = np.fft.rfftfreq(n_fft, 1 / sfreq)
    power = unit(np.abs(np.fft.rfft(centred, n_fft))) ** 2
    frequency = freqs[np.argmax(power.cumsum(axis=1) >= 0.5, axis=1)]
    lines = np.array([line_freq] if line_freq else _MAINS)[:, None]
    harmonic = lines * np.maximum(np.round(freqs / lines), 1)
    mains = np.max(power @ (np.abs(freqs - harmonic) <= _MAINS_WIDTH).T, axis=1)
    # For an envelope that is flat over some samples, this is their number.
    envelope = unit(np.abs(hilbert(centred, n_fft))[:, :length])
    n_samples = 1 / np.maximum(np.sum(envelope**4, axis=1), 1 / length)
    measures = frequency, mains, frequency * n_samples / sfreq, n_samples / length
    rows = zip(*measures, model.rates, model.regularity, strict=True)
    return [TimeCourseFeatures(*row) for row in rows]
