"""The methods of Atoms that find their events in a recording and judge them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import mne

from .._description import surrogate_p_values
from .._model import (
    Model,
    adapted,
    encode_recording,
    explained_variance,
    sample_weights,
)
from .._optional import require
from .._quality import measure_quality
from .._recording import Instance, Timeline, as_list
from .._trials import best_matches
from ..core._internal import (
    Floats,
    Seed,
    as_generator,
    check_count,
    check_positive,
    count_threads,
    single_threaded_blas,
)
from .activations import Activations
from .weights import Weights


class Detection:
    """A part of :class:`Atoms`."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def encode(
        self,
        inst: Instance,
        threshold: float | None = None,
        *,
        reject_by_annotation: bool = True,
        n_jobs: int | None = None,
    ) -> Activations:
        """Find the atoms' events in a recording.

        An event depends on the data around it and on the atoms alone, so away from
        their edges, Epochs and single conditions give the events of the whole Raw. Only
        a gross difference in gain is corrected, with a warning. For another subject or
        night, see :meth:`adapt`.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording, which is read a block at a time. Channels match by name.
        threshold : float | None
            The least ``snr`` of an event, in deviations of the background around it.
            None is each atom's own, which :meth:`to_data_frame` shows. Use a lower one
            to count faint bursts, and a higher one to keep only the clear events.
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
        model = self._model
        if threshold is not None:
            model = model.with_threshold(check_positive("threshold", threshold))
        recording = model.open(inst, reject_by_annotation)
        return Activations(
            encode_recording(model, recording, n_threads, measure=True, bursts=True)
        )

    def adapt(self, inst: Instance | Sequence[Instance]) -> Self:
        """Return a copy with the gain and the noise levels of another recording.

        A fit fixes the levels that events are judged by, so that an event does not
        depend on how the data is cut. Another subject or night has other levels. Adapt
        once to all of its data, and encode each of its conditions with that one copy:
        adapting to each condition would hide the differences between them.

        Parameters
        ----------
        inst : Raw | Epochs | list
            The data of one subject or session, at least 50 atom lengths in all.

        Returns
        -------
        atoms : Atoms
            The same shapes, names and thresholds. Amplitudes keep the fit's scale.
        """
        model = self._model
        recordings = [model.open(each) for each in as_list(inst)]
        detector = adapted(model.learned.detector, recordings)
        learned = replace(model.learned, detector=detector)
        return type(self)(replace(model, learned=learned))

    def find_best_matches(
        self, epochs: mne.BaseEpochs, tmin: float, tmax: float
    ) -> Any:
        """Find where each atom matches each epoch best, with no threshold.

        With an evoked response as the atom, this gives every trial's latency and size.
        Each atom is matched alone, so overlapping atoms do not explain each other away.

        Parameters
        ----------
        epochs : mne.Epochs
            The trials.
        tmin, tmax : float
            The window, in seconds, in which the atom's peak may lie.

        Returns
        -------
        table : pandas.DataFrame
            One row for each epoch and atom, with the ``time`` of the peak, the
            ``amplitude`` and the ``snr``. They are NaN where the window holds no data.
        """
        if not isinstance(epochs, mne.BaseEpochs):
            raise TypeError(
                f"epochs must be Epochs, got {type(epochs).__name__}. For the events "
                "of a whole recording, use encode()."
            )
        columns = best_matches(self._model, self._model.open(epochs), tmin, tmax)
        return require("pandas", "pandas").DataFrame(columns)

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

    def compute_quality(
        self,
        inst: Instance | Sequence[Instance],
        *,
        n_jobs: int | None = None,
        rng: Seed = None,
    ) -> Any:
        """Measure how far each atom can be believed. This takes about two fits.

        Parameters
        ----------
        inst : Raw | Epochs | list
            Usually the data of the fit. ``reliability`` needs 100 atom lengths.
        n_jobs : int | None
            The number of threads; None is 1 and -1 is every core.
        rng : int | numpy.random.Generator | None
            The seed.

        Returns
        -------
        table : pandas.DataFrame
            A row for each ``atom``, with its ``name`` and the columns that follow.

        Notes
        -----
        ``reliability``
            Would the atom come back? Blocks of 20 atom lengths are dealt into two
            halves, and each half is fitted anew, with the options of this fit. In the
            other half, the atom's events are compared with those of the new atom that
            agrees best. This is their mean F1 score, where chance is 0. Templates and
            atoms of older files are sought in all bands.
        ``missed``
            The share of its events that is likely to lie under its threshold, if their
            ``snr`` is log-normal. From 0.5 on, it may be more. It is NaN with fewer
            than 8 events.
        ``presence``
            The share of the recordings, or of ten stretches of one, in which it has at
            least a fifth of its usual rate.
        ``follows``, ``overlap``
            ``overlap`` is the largest share of its events, beyond chance, that go with
            those of one better atom, whose events are clearer or more. If that is over
            half, ``follows`` is that atom's index, and otherwise it is missing.
        """
        pandas = require("pandas", "pandas")
        n_threads, rng = count_threads(n_jobs), as_generator(rng)
        recordings = [self._model.open(each) for each in as_list(inst)]
        with single_threaded_blas():
            columns = measure_quality(self._model, recordings, rng, n_threads)
        return pandas.DataFrame(columns).astype({"follows": "Int64"})

    def compute_p_values(
        self,
        inst: Instance | Sequence[Instance],
        *,
        n_surrogates: int = 199,
        rng: Seed = None,
    ) -> Floats:
        """Test whether each atom matches new data better than its scrambled copies do.

        The controls have the atom's pattern and spectrum, but random phases, which also
        spread them over the whole window. The atom is significant if it has more strong
        matches. That shows that its source has brief or patterned activity, and not
        that this very shape recurs: bursts of noise with no fixed shape often pass, as
        do artifacts and a steady wave that is not a sine. A rhythm that is no more than
        a peak in the spectrum does not.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | list
            Data that the fit has not seen, as an atom always matches the data that
            shaped it. That data is refused, also in part or as Epochs. It cannot be
            recognised once it has been filtered again, cleaned or averaged.
        n_surrogates : int
            The number of controls, up to 100,000. The smallest p-value is
            ``1 / (1 + this)``.
        rng : int | numpy.random.Generator | None
            The seed.

        Returns
        -------
        p_values : ndarray, shape (n_atoms,)
            Not corrected for the number of atoms.
        """
        n_surrogates = check_count("n_surrogates", n_surrogates, at_most=10**5)
        recordings = [self._model.open(each) for each in as_list(inst)]
        rng = as_generator(rng)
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
