"""The methods of Activations that relate events to trials and conditions."""

from __future__ import annotations

from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._model import AtomPicks, Events
from .._trials import (
    Baseline,
    EventId,
    compare_conditions,
    cut_trials,
    mean_rate,
    permutation_test,
    trial_rates,
    trial_table,
)
from ..core._internal import Ints, Seed
from .legends import with_legend
from .statistics import Contrast, Locking


class TrialMethods:
    """A part of :class:`Activations`."""

    _events: Events

    def to_trials(
        self,
        events: ArrayLike | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        event_id: EventId = None,
    ) -> Any:
        """Return one row for each trial and atom, also where there is no event.

        An event belongs to every trial in whose window it peaks.

        Parameters
        ----------
        events : array-like of int, shape (n_trials, 3) | (n_trials,) | None
            The stimuli of a Raw, as MNE events or samples. None for Epochs.
        tmin, tmax : float | None
            The window in seconds, with both ends. None is -0.5 and 1 for Raw, and the
            whole epoch for Epochs. A short margin at each edge of an epoch or of a
            clean span is left out, since events there are missed or misplaced.
        event_id : dict | int | str | list | None
            The conditions to keep. A dict gives each a name and one or more codes, such
            as ``dict(rest=1, move=[2, 3])``. For Epochs, their own names and tags serve
            as codes too. None is every condition of the Epochs, or every code.

        Returns
        -------
        table : pandas.DataFrame
            Its columns are:

            trial, atom, condition
                The row of ``events`` or the index of the epoch, the atom's index, and
                the condition's name.
            count, seconds, rate
                The number of events, the clean time in which they could be found, and
                their ratio. The rate is NaN for a trial with no clean time.
            time, amplitude, onset, duration, frequency, peak, snr
                The means of the columns of :meth:`to_data_frame`, or NaN with no
                event. Times count from the stimulus.

            The metadata of Epochs follows, and a column of it whose name is taken gains
            ``_metadata``. Then come the atom's ``name`` and its ``background``: the
            deviation that its filter sees in the whole recording, as the peak of an
            event of that size, in V, T or T/m. A rhythm's own power counts in it.
            Last is its ``fingerprint``, by which :func:`compute_group_contrast` tells
            it from the atoms of other fits.
        """
        trials = cut_trials(self._events, events, tmin, tmax, event_id, "all")
        return trial_table(self._events, trials)

    def to_epochs(
        self,
        events: ArrayLike | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        event_id: EventId = None,
        smoothing: float = 0.05,
    ) -> mne.Epochs:
        """Return each trial's rate over time, for MNE's baselines, plots and tests.

        Parameters
        ----------
        events : array-like of int, shape (n_trials, 3) | (n_trials,) | None
            The stimuli, as in :meth:`to_trials`. As in MNE, trials that touch a gap or
            an end of the data are left out, and ``drop_log`` says why.
        tmin, tmax : float | None
            The window, as in :meth:`to_trials`.
        event_id : dict | int | str | list | None
            The conditions, as in :meth:`to_trials`.
        smoothing : float
            The standard deviation of a Gaussian kernel, in seconds. 0 is none.

        Returns
        -------
        rates : mne.Epochs
            Events per second, with one misc channel per atom, and the conditions and
            metadata of the trials. Apply a baseline before saving them: once they are
            read back, MNE passes over misc channels unless they are picked by name.
        """
        trials = cut_trials(self._events, events, tmin, tmax, event_id)
        return trial_rates(trials, self._events.timeline.design, smoothing)

    def compute_rate(
        self,
        events: ArrayLike | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        smoothing: float = 0.05,
    ) -> mne.Evoked:
        """Compute each atom's rate around a stimulus.

        Parameters
        ----------
        events : array-like of int, shape (n_trials, 3) | (n_trials,) | None
            The stimuli of a Raw, as MNE events or samples. None for Epochs. Trials
            that touch a gap or an end of the data are left out.
        tmin, tmax : float | None
            The window, in seconds. None is -0.5 and 1 for Raw, and for Epochs all but
            a short margin at each edge, where events are missed or misplaced.
        smoothing : float
            The standard deviation of a Gaussian kernel, in seconds. 0 is none.

        Returns
        -------
        rate : mne.Evoked
            Events per second, with one misc channel per atom.
        """
        trials = cut_trials(self._events, events, tmin, tmax)
        return with_legend(mean_rate(trials, smoothing))

    def test_locking(
        self,
        events: ArrayLike | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        smoothing: float = 0.05,
        n_permutations: int = 999,
        rng: Seed = None,
        baseline: Baseline = "auto",
    ) -> Locking:
        """Test whether each atom's rate follows a stimulus, up or down.

        The statistic is the largest departure of the smoothed rate from its baseline.
        Each permutation rotates the trials by random delays. Where neighbouring trials
        are alike, because they overlap or because the events have a rhythm of their
        own, they are rotated together in blocks. Within an atom's length of an epoch's
        edge, a change counts only as far as that edge cannot explain it, so the test
        is most sensitive on a Raw or on long epochs.

        Parameters
        ----------
        events : array-like of int, shape (n_trials, 3) | (n_trials,) | None
            The stimuli, as in :meth:`compute_rate`.
        tmin, tmax : float | None
            The window, as in :meth:`compute_rate`. Include some baseline.
        smoothing : float
            The standard deviation of a Gaussian kernel, in seconds. The test is most
            sensitive to changes of about this length.
        n_permutations : int
            The number of permutations, at most a million.
        rng : int | numpy.random.Generator | numpy.random.RandomState | None
            The seed.
        baseline : tuple of float | "auto" | None
            The start and stop, in seconds, of the time whose rate counts as no change.
            None at either end is that end of the window, and None alone is all of it.
            ``"auto"`` is the time before the stimulus if that is at least a tenth of
            the window, and otherwise the whole window.

        Returns
        -------
        locking : Locking
            A latency, a signed change of rate, and a p-value for each atom that is
            corrected over the atoms. Use :meth:`pick` first to test fewer.
        """
        trials = cut_trials(self._events, events, tmin, tmax)
        found = permutation_test(trials, smoothing, baseline, n_permutations, rng)
        return Locking(**vars(found))

    def test_conditions(
        self,
        events: ArrayLike | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        event_id: EventId = None,
        rng: Seed = None,
        *,
        picks: AtomPicks = None,
        n_permutations: int = 9999,
    ) -> Contrast:
        """Test whether each atom's rate differs between two or more conditions.

        This is a one-way analysis of variance of the trials' rates, in which a trial
        weighs as much as it has clean time. Each permutation shuffles the conditions
        among the trials, so those must be exchangeable: if conditions come in long
        blocks, a slow drift counts as a difference, and a warning points to
        :func:`compute_group_contrast`. A trial that shares more than a tenth of its
        window with the one before it is left out. A rhythm that is only louder also
        has a higher rate; see :doc:`/groups`.

        Parameters
        ----------
        events : array-like of int, shape (n_trials, 3) | None
            The stimuli of a Raw, as MNE events. None for Epochs.
        tmin, tmax : float | None
            The window in which events are counted, as in :meth:`to_trials`.
        event_id : dict | list | None
            The conditions, as in :meth:`to_trials`.
        rng : int | numpy.random.Generator | numpy.random.RandomState | None
            The seed.
        picks : int | str | list | slice | None
            The atoms to test, by index, name or label. None is all. Fewer
            atoms need a milder correction.
        n_permutations : int
            The number of permutations, at most a million.

        Returns
        -------
        contrast : Contrast
            Each condition's rate, an effect size, and a p-value for each atom that is
            corrected over the atoms.
        """
        atoms = self._pick(picks)
        trials = cut_trials(self._events, events, tmin, tmax, event_id, "separate")
        return Contrast(**vars(compare_conditions(trials, atoms, n_permutations, rng)))

    def _pick(self, picks: AtomPicks) -> Ints:
        events = self._events
        chosen = events.pick(picks)
        return chosen[np.isin(chosen, events.picked)]
