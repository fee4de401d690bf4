"""Sort atoms by their likely source. docs/labels.md explains and tests the rules."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import mne
import numpy as np

from ..core._internal import Floats
from .anatomy import Origin, trace_origins

LABELS = ("brain", "eye", "heart", "muscle", "line", "channel", "other")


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
class Course:
    """The evidence of one waveform and of its events' timing."""

    frequency: float  # Hz; half of the power is below it
    mains: float  # the share of the power at the mains frequency and its harmonics
    cycles: float  # of that frequency, in the time that holds the waveform's energy
    rate: float  # events per second
    regularity: float


def label_atoms(model: Described) -> list[str]:
    """Give each atom the label of the first rule that it meets."""
    origins = trace_origins(model.patterns, model.info, model.type_scale)
    return [_label(*both) for both in zip(trace_courses(model), origins, strict=True)]


def _label(course: Course, origin: Origin) -> str:
    """Apply the rules. Missing evidence is NaN, which meets none."""
    if course.mains >= 0.5:
        return "line"
    if course.regularity >= 0.4 and 0.5 <= course.rate <= 3 and course.cycles < 3:
        return "heart"
    if course.frequency < 8 and origin.ocular >= 0.8:
        return "eye"
    if course.frequency > 35 and origin.dipolarity > 0:
        return "muscle"
    if origin.single >= 0.8:
        return "channel"
    if origin.dipolarity >= 0.8:
        return "brain"
    return "other"


def trace_courses(model: Described) -> list[Course]:
    """Measure the waveforms."""
    sfreq, waveforms = model.info["sfreq"], model.waveforms
    length = waveforms.shape[1]
    centred = waveforms - np.median(waveforms, axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(centred, 8 * length)) ** 2
    power /= np.maximum(power.sum(axis=1, keepdims=True), 1e-30)
    freqs = np.fft.rfftfreq(8 * length, 1 / sfreq)
    frequency = freqs[np.argmax(power.cumsum(axis=1) >= 0.5, axis=1)]
    mains = np.zeros(len(waveforms))
    for line in [model.info["line_freq"]] if model.info["line_freq"] else [50, 60]:
        nearest = line * np.maximum(np.round(freqs / line), 1)
        mains = np.maximum(mains, power @ (np.abs(freqs - nearest) <= sfreq / length))
    seconds = (
        np.sum(centred**2, axis=1) ** 2
        / np.maximum(np.sum(centred**4, axis=1), 1e-30)
        / sfreq
    )
    measures = frequency, mains, frequency * seconds, model.rates, model.regularity
    return [Course(*row) for row in zip(*measures, strict=True)]
