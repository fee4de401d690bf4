"""Apply a model to a recording: its events, its weights and its explained variance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ._activations import Activations
from ._encoder import Encoded
from ._model import Model
from ._recording import Recording
from ._timeline import Timeline
from .core._code import Code, select
from .core._residual import subtract_model
from .core._types import Floats, Ints


def find_activations(
    model: Model, rows: Ints, peaks: Ints, recording: Recording, n_threads: int
) -> Activations:
    """Encode a recording and keep the atoms in `rows`, numbered in that order."""
    number = np.full(len(model.shapes), -1)
    number[rows] = np.arange(len(rows))
    bounds = np.arange(recording.n_epochs + 1) * recording.n_times

    def place(encoded: Encoded, code: Code) -> tuple[Ints, Ints, Floats]:
        epoch, sample, owned = encoded.chunk.locate(code.position)
        kept = owned & (number[code.atom] >= 0)
        return (bounds[epoch] + sample)[kept], number[code.atom[kept]], code.value[kept]

    def summarise(encoded: Encoded) -> tuple[np.ndarray, ...]:
        return *place(encoded, encoded.code), *place(encoded, encoded.events)

    found = zip(*model.encoder.scan(recording, summarise, n_threads), strict=True)
    position, atom, value, onset, event_atom, size = map(np.concatenate, found)
    code = Code(position, atom, value, bounds, len(rows), model.shapes.n_times_atom)
    peak = onset + peaks[event_atom]
    order = np.lexsort((event_atom, peak))
    epoch, sample = np.divmod(peak[order], recording.n_times)
    timeline = Timeline.of(recording)
    return Activations(
        atom=event_atom[order],
        sample=sample + timeline.first_samp,
        amplitude=(size / model.typical[rows][event_atom])[order],
        epoch=epoch,
        code=code,
        _timeline=timeline,
        _peaks=peaks,
    )


def explained_variance(
    model: Model, rows: Ints, recordings: Sequence[Recording]
) -> float:
    """Return one minus the energy of the residual over that of the data."""
    weights = model.encoder.space.type_scale**-2.0

    def energy(encoded: Encoded) -> float:
        blocks = (encoded.physical.data[rows] for rows in encoded.chunk.owned_rows)
        return sum(
            np.square(block, dtype=float).sum(axis=0) @ weights for block in blocks
        )

    def summarise(encoded: Encoded) -> tuple[float, float]:
        events = select(encoded.events, np.isin(encoded.events.atom, rows))
        before = energy(encoded)
        events = replace(events, value=events.value / model.typical[events.atom])
        subtract_model(encoded.physical.data, 0, events, model.shapes)
        return before, energy(encoded)

    pairs = [p for r in recordings for p in model.encoder.scan(r, summarise)]
    before, after = np.sum(pairs, axis=0)
    return float(1 - after / before) if before else 0.0


def sample_weights(model: Model, recording: Recording) -> Floats:
    """Return the noise model's weights, (n_epochs, n_times), NaN where not encoded."""
    if model.encoder.noise is None:
        raise ValueError(
            "These atoms were fitted with Gaussian noise (alpha=2), which weights all "
            "samples alike. Fit with alpha=1.2, say."
        )
    weights = np.full((recording.n_epochs, recording.n_times), np.nan)

    def fill(encoded: Encoded) -> None:
        chunk, found = encoded.chunk, encoded.weights
        for span, rows in zip(chunk.owned, chunk.owned_rows, strict=True):
            weights[span.epoch, span.start : span.stop] = found[rows]

    list(model.encoder.scan(recording, fill))
    return weights
