"""A model's atoms, at the sampling rate of the recording that is cleaned."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from .._model import Model
from ..core._internal import Floats, Ints, unit

_TAPER = 0.25  # the share of an atom over which it fades in and out, to leave no step
_FURTHER = 0.3  # the size of a further pattern, as a share of the atom's own
_SIDEWAYS = 0.5  # of a pattern's peak, which it reaches with both signs in a saccade


def is_saccade(model: Model) -> NDArray[np.bool_]:
    """Mark the eyes' atoms whose field has two sides, as a sideways look gives it."""
    patterns = model.patterns / model.type_scale
    top, bottom = patterns.max(axis=1), -patterns.min(axis=1)
    two_sided = np.minimum(top, bottom) > _SIDEWAYS * np.maximum(top, bottom)
    return np.asarray(two_sided & np.isin(np.arange(len(model)), model.pick("eye")))


@dataclass(frozen=True, eq=False)
class Templates:
    """The median events of some atoms, with the channel types on one scale."""

    shapes: Floats  # (n_atoms, n_channels, length)
    directions: Floats  # (n_atoms, n, n_channels): the pattern, then any further ones
    waveforms: Floats  # (n_atoms, length)
    peaks: Ints
    reversible: NDArray[np.bool_]  # whether an atom also stands for its negative
    sfreq: float
    lowpass: float  # of the fit, which tells nothing of higher frequencies
    chosen: Ints  # the atoms to remove

    @classmethod
    def of(cls, model: Model, chosen: Ints, sfreq: float) -> Templates:
        """Take the atoms that a model shows."""
        ratio = Fraction(sfreq / model.sfreq).limit_denominator(1000)

        def faded(courses: Floats) -> Floats:
            courses = signal.resample_poly(
                courses, ratio.numerator, ratio.denominator, axis=-1, padtype="line"
            )
            return courses * signal.windows.tukey(courses.shape[-1] + 2, _TAPER)[1:-1]

        directions = (model.patterns / model.type_scale)[:, None]
        if (further := model.learned.further_patterns) is not None:
            sizes = _FURTHER * np.linalg.norm(directions, axis=2, keepdims=True)
            further = further[model.rows].reshape(-1, len(model.type_scale))
            further = unit(further / model.type_scale)
            further = further.reshape(len(model), -1, len(model.type_scale))
            directions = np.hstack([directions, sizes * further])
        shapes = faded(model.data / model.type_scale[:, None])
        peaks = np.round(model.peaks * float(ratio)).astype(np.int64)
        peaks = np.minimum(peaks, shapes.shape[2] - 1)
        return cls(
            shapes=shapes,
            directions=directions,
            waveforms=faded(model.waveforms),
            peaks=peaks,
            reversible=is_saccade(model),  # whose way back may have no atom
            sfreq=sfreq,
            lowpass=model.info["lowpass"],
            chosen=chosen,
        )

    @property
    def length(self) -> int:
        """The number of samples in an atom."""
        return int(self.waveforms.shape[1])

    @property
    def patterns(self) -> Floats:
        """The median events' peaks, shape (n_atoms, n_channels)."""
        return self.directions[:, 0]

    def place(self, atom: int, peak: int, n_times: int) -> tuple[slice, slice]:
        """Return the samples that an event has among `n_times`, and in its atom."""
        onset = peak - self.peaks[atom]
        start, stop = max(onset, 0), min(onset + self.length, n_times)
        return slice(start, stop), slice(start - onset, stop - onset)
