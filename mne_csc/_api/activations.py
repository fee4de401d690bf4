"""When the atoms occur."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._analysis import cut_trials, mean_rate, permutation_test
from .._files import write_events
from .._model import MEASURES, AtomPicks, Events, atom_names, pick_atom, pick_atoms
from .._optional import require
from .._recording import Timeline
from ..core._internal import Code, Floats, Ints, Seed
from .statistics import Locking

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Activations:
    """The events of some atoms in a recording, one row each, in order of time.

    Get it from :meth:`Atoms.encode` or :func:`read_activations`. An event is the
    coefficients of one occurrence, merged, refitted without the penalty and moved to
    the waveform's peak.
    """

    def __init__(self, events: Events) -> None:
        self._events = events

    def __len__(self) -> int:
        """Return the number of events."""
        return len(self.atom)

    def __repr__(self) -> str:
        return (
            f"<Activations | {len(self)} events of {self.code.n_atoms} atoms in "
            f"{self._events.timeline.seconds:.1f} s of {self._events.timeline.kind}>"
        )

    @property
    def atom(self) -> Ints:
        """The index of each event's atom, shape (n_events,)."""
        return self._events.atom

    @property
    def sample(self) -> Ints:
        """The sample of each event's peak, shape (n_events,).

        For Raw it includes ``first_samp``, as MNE's events do. For Epochs and Evoked it
        is an index into ``times``.
        """
        return self._events.sample

    @property
    def amplitude(self) -> Floats:
        """Each event's size, where the atom's median training event is 1."""
        return self._events.amplitude

    @property
    def snr(self) -> Floats:
        """How far each event stands out from the background, in standard deviations.

        It is NaN for events that were saved in format version 1.
        """
        return self._events.snr

    @property
    def epoch(self) -> Ints:
        """Each event's index in ``epochs.get_data()``. 0 for Raw and Evoked."""
        return self._events.epoch

    @property
    def code(self) -> Code:
        """The sparse code that the events were made of, in the whitened space.

        It has one segment per epoch, or one for a whole Raw.
        """
        return self._events.code

    @property
    def times(self) -> Floats:
        """The time of each peak in seconds, on the recording's ``times`` axis."""
        return self._events.times

    def to_events(self, picks: AtomPicks = None) -> tuple[Ints, dict[str, int]]:
        """Return the events of a Raw as :class:`mne.Epochs` takes them.

        MNE allows one event per sample. Where two atoms peak together, the smaller
        event moves to the nearest free sample; the events of one atom never collide.

        Parameters
        ----------
        picks : int | list of int | slice | None
            The atoms. None is all.

        Returns
        -------
        events : ndarray of int, shape (n_events, 3)
            The events. Atom k has the code k + 1.
        event_id : dict
            The name and code of each atom that has events.
        """
        self._events.timeline.require_raw(
            "to_events", "Use to_data_frame(), or encode the Raw."
        )
        rows, names = self._rows(picks), atom_names(self.code.n_atoms)
        sample = _spread(self.sample[rows], self.amplitude[rows], self._events.timeline)
        events = np.c_[sample, np.zeros_like(sample), self.atom[rows] + 1]
        event_id = {names[k]: int(k) + 1 for k in np.unique(self.atom[rows])}
        return events[np.argsort(sample)], event_id

    def to_annotations(self, picks: AtomPicks = None) -> mne.Annotations:
        """Return an annotation at the peak of each event of a Raw.

        Parameters
        ----------
        picks : int | list of int | slice | None
            The atoms. None is all.

        Returns
        -------
        annotations : mne.Annotations
            Onsets count from the first data sample, and amplitudes are in ``extras``.
            To keep a Raw's own annotations as well, use :meth:`annotate`.
        """
        self._events.timeline.require_raw(
            "to_annotations", "Use to_data_frame() instead."
        )
        rows, names = self._rows(picks), atom_names(self.code.n_atoms)
        return mne.Annotations(
            self.times[rows],
            np.zeros(len(rows)),
            [names[k] for k in self.atom[rows]],
            extras=[{"amplitude": size} for size in self.amplitude[rows].tolist()],
        )

    def annotate(self, raw: mne.io.BaseRaw, picks: AtomPicks = None) -> mne.io.BaseRaw:
        """Add the events to the annotations of the Raw that was encoded, in place.

        Parameters
        ----------
        raw : mne.io.Raw
            The recording. The annotations that it has stay where they are.
        picks : int | list of int | slice | None
            The atoms. None is all.

        Returns
        -------
        raw : mne.io.Raw
            The same object.
        """
        self._events.timeline.append(self.to_annotations(picks), raw)
        return raw

    def to_data_frame(self) -> Any:
        """Return one row per event.

        Returns
        -------
        table : pandas.DataFrame
            The columns atom, epoch, sample, time and amplitude.
        """
        indices = {"atom": self.atom, "epoch": self.epoch, "sample": self.sample}
        columns: dict[str, Any] = {
            **indices,
            "time": self.times,
            "amplitude": self.amplitude,
        }
        columns |= dict(zip(MEASURES, self._events.measures.T, strict=True))
        columns |= {"onset": self.times + columns["onset"], "snr": self.snr}
        return require("pandas", "pandas").DataFrame(columns)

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
            The window, in seconds. None is -0.5 and 1 for Raw, and for Epochs all the
            times at which every atom can peak.
        smoothing : float
            The standard deviation of a Gaussian kernel, in seconds. 0 is none.

        Returns
        -------
        rate : mne.Evoked
            Events per second, with one misc channel per atom.
        """
        trials = cut_trials(self._events, events, tmin, tmax)
        return mean_rate(trials, smoothing)

    def test_locking(
        self,
        events: ArrayLike | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        smoothing: float = 0.05,
        n_permutations: int = 999,
        rng: Seed = None,
    ) -> Locking:
        """Test whether each atom's rate follows a stimulus, up or down.

        The statistic is the largest departure of the smoothed rate from its mean over
        the window. Each permutation rotates every trial by a random delay. Trials must
        be independent, so one that overlaps the trial before it is left out.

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
            The number of permutations.
        rng : int | numpy.random.Generator | None
            The seed.

        Returns
        -------
        locking : Locking
            A p-value and a latency for each atom.
        """
        trials = cut_trials(self._events, events, tmin, tmax, disjoint=True)
        return Locking(**vars(permutation_test(trials, smoothing, n_permutations, rng)))

    def plot(
        self, picks: AtomPicks = None, *, axes: Axes | None = None, show: bool = True
    ) -> Figure:
        """Plot the events over time, one row per atom.

        Parameters
        ----------
        picks : int | list of int | slice | None
            The atoms. None is all.
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_activations

        return plot_activations(
            self._events, pick_atoms(picks, self.code.n_atoms), axes, show
        )

    def plot_raster(
        self,
        atom: int,
        events: ArrayLike | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        *,
        axes: Axes | None = None,
        show: bool = True,
    ) -> Figure:
        """Plot one atom's events around a stimulus, one row per trial.

        Parameters
        ----------
        atom : int
            The atom.
        events : array-like of int, shape (n_trials, 3) | (n_trials,) | None
            The stimuli, as in :meth:`compute_rate`.
        tmin, tmax : float | None
            The window, as in :meth:`compute_rate`.
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_raster

        trials = cut_trials(self._events, events, tmin, tmax)
        return plot_raster(
            trials, pick_atom(atom, self.code.n_atoms, "atom"), axes, show
        )

    def save(self, fname: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the activations for :func:`read_activations`.

        Parameters
        ----------
        fname : path-like
            The file, ending in ``.npz``.
        overwrite : bool
            Whether to replace a file that exists.
        """
        write_events(self._events, fname, overwrite)

    def _rows(self, picks: AtomPicks) -> Ints:
        return self._events.of(pick_atoms(picks, self.code.n_atoms))


def _spread(sample: Ints, amplitude: Floats, timeline: Timeline) -> Ints:
    """Give every event a sample of its own. Where several meet, the largest stays."""
    order = np.lexsort((-amplitude, sample))
    moved, taken = sample.copy(), set(sample.tolist())
    allowed = range(timeline.first_samp, timeline.first_samp + timeline.n_times)
    for i in order[1:][np.diff(sample[order]) == 0]:
        nearby = (
            int(sample[i]) + s * d for d in range(1, len(allowed)) for s in (1, -1)
        )
        moved[i] = next(
            (t for t in nearby if t not in taken and t in allowed), sample[i]
        )
        taken.add(int(moved[i]))
    return moved
