"""How much an alpha-stable fit trusts each sample."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._recording import Timeline, runs
from ..core._internal import Floats, check_positive

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Weights:
    """The weight of each sample under alpha-stable noise.

    Get it from :meth:`Atoms.compute_weights`.

    Attributes
    ----------
    data : ndarray, shape (n_times,) | (n_epochs, n_times)
        1 for an ordinary residual, and about 1 / k for one with k times the ordinary
        power. NaN where the recording was not encoded. All channels share it.
    """

    data: Floats
    _timeline: Timeline

    def __repr__(self) -> str:
        return f"<Weights | {self.data.size} samples, mean {np.nanmean(self.data):.2f}>"

    @property
    def times(self) -> Floats:
        """The recording's times, in seconds."""
        timeline = self._timeline
        return timeline.times(timeline.first_samp + np.arange(timeline.n_times))

    def to_annotations(
        self, threshold: float = 0.2, *, min_gap: float = 0.1
    ) -> mne.Annotations:
        """Mark the down-weighted spans of a Raw as bad.

        Parameters
        ----------
        threshold : float
            The weight under which a sample is bad.
        min_gap : float
            Spans that are closer than this, in seconds, become one.

        Returns
        -------
        annotations : mne.Annotations
            ``"BAD_outlier"`` spans, with onsets that count from the first data sample.
        """
        remedy = "Use epochs.drop(weights.data.mean(axis=1) < 0.5), for example."
        self._timeline.require_raw("to_annotations", remedy)
        threshold = check_positive("threshold", threshold, at_most=1)
        min_gap = check_positive("min_gap", min_gap, or_zero=True)
        start, stop = runs(self.data < threshold).T / self._timeline.sfreq
        bridged = np.flatnonzero(start[1:] - stop[:-1] < min_gap)
        start, stop = np.delete(start, bridged + 1), np.delete(stop, bridged)
        return mne.Annotations(start, stop - start, ["BAD_outlier"] * len(start))

    def annotate(
        self, raw: mne.io.BaseRaw, threshold: float = 0.2, *, min_gap: float = 0.1
    ) -> mne.io.BaseRaw:
        """Add the spans of :meth:`to_annotations` to the Raw, in place.

        Parameters
        ----------
        raw : mne.io.Raw
            The recording. The annotations that it has stay where they are.
        threshold : float
            The weight under which a sample is bad.
        min_gap : float
            Spans that are closer than this, in seconds, become one.

        Returns
        -------
        raw : mne.io.Raw
            The same object.
        """
        self._timeline.append(self.to_annotations(threshold, min_gap=min_gap), raw)
        return raw

    def plot(self, *, axes: Axes | None = None, show: bool = True) -> Figure:
        """Plot the weights over time, as an image for Epochs.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_weights

        return plot_weights(self.data, self.times, axes, show)
