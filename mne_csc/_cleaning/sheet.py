"""A recording that is being cleaned: read on one scale, and changed in place."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import mne
import numpy as np
from numpy.typing import NDArray

from .._description import baseline_samples
from .._recording import Instance, Recording, Span, check_instance, split, warn_once
from ..core._internal import Floats

_SAMPLE = 2**14  # samples that show a channel's scale
_BLOCK = 2**12  # samples that are read or written at a time
_HIGH_PASSED = 0.3  # Hz, from which a recording has no drift to speak of


def require_loaded(inst: Instance) -> None:
    """Refuse a recording that cannot be changed in place."""
    check_instance(inst)
    if not inst.preload:
        raise RuntimeError(
            "Cleaning works in place, so the data must be loaded. Call load_data()."
        )


class Sheet:
    """Some channels of a loaded recording, and which samples have been changed."""

    def __init__(
        self,
        inst: Instance,
        names: Sequence[str],
        scale: Floats,
        reject_by_annotation: bool = True,
    ) -> None:
        # Flat lines stay in, since the tip of a blink may be clipped.
        recording = Recording(inst, names, 2, reject_by_annotation, reject_flat=False)
        self.recording, self.inst, self.spans = recording, inst, recording.spans
        self.scale, self.sfreq = scale, float(inst.info["sfreq"])
        self.lengths = [span.n_times for span in self.spans]
        self.changed = np.zeros((recording.n_epochs, recording.n_times), bool)

    @classmethod
    def measured(cls, inst: Instance, names: Sequence[str]) -> Sheet:
        """Open a recording with each type of channel on the scale of its steps."""
        sheet = cls(inst, names, np.ones(len(names)))
        kinds = np.array(inst.get_channel_types(names))
        spans = sheet.recording.windows(_SAMPLE, _SAMPLE // 16)
        steps = np.hstack([np.diff(sheet.read(span)) for span in spans]).std(axis=1)
        sheet.scale = np.array([steps[kinds == kind].mean() or 1 for kind in kinds])
        return sheet

    @property
    def drifts(self) -> bool:
        """Whether the data may have an offset, as a baseline correction gives it."""
        corrected = getattr(self.inst, "baseline", None) is not None
        return corrected or self.inst.info["highpass"] < _HIGH_PASSED

    def read(self, span: Span) -> Floats:
        """Return a span, shape (n_channels, n_times)."""
        data = np.empty((len(self.scale), span.n_times))
        for part, columns in self._blocks(span):
            data[:, columns] = self.recording.get_data(part) / self.scale[:, None]
        return data

    def _blocks(self, span: Span) -> Iterator[tuple[Span, slice]]:
        """Cut a span into parts whose copies cost little memory."""
        for part in split(span, span.n_times // _BLOCK + 1):
            yield part, slice(part.start - span.start, part.stop - span.start)

    def mix(self, weights: Floats) -> list[Floats]:
        """Return a weighted sum of the channels, in each span."""
        weights = (weights / self.scale)[None]
        return [self.recording.mix(weights, span)[0] for span in self.spans]

    def split(self, joined: Floats) -> list[Floats]:
        """Cut samples that are laid end to end into the spans."""
        return np.split(joined, np.cumsum(self.lengths)[:-1])

    def within_spans(self, positions: Floats) -> list[Floats]:
        """Deal out sorted samples, of the epochs laid end to end, to their spans."""
        starts = [e * self.recording.n_times + start for e, start, _ in self.spans]
        return [
            positions[slice(*positions.searchsorted([start, start + n_times]))] - start
            for start, n_times in zip(starts, self.lengths, strict=True)
        ]

    def take_away(self, span: Span, artifact: Floats) -> None:
        """Subtract (n_channels, n_times) from a span, except where nothing moves."""
        for part, columns in self._blocks(span):
            if artifact[:, columns].any():
                self._take_from_block(part, artifact[:, columns])

    def _take_from_block(self, span: Span, artifact: Floats) -> None:
        data, picks = self.recording.get_data(span), self.recording.picks
        changed = artifact.any(axis=0) & ~_dropouts(data)
        self.changed[span.epoch, span.start : span.stop] |= changed
        data = data - artifact * self.scale[:, None] * changed
        if isinstance(self.inst, mne.io.BaseRaw):
            self.inst[picks, span.start : span.stop] = data
        else:
            self._epoched[span.epoch, picks, span.start : span.stop] = data

    def take_away_all(self, artifact: Floats) -> None:
        """Subtract (n_times, n_channels) from the spans laid end to end."""
        for span, part in zip(self.spans, self.split(artifact), strict=True):
            self.take_away(span, part.T)

    @property
    def _epoched(self) -> Floats:
        """A view of the data, shape (n_epochs, n_channels, n_times)."""
        inst = self.inst
        return (
            inst.data[None]
            if isinstance(inst, mne.Evoked)
            else inst.get_data(copy=False)
        )

    @contextmanager
    def keeping_baseline(self) -> Iterator[None]:
        """Give each epoch back the mean that it had in its baseline period.

        An artifact in that period has shifted the whole epoch, and the shift goes too.
        """
        samples, picks = baseline_samples(self.recording), self.recording.picks
        if samples is None:
            if getattr(self.inst, "baseline", None) is not None:
                warn_once(
                    "baseline",
                    "The baseline period has been cropped away, so an offset that an "
                    "artifact in it caused stays in the data. Clean before cropping.",
                )
            yield
            return
        data = self._epoched
        before = data[:, picks, samples]
        yield
        with np.errstate(invalid="ignore"):
            shifts = np.nan_to_num(before - data[:, picks, samples]).mean(axis=2)
        for epoch in np.flatnonzero(shifts.any(axis=1)):
            data[epoch, picks] += shifts[epoch, :, None]
            self.changed[epoch] = True


def _dropouts(data: Floats) -> NDArray[np.bool_]:
    """Mark the samples at which several channels all hold their last value."""
    held = np.r_[False, (data[:, 1:] == data[:, :-1]).all(axis=0)]
    return (held | np.roll(held, -1)) & (len(data) > 1)
