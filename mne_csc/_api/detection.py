"""The methods of Atoms that find their events in a recording and judge them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._analysis import surrogate_p_values
from .._model import Model, encode_recording, explained_variance, sample_weights
from .._recording import Instance, Timeline, as_list
from ..core._internal import Floats, Seed, check_count, count_threads
from .activations import Activations
from .weights import Weights


class Detection:
    """A part of :class:`Atoms`."""

    _model: Model

    def encode(
        self,
        inst: Instance,
        *,
        reject_by_annotation: bool = True,
        n_jobs: int | None = None,
    ) -> Activations:
        """Find the atoms' events, with the whitening and the penalty that were learned.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording, which is read a block at a time. Channels match by name.
        reject_by_annotation : bool
            Whether to leave out the spans of a Raw that are annotated as bad.
        n_jobs : int | None
            The number of threads; None is 1 and -1 is every core.

        Returns
        -------
        activations : Activations
            The events.
        """
        n_threads = count_threads(n_jobs)
        recording = self._model.open(inst, reject_by_annotation)
        events = encode_recording(self._model, recording, n_threads, measure=True)
        return Activations(events)

    def score(self, inst: Instance | Sequence[Instance]) -> float:
        """Compute the fraction of a recording's variance that the events explain.

        The variance is that at the sensors, without offsets and slow drift, and with
        the channel types on one scale.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | list
            The data. Hold it out of the fit to compare settings.

        Returns
        -------
        score : float
            1 if :meth:`reconstruct` gives all of the data, and 0 if it gives nothing.
        """
        recordings = [self._model.open(each) for each in as_list(inst)]
        return explained_variance(self._model, recordings)

    def compute_p_values(
        self,
        inst: Instance | Sequence[Instance],
        *,
        n_surrogates: int = 199,
        rng: Seed = None,
    ) -> Floats:
        """Test whether each atom matches the data better than Gaussian noise would.

        Any fit returns atoms that look like rhythms, even from noise. The surrogates
        have the cross-spectrum of ``inst`` and random phases. An atom is significant
        if it has more strong matches in the data than in them: if it comes in bursts
        or transients, and not as a steady rhythm or by chance.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | list
            Data that the fit has not seen.
        n_surrogates : int
            The number of surrogates. The smallest p-value is ``1 / (1 + this)``.
        rng : int | numpy.random.Generator | None
            The seed.

        Returns
        -------
        p_values : ndarray, shape (n_atoms,)
            Not corrected for the number of atoms.
        """
        n_surrogates = check_count("n_surrogates", n_surrogates)
        recordings = [self._model.open(each) for each in as_list(inst)]
        rng = np.random.default_rng(rng)
        return surrogate_p_values(self._model, recordings, n_surrogates, rng)

    def compute_weights(self, inst: Instance) -> Weights:
        """Compute how much a fit with ``alpha < 2`` trusts each sample.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.

        Returns
        -------
        weights : Weights
            The weights, which can be plotted and turned into BAD annotations.
        """
        recording = self._model.open(inst)
        timeline = Timeline.of(recording)
        data = sample_weights(self._model, recording)
        return Weights(data if timeline.kind == "Epochs" else data[0], timeline)
