"""Everything that a fit has learned, and how it meets a recording."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._labels import label_atoms
from .._matching import Kind, in_own_band, retuned
from .._recording import (
    Instance,
    Recording,
    check_info,
    check_instance,
    check_reference,
    describe_reference,
)
from ..core._internal import Dictionary, Floats, Ints, Rank1
from .ambient import Ambient
from .corrections import Correction, check_distinct
from .detection import Detector
from .picks import Named
from .waveforms import as_one_pattern, has_cycles, scaled_to_peak, without_slope

# The share of the data's mean power from which a part of an artifact is worth removing.
NOTICEABLE = 0.05


@dataclass(frozen=True, eq=False)
class Learned:
    """Every atom that takes part in encoding, one row each, in the detector's order."""

    info: mne.Info
    reference: str  # of the EEG
    digests: list[str]  # of the training recordings
    detector: Detector
    shapes: Dictionary  # the median event as recorded; rank-1 waveforms peak at +1
    typical: Floats  # the coefficient of the median event
    n_events: Ints
    snr: Floats  # of the median event; NaN from files of version 1
    seconds: float  # of clean training data
    explained_variance: Floats
    regularity: Floats  # of the events' intervals, 0 to 1; NaN from files of version 1
    stability: Floats | None
    objective: Floats  # after each iteration
    reject_flat: bool = True  # atoms of version 1 keep flat lines, and so their events
    further_patterns: Floats | None = None  # (n_atoms, n, n_channels); zeros are none
    tmin: Floats | None = None  # of each atom that was an Evoked, on its own time axis
    ambient: Ambient | None = None  # for cleaning, from version 4 on
    landmarks: Sequence[int] = ()  # of the training recordings, from version 4 on
    recipe: Mapping[str, Any] | None = None  # see `Settings.recipe`; likewise

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What each atom seems to be. All models of these atoms share the work."""
        return tuple(label_atoms(Model(self, np.arange(len(self.shapes)))))


@dataclass(frozen=True, eq=False)
class Model(Named):
    """The learned atoms that are shown. Its own arrays have one row for each of them.

    The others still take part in encoding, so that their sources do not leak into the
    atoms that are shown. The user's corrections lie over what was learned, which they
    leave as it is.
    """

    learned: Learned
    rows: Ints
    corrections: tuple[Correction, ...] = ()  # one for each learned atom, or none

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, index: Ints) -> Model:
        """Show only some of the atoms, in this order."""
        return replace(self, rows=self.rows[index])

    def rebuilt(
        self, learned: Learned, rows: Ints, origins: Sequence[int | None]
    ) -> Model:
        """Return a model of other atoms, which inherit the corrections of these.

        `origins` has, for each atom of `learned`, the learned row here whose
        corrections it takes, or None. Only one shown atom may inherit a name.
        """
        kept = (Correction() if row is None else self._all[row] for row in origins)
        return Model(learned, rows, tuple(kept))

    def corrected(self, field: str, values: Mapping[int, Any]) -> Model:
        """Set one field of the corrections of some shown atoms."""
        corrections = list(self._all)
        for row, value in zip(self.rows[list(values)], values.values(), strict=True):
            corrections[row] = replace(corrections[row], **{field: value})
        model = replace(self, corrections=tuple(corrections))
        check_distinct(model.names)
        return model

    def with_excluded(self, atoms: Sequence[int]) -> Model:
        """Exclude these atoms, and no others."""
        return self.corrected("excluded", {k: k in atoms for k in range(len(self))})

    def with_threshold(self, snr: float) -> Model:
        """Find the events of every atom, shown or not, from this snr on."""
        corrections = tuple(replace(each, threshold=snr) for each in self._all)
        return replace(self, corrections=corrections)

    @property
    def _all(self) -> tuple[Correction, ...]:
        return self.corrections or (Correction(),) * len(self.learned.shapes)

    @property
    def shown_corrections(self) -> list[Correction]:
        """The corrections of each shown atom."""
        every = self._all
        return [every[row] for row in self.rows]

    @cached_property
    def detector(self) -> Detector:
        """The detector with the user's thresholds, which is the one to find events."""
        snr = np.array([each.threshold for each in self._all], float)
        detector = self.learned.detector
        return detector if np.isnan(snr).all() else detector.with_threshold(snr)

    @property
    def n_atoms(self) -> int:
        """The number of shown atoms."""
        return len(self)

    @property
    def given_names(self) -> tuple[str | None, ...]:
        """The names that the user gave."""
        return tuple(each.name for each in self.shown_corrections)

    @property
    def excluded(self) -> list[int]:
        """The atoms that the user has marked for removal."""
        return [k for k, each in enumerate(self.shown_corrections) if each.excluded]

    @property
    def info(self) -> mne.Info:
        """The fitted channels, then any reference channels. It must not be changed."""
        return self.learned.info

    @property
    def sfreq(self) -> float:
        """The sampling rate."""
        return float(self.info["sfreq"])

    @property
    def ch_names(self) -> list[str]:
        """The fitted channels."""
        return list(self.info.ch_names[: self.learned.shapes.n_channels])

    @property
    def n_times_atom(self) -> int:
        """The number of samples in an atom."""
        return self.learned.shapes.n_times_atom

    @property
    def rank1(self) -> bool:
        """Whether each atom is one pattern times one waveform."""
        return isinstance(self.learned.shapes, Rank1)

    @property
    def type_scale(self) -> Floats:
        """The typical amplitude of each channel's type."""
        return self.learned.detector.space.type_scale

    @cached_property
    def _peaking(self) -> Rank1:
        """The peak is the largest excursion, unless the fit anchored the other."""
        detector = self.learned.detector
        atoms = as_one_pattern(self.learned.shapes, self.type_scale)
        in_band = in_own_band(atoms, detector.matcher.frequencies)
        upright = atoms.v.max(axis=1) >= -atoms.v.min(axis=1)
        other = np.where(upright, in_band.argmin(axis=1), in_band.argmax(axis=1))
        anchored = (other == detector.anchors) & (other > 0)  # version 1 has zeros
        return scaled_to_peak(atoms, upright ^ anchored)

    @property
    def patterns(self) -> Floats:
        """The median event's peak on every channel."""
        return self._peaking.u[self.rows]

    @property
    def waveforms(self) -> Floats:
        """The time courses, with their peak at +1."""
        return self._peaking.v[self.rows]

    @property
    def data(self) -> Floats:
        """The median events, shape (n_atoms, n_channels, n_times_atom)."""
        return self.learned.shapes.to_array()[self.rows]

    @cached_property
    def filters(self) -> Floats:
        """Channel weights that isolate each source, and give 1 for its pattern."""
        detector = self.learned.detector
        if len(self) == 0:
            return self.patterns
        filters = (
            detector.isolators(self.patterns, self.rows).u @ detector.space.whitener.T
        )
        gain = np.einsum("kp,kp->k", filters, self.patterns)
        return filters / np.where(gain != 0, gain, 1)[:, None]

    @property
    def times(self) -> Floats:
        """The seconds from the start of an atom, or the templates' shared axis."""
        tmin = self.learned.tmin
        shared = tmin[0] if tmin is not None and np.allclose(tmin, tmin[0]) else 0
        return shared + np.arange(self.n_times_atom) / self.sfreq

    @property
    def tmin(self) -> Floats:
        """Where each atom starts as an Evoked. A template has its own time."""
        tmin = self.learned.tmin
        return -self.peaks / self.sfreq if tmin is None else tmin[self.rows]

    @property
    def peaks(self) -> Ints:
        """The sample at which each waveform peaks, within its band if it has one."""
        anchors = self.learned.detector.anchors[self.rows]
        return np.where(self.oscillating, anchors, self.in_band.argmax(axis=1))

    @property
    def kinds(self) -> list[str]:
        """The name of each atom's `Kind`."""
        kinds = self.learned.detector.matcher.kinds[self.rows]
        return [Kind(kind).name.lower() for kind in kinds]

    @property
    def oscillating(self) -> NDArray[np.bool_]:
        """Whether each atom is matched at any phase."""
        return np.isin(self.rows, self.learned.detector.matcher.oscillating)

    @cached_property
    def in_band(self) -> Floats:
        """The waveforms, without any slow wave under an oscillation."""
        frequencies = self.learned.detector.matcher.frequencies
        return in_own_band(self._peaking, frequencies)[self.rows]

    @property
    def peak_channels(self) -> Ints:
        """The channel on which each pattern is largest, for the channel's type."""
        return np.abs(self.patterns / self.type_scale).argmax(axis=1)

    @property
    def peak_values(self) -> Floats:
        """The median event's peak on its peak channel, with its sign."""
        return self.patterns[np.arange(len(self)), self.peak_channels]

    @property
    def polarities(self) -> Ints:
        """Which way each peak points on its peak channel, as +1 or -1."""
        return np.where(self.peak_values < 0, -1, 1)

    @property
    def cyclic(self) -> NDArray[np.bool_]:
        """Whether each atom has cycles. Short of a rhythm, its kind does not say."""
        return has_cycles(self.in_band) | np.isin(self.kinds, "rhythm")

    @cached_property
    def peak_frequencies(self) -> Floats:
        """The strongest frequency of each waveform less its mean, in Hz.

        A slow wave under an oscillation does not count, nor a slope under cycles.
        """
        centred = self.in_band - self.in_band.mean(axis=1, keepdims=True)
        sloping = self.cyclic & ~self.oscillating
        centred[sloping] = without_slope(centred[sloping])
        n_fft = 16 * self.n_times_atom
        peaks = np.abs(np.fft.rfft(centred, n_fft)).argmax(axis=1) / n_fft
        middles = retuned(centred, peaks * self.oscillating)
        return self.sfreq * np.where(middles > 0, middles, peaks)

    @property
    def n_events(self) -> Ints:
        """The number of training events."""
        return self.learned.n_events[self.rows]

    @property
    def snr(self) -> Floats:
        """The snr of the median training event."""
        return self.learned.snr[self.rows]

    @property
    def thresholds(self) -> Floats:
        """The least snr of an event."""
        return self.detector.thresholds[self.rows]

    @property
    def rates(self) -> Floats:
        """The training events per second."""
        return self.n_events / self.learned.seconds

    @property
    def explained_variance(self) -> Floats:
        """The energy of each atom's events, over that of the training data."""
        return self.learned.explained_variance[self.rows]

    @property
    def stability(self) -> Floats | None:
        """The mean best correlation with the atoms of other starts."""
        stability = self.learned.stability
        return None if stability is None else stability[self.rows]

    @property
    def regularity(self) -> Floats:
        """The share of intervals between training events that are like the last."""
        return self.learned.regularity[self.rows]

    @property
    def labels(self) -> list[str]:
        """What each atom seems to be, unless the user has said otherwise."""
        both = zip(self.shown_corrections, self.rows, strict=True)
        return [each.label or self.learned.labels[row] for each, row in both]

    def open(self, inst: Instance, reject_by_annotation: bool = True) -> Recording:
        """Check a recording against the fit and get ready to read it."""
        check_instance(inst)
        sides = ("the atoms", "this recording")
        check_info(self.info, self.ch_names, inst.info, sides)
        length = self.n_times_atom
        recording = Recording(
            inst, self.ch_names, length, reject_by_annotation, self.learned.reject_flat
        )
        check_reference(self.learned.reference, describe_reference(recording), sides)
        return recording
