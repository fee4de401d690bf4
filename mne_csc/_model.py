"""Everything that a fit has learned, and how it meets a recording."""

from __future__ import annotations

from dataclasses import dataclass

import mne
import numpy as np

from ._compatibility import check_info, check_reference, describe_reference
from ._encoder import Encoder
from ._recording import Instance, Recording, check_instance
from .core._dictionary import Dictionary, Rank1
from .core._types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Model:
    """The arrays have one row for each atom of the encoder, in its order.

    An Atoms shows some of these rows. The others still take part in encoding, so that
    their sources do not leak into the atoms that are shown.
    """

    info: mne.Info
    reference: str  # of the EEG
    digests: list[str]  # of the training recordings
    encoder: Encoder
    shapes: Dictionary  # the median event as recorded; rank-1 waveforms peak at +1
    typical: Floats  # the coefficient of the median event
    n_events: Ints
    seconds: float  # of clean training data
    explained_variance: Floats
    stability: Floats | None
    objective: Floats  # after each iteration

    @property
    def ch_names(self) -> list[str]:
        """The fitted channels. Reference channels may follow them in the Info."""
        return list(self.info.ch_names[: self.shapes.n_channels])

    def open(self, inst: Instance, reject_by_annotation: bool = True) -> Recording:
        """Check a recording against the fit and get ready to read it."""
        check_instance(inst)
        sides = ("the atoms", "this recording")
        check_info(self.info, self.ch_names, inst.info, sides)
        length = self.shapes.n_times_atom
        recording = Recording(inst, self.ch_names, length, reject_by_annotation)
        check_reference(self.reference, describe_reference(recording), sides)
        return recording


def peak_at_one(shapes: Dictionary, type_scale: Floats) -> Rank1:
    """Return rank-1 atoms whose waveforms have their largest excursion at +1.

    Full-rank atoms give their best approximation, with the channel types scaled alike.
    """
    if isinstance(shapes, Rank1):
        u, v = shapes.u, shapes.v
    else:
        scaled = shapes.to_array() / type_scale[:, None]
        left, size, right = np.linalg.svd(scaled, full_matrices=False)
        u, v = left[:, :, 0] * size[:, :1] * type_scale, right[:, 0]
    peak = np.take_along_axis(v, np.abs(v).argmax(axis=1, keepdims=True), axis=1)
    return Rank1(u * peak, v / np.where(peak == 0, 1, peak))
