"""Turn events back into signals, as MNE objects."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import mne
import numpy as np

from .._logging import quietly
from .._model import Events, Model
from .._recording import Instance, Recording, Span
from ..core._internal import Floats, Ints, require_memory
from .wrapping import baseline_samples, like, sources_like


def placed(activations: Events, atoms: Ints) -> Iterator[tuple[int, int, slice, float]]:
    """Yield the atom, epoch, samples and amplitude of these atoms' events.

    The samples are those of the whole atom, which may overhang the data.
    """
    length = activations.code.n_times_atom
    onsets = activations.sample - activations.timeline.first_samp
    onsets = onsets - activations.peaks[activations.atom]
    for i in activations.of(atoms):
        samples = slice(int(onsets[i]), int(onsets[i]) + length)
        yield (
            activations.atom[i],
            activations.epoch[i],
            samples,
            activations.amplitude[i],
        )


class Piece(NamedTuple):
    """The part of an event that lies in the clean span of its peak."""

    atom: int
    amplitude: float
    span: Span  # where it is in the recording
    lags: slice  # where it is in the atom

    @classmethod
    def clipped(
        cls, atom: int, amplitude: float, onset: int, length: int, home: Span
    ) -> Piece:
        """Return the part of an event that lies in `home`."""
        span = Span(home.epoch, max(onset, home.start), min(onset + length, home.stop))
        return cls(atom, amplitude, span, slice(span.start - onset, span.stop - onset))

    def within(self, home: Span) -> slice:
        """Return where it is in a span that holds it."""
        return slice(self.span.start - home.start, self.span.stop - home.start)


def pieces(activations: Events, atoms: Ints) -> Iterator[Piece]:
    """Yield these atoms' events, each clipped to its span."""
    timeline = activations.timeline
    starts = timeline.spans[:, 0] * timeline.n_times + timeline.spans[:, 1]
    homes = (
        starts.searchsorted(activations.position[activations.of(atoms)], "right") - 1
    )
    for (atom, _, samples, amplitude), home in zip(
        placed(activations, atoms), timeline.spans[homes].tolist(), strict=True
    ):
        length = samples.stop - samples.start
        yield Piece.clipped(atom, amplitude, samples.start, length, Span(*home))


def render(activations: Events, shapes: Floats, atoms: Ints) -> Floats:
    """Sum some atoms' events. `shapes` is (n_atoms, n_rows, n_times_atom)."""
    timeline = activations.timeline
    data = _zeros(timeline.n_epochs, shapes.shape[1], timeline.n_times)
    for atom, amplitude, (epoch, start, stop), lags in pieces(activations, atoms):
        data[epoch, :, start:stop] += amplitude * shapes[atom, :, lags]
    return data


def _zeros(*size: int) -> Floats:
    require_memory(
        8.0 * np.prod(size, dtype=float), "the result", "Crop the recording first."
    )
    return np.zeros(size)


def event_sources(
    recording: Recording, activations: Events, waveforms: Floats
) -> Instance:
    """Return each atom's waveform at its events, as one misc channel."""
    n_atoms = len(waveforms)
    shapes = np.eye(n_atoms)[:, :, None] * waveforms
    data = render(activations, shapes, np.arange(n_atoms))
    return sources_like(recording, data, activations.names)


def filter_sources(recording: Recording, model: Model) -> Instance:
    """Return the output of each spatial filter at every sample, as one misc channel."""
    filters = model.filters
    data = _zeros(recording.n_epochs, len(filters), recording.n_times)
    for epoch in range(recording.n_epochs):
        data[epoch] = recording.mix(filters, Span(epoch, 0, recording.n_times))
    return sources_like(recording, data, model.names)


def reconstruction(
    recording: Recording, activations: Events, shapes: Floats, atoms: Ints
) -> Instance:
    """Return the fitted channels, in the recording's order, as the events make them."""
    info, order = recording.inst.info, np.argsort(recording.picks)
    picks = np.array(recording.picks)[order].tolist()
    shapes = shapes[:, order]
    if info["comps"]:  # compensation is lost without its reference channels
        references = set(mne.pick_types(info, ref_meg=True, exclude=[])) - set(picks)
        shapes = np.pad(shapes, [(0, 0), (0, len(references)), (0, 0)])
        picks += sorted(references)
    data = render(activations, shapes, atoms)
    if (samples := baseline_samples(recording)) is not None:
        data -= data[:, :, samples].mean(axis=2, keepdims=True)
    with quietly():
        return like(recording, data, mne.pick_info(info, picks))
