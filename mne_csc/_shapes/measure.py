"""Measure the shape of every atom in every condition."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model import Model, encode_recording, fingerprints
from ..core._internal import Floats, Floats32, Ints
from .conditions import Inputs, samples_by_condition
from .cycles import PHASES, Rhythm
from .layout import Layout, Occurrences
from .means import MeanEvent, without_glitches
from .motifs import Motifs, find_motifs
from .resampling import Estimate, UnmeasurableError
from .sources import background_covariance, cut, own_sources

SHAPE_MEASURES = (
    "frequency",
    "height",
    "rise_decay_symmetry",
    "peak_trough_sharpness",
    "harmonic_ratio",
)


@dataclass(frozen=True, eq=False)
class Singles:
    """One atom's events, each as its source has it. The median one peaks at 1."""

    events: Occurrences
    waveforms: Floats32  # (n_events, n_times), NaN beyond the end of a span
    member: NDArray[np.bool_]  # (n_conditions, n_events)
    background: Floats  # the autocovariance of the source between them
    around: slice  # the samples of the atom's peak

    @property
    def whole(self) -> Ints:
        """The events that have a condition, and all of their samples."""
        known = np.isfinite(self.waveforms).all(axis=1)
        return np.flatnonzero(known & self.member.any(axis=0))

    def motifs(self, size: float) -> Motifs:
        """Return the motifs of the whole events, where the peak has this size."""
        found = find_motifs(np.sign(size) * self.waveforms[self.whole], self.background)
        return replace(
            found, mean=abs(size) * found.mean, changes=abs(size) * found.changes
        )


@dataclass(frozen=True, eq=False)
class MeasuredShapes:
    """Arrays begin with the axes (n_atoms, n_conditions), and have SI units."""

    model: Model
    conditions: list[Hashable]
    first_samp: int  # of the first recording
    singles: list[Singles]
    waveforms: Estimate
    cycles: Estimate
    measures: dict[str, Estimate]
    reasons: NDArray[np.object_]  # why something is NaN, or ""

    @property
    def counts(self) -> Ints:
        """The number of events."""
        counts = [each.member.sum(axis=1) for each in self.singles]
        return np.array(counts, np.int64).reshape(self.reasons.shape)

    def explain(self, k: int, c: int, reason: str) -> None:
        """Add a sentence to the reasons of one atom and condition."""
        self.reasons[k, c] = f"{self.reasons[k, c]} {reason}".strip()

    def columns(self) -> dict[str, Any]:
        """Return a table with a row for each atom and condition."""
        model = self.model
        atom, condition = np.indices(self.reasons.shape).reshape(2, -1)
        columns = {
            "atom": atom,
            "name": np.array(model.names, object)[atom],
            "condition": [self.conditions[i] for i in condition],
            "count": self.counts.ravel(),
        }
        for name, estimate in self.measures.items():
            columns[name] = estimate.value.ravel()
            columns[f"{name}_low"] = estimate.low.ravel()
            columns[f"{name}_high"] = estimate.high.ravel()
        return columns | {
            "peak_channel": np.array(model.ch_names, object)[model.peak_channels[atom]],
            "polarity": model.polarities[atom],
            "reason": self.reasons.ravel(),
            "fingerprint": np.array(fingerprints(model), object)[atom],
        }


