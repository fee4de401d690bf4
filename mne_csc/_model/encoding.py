"""Apply a model to a recording: its events, its weights and its explained variance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._recording import Recording, Timeline
from ..core._internal import Code, Floats, Signals, select, subtract_model
from .background import chunk_background, pooled_background
from .detection import Detector, Encoded
from .events import Events
from .fingerprinting import fingerprints
from .levels import detector_for
from .measures import EventMeasurer, make_measurers, measure_events
from .model import Model


def encode_recording(
    model: Model,
    recording: Recording,
    n_threads: int = 1,
    measure: bool = False,
    rescale: bool = True,
    bursts: bool = False,
) -> Events:
    """Find the events of the atoms that the model shows, and measure them if asked.

    A long burst is one event with `bursts`, and else the copies that draw it.
    """
    learned, rows, peaks = model.learned, model.rows, model.peaks
    number = np.full(len(learned.shapes), -1)
    number[rows] = np.arange(len(rows))
    bounds = np.arange(recording.n_epochs + 1, dtype=np.int64) * recording.n_times
    measurers = make_measurers(model) if measure else []
    detector = detector_for(model, recording, rescale)

    def summarise(encoded: Encoded) -> tuple[np.ndarray, ...]:
        code, events, locate = encoded.code, encoded.events, encoded.chunk.locate
        # A code has no room for a coefficient whose atom overhangs its span.
        present = encoded.weights > 0
        whole = present[code.position] & present[code.position + model.n_times_atom - 1]
        epoch, onset, owned = locate(code.position)
        columns = bounds[epoch] + onset, number[code.atom], code.value
        kept = owned & whole & (number[code.atom] >= 0)
        coefficients = [column[kept] for column in columns]

        kept = (
            encoded.owned & (number[events.atom] >= 0) & (encoded.tops | (not bursts))
        )
        events = select(events, kept)
        epoch, onset, _ = locate(events.position)
        measures = _measure(measurers, encoded.physical, events, learned.detector)
        size = events.value / learned.typical[events.atom]
        found = (
            bounds[epoch] + onset,
            number[events.atom],
            size,
            encoded.snr[kept],
            measures,
        )
        level = chunk_background(detector, encoded) if measure else ()
        return *coefficients, *found, *level

    found = zip(*detector.scan(recording, summarise, n_threads), strict=True)
    position, coded, value, onset, atom, size, snr, measures, *levels = map(
        np.concatenate, found
    )
    code = Code(position, coded, value, bounds, len(rows), model.n_times_atom)
    peak = onset + peaks[atom]
    order = np.lexsort((atom, peak))
    epoch, sample = np.divmod(peak[order], recording.n_times)
    timeline = Timeline.of(recording)
    return Events(
        atom=atom[order],
        sample=sample + timeline.first_samp,
        amplitude=size[order],
        epoch=epoch,
        code=code,
        timeline=timeline,
        peaks=peaks,
        snr=snr[order],
        measures=measures[order],
        margins=detector.margins(model.waveforms, peaks, timeline),
        labels=tuple(model.labels),
        given_names=model.given_names,
        peak_channels=tuple(model.ch_names[i] for i in model.peak_channels),
        background=pooled_background(model, levels[0], levels[1]) if measure else None,
        fingerprints=fingerprints(model),
        kinds=tuple(model.kinds),
    )


def _measure(
    measurers: list[EventMeasurer], physical: Signals, events: Code, detector: Detector
) -> Floats:
    """Measure the events on the data without the zeros around its spans."""
    overhang = detector.overhang
    if measurers and overhang:
        physical = Signals.join([s[overhang:-overhang] for s in physical.segments])
        position = events.position - (2 * events.segment + 1) * overhang
        events = replace(events, position=position)
    return measure_events(measurers, physical, events, detector.space)


def explained_variance(model: Model, recordings: Sequence[Recording]) -> float:
    """Return one minus the energy of the residual over that of the data."""
    learned, weights = model.learned, model.type_scale**-2.0

    def energy(encoded: Encoded) -> float:
        blocks = (encoded.physical.data[rows] for rows in encoded.chunk.owned_rows)
        return sum(
            np.square(block, dtype=float).sum(axis=0) @ weights for block in blocks
        )

    def summarise(encoded: Encoded) -> tuple[float, float]:
        events = select(encoded.events, np.isin(encoded.events.atom, model.rows))
        before = energy(encoded)
        events = replace(events, value=events.value / learned.typical[events.atom])
        subtract_model(encoded.physical.data, 0, events, learned.shapes)
        return before, energy(encoded)

    pairs = [p for r in recordings for p in detector_for(model, r).scan(r, summarise)]
    before, after = np.sum(pairs, axis=0)
    return float(1 - after / before) if before else 0.0


def sample_weights(model: Model, recording: Recording) -> Floats:
    """Return the noise model's weights, (n_epochs, n_times), NaN where not encoded."""
    if model.learned.detector.noise is None:
        raise ValueError(
            "These atoms were fitted with Gaussian noise (alpha=2), which weights all "
            "samples alike. Fit with alpha=1.2, say."
        )
    weights = np.full((recording.n_epochs, recording.n_times), np.nan)

    def fill(encoded: Encoded) -> None:
        chunk, found = encoded.chunk, encoded.weights
        for span, rows in zip(chunk.owned, chunk.owned_rows, strict=True):
            weights[span.epoch, span.start : span.stop] = found[rows]

    list(detector_for(model, recording).scan(recording, fill))
    return weights
