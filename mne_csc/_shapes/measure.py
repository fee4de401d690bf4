"""Measure the shape of every atom in every condition."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model import Model, encode_recording
from ..core._internal import Floats, Floats32, Ints
from .conditions import Inputs, samples_by_condition
from .cycles import PHASES, Rhythm
from .layout import Layout, Occurrences
from .means import MeanEvent
from .motifs import Motifs, find_motifs
from .reading import own_sources
from .resampling import FEWEST_BLOCKS, Estimate, UnmeasurableError
from .source import Source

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
    size: float  # of 1 on the peak channel
    member: NDArray[np.bool_]  # (n_conditions, n_events)
    background: Floats  # the autocovariance of the source between them
    around: slice  # the samples of the atom's peak

    @property
    def whole(self) -> Ints:
        """The events that have a condition, and all of their samples."""
        known = np.isfinite(self.waveforms).all(axis=1)
        return np.flatnonzero(known & self.member.any(axis=0))

    @property
    def motifs(self) -> Motifs:
        """The motifs of the whole events, on the peak channel."""
        waveforms = self.size * self.waveforms[self.whole].astype(float)
        return find_motifs(waveforms, self.size**2 * self.background)


@dataclass(frozen=True, eq=False)
class MeasuredShapes:
    """Arrays begin with the axes (n_atoms, n_conditions), and have SI units."""

    model: Model
    conditions: list[Hashable]
    first_samp: int  # of the first recording
    fingerprints: list[str]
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
            "fingerprint": np.array(self.fingerprints, object)[atom],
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
        fingerprints=[found[0].fingerprints[row] for row in model.rows],
        singles=[],
        waveforms=Estimate.unknown(*size, model.n_times_atom),
        cycles=Estimate.unknown(*size, len(PHASES)),
        measures={name: Estimate.unknown(*size) for name in SHAPE_MEASURES},
        reasons=np.full(size, "", object),
    )
    samples = list(conditions.values())
    for k, source in enumerate(own_sources(model, every, layout, found)):
        sizes = source.sizes(rng)
        shapes.singles.append(_singles(source, sizes[0], samples))
        _enter_means(shapes, k, source, sizes, rng)
        if source.atom.cyclic[0]:
            _enter_cycles(shapes, k, source, sizes, samples, rng)
    for values in vars(shapes.measures["frequency"]).values():
        values *= model.sfreq
    return shapes


def _singles(source: Source, size: float, conditions: list[Ints]) -> Singles:
    return Singles(
        events=source.events,
        waveforms=source.singles,
        size=size,
        member=np.array([np.isin(source.events.position, own) for own in conditions]),
        background=source.background(source.course),
        around=source.around,
    )


def _enter_means(
    shapes: MeasuredShapes,
    k: int,
    source: Source,
    sizes: Floats,
    rng: np.random.Generator,
) -> None:
    for c, member in enumerate(shapes.singles[k].member):
        try:
            mean = MeanEvent.of(source.singles[member & source.sound], rng)
        except UnmeasurableError as reason:
            shapes.explain(k, c, f"No mean event: {reason}.")
            continue
        shapes.waveforms[k, c] = mean.band(sizes)
        if not source.atom.cyclic[0]:
            for name, estimate in mean.measures(source.around, sizes).items():
                shapes.measures[name][k, c] = estimate


def _enter_cycles(
    shapes: MeasuredShapes,
    k: int,
    source: Source,
    sizes: Floats,
    conditions: list[Ints],
    rng: np.random.Generator,
) -> None:
    rhythm, active = Rhythm(source), source.active
    for c, samples in enumerate(conditions):
        # The cycles of one burst are alike, so a few long ones are no sample either.
        few = shapes.singles[k].member[c].sum() < FEWEST_BLOCKS
        if few and source.atom.kinds[0] != "rhythm":
            shapes.explain(k, c, "No cycle: too few events.")
            continue
        try:
            cycle = rhythm.cycle(samples, samples[active[samples]], sizes, rng)
        except UnmeasurableError as reason:
            shapes.explain(k, c, f"No cycle: {reason}.")
            continue
        if cycle.wave is None:
            shapes.explain(k, c, "No cycle: its harmonic is above the low-pass.")
        else:
            shapes.cycles[k, c] = cycle.wave
        for name, estimate in cycle.measures.items():
            shapes.measures[name][k, c] = estimate