def measure_shapes(
    model: Model, inputs: Inputs, rng: np.random.Generator
) -> MeasuredShapes:
    """Find the events of all learned atoms, and measure those that are shown."""
    layout = Layout([model.open(each) for each in inputs.insts])
    every = replace(model, rows=np.arange(len(model.learned.shapes)))
    found = [encode_recording(every, each, measure=True) for each in layout.recordings]
    conditions = samples_by_condition(inputs, layout, found)
    size = len(model), len(conditions)
    shapes = MeasuredShapes(
        model=model,
        conditions=list(conditions),
        first_samp=found[0].timeline.first_samp,
        singles=[],
        waveforms=Estimate.unknown(*size, model.n_times_atom),
        cycles=Estimate.unknown(*size, len(PHASES)),
        measures={name: Estimate.unknown(*size) for name in SHAPE_MEASURES},
        reasons=np.full(size, "", object),
    )
    for k, source in enumerate(own_sources(model, every, layout, found)):
        events = Occurrences.of(model.rows[k], found, layout)
        own = _Source(model.take(np.array([k])), source, layout, events)
        shapes.singles.append(own.singles(list(conditions.values())))
        own.measure_means(shapes, k, rng)
        if own.atom.cyclic[0]:
            own.measure_cycles(shapes, k, list(conditions.values()), rng)
    for values in vars(shapes.measures["frequency"]).values():
        values *= model.sfreq
    for values in vars(shapes.measures["height"]).values():
        values *= np.abs(model.peak_values)[:, None]
    return shapes


@dataclass(frozen=True, eq=False)
class _Source:
    """One atom's source and events, which fill in its row `k` of the results."""

    atom: Model
    course: Floats32
    layout: Layout
    events: Occurrences

    def singles(self, conditions: list[Ints]) -> Singles:
        waveform, position = self.atom.waveforms[0], self.events.position
        lags = np.arange(len(waveform)) - self.atom.peaks[0]
        # An event's own peak is sought as far out as the atom's is above a quarter.
        low, peak = np.flatnonzero(waveform < 0.25), waveform.argmax()
        first, stop = (
            low[low < peak].max(initial=0),
            low[low > peak].min(initial=len(lags)),
        )
        return Singles(
            self.events,
            cut(self.course, self.layout, position, lags),
            np.array([np.isin(position, samples) for samples in conditions]),
            background_covariance(self.course, self.events, lags, waveform),
            slice(int(first), min(int(stop) + 1, len(lags))),
        )

    def measure_means(
        self, shapes: MeasuredShapes, k: int, rng: np.random.Generator
    ) -> None:
        singles, atom = shapes.singles[k], self.atom
        fitted = np.outer(self.events.columns["amplitude"], atom.waveforms[0])
        waveforms = without_glitches(singles.waveforms, fitted)
        size, is_transient = atom.peak_values[0], not atom.cyclic[0]
        for c, member in enumerate(singles.member):
            try:
                mean = MeanEvent.of(waveforms[member], rng)
            except UnmeasurableError as reason:
                shapes.explain(k, c, f"No mean event: {reason}.")
                continue
            shapes.waveforms[k, c] = mean.band(size)
            if is_transient:
                for name, estimate in mean.measures(singles.around).items():
                    shapes.measures[name][k, c] = estimate

    def measure_cycles(
        self,
        shapes: MeasuredShapes,
        k: int,
        conditions: list[Ints],
        rng: np.random.Generator,
    ) -> None:
        atom = self.atom
        lowpass = min(r.inst.info["lowpass"] for r in self.layout.recordings)
        frequency, top = atom.peak_frequencies[0], min(lowpass, atom.sfreq / 2)
        rhythm = Rhythm(
            self.course, self.layout, frequency / atom.sfreq, top / atom.sfreq
        )
        active, polarity = self._active(), int(atom.polarities[0])
        for c, samples in enumerate(conditions):
            try:
                cycle = rhythm.cycle(samples, samples[active[samples]], polarity, rng)
            except UnmeasurableError as reason:
                shapes.explain(k, c, f"No cycle: {reason}.")
                continue
            if cycle.wave is None:
                shapes.explain(k, c, "No cycle: its harmonic is above the low-pass.")
            else:
                shapes.cycles[k, c] = cycle.wave
            for name, estimate in cycle.measures.items():
                shapes.measures[name][k, c] = estimate

    def _active(self) -> NDArray[np.bool_]:
        """Mark when the source is on: in its events, or always if it is a rhythm."""
        if self.atom.kinds[0] == "rhythm":
            return np.ones(len(self.course), bool)
        starts, stops = (
            np.bincount(ends, minlength=len(self.course) + 1)
            for ends in self.events.extent.T
        )
        return np.cumsum(starts - stops)[:-1] > 0
