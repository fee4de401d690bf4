"""When the atoms occur."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._files import pickle_events, unpickle_events, write_events
from .._logging import listed
from .._model import MEASURES, AtomPicks, Events
from .._optional import require
from .._recording import Timeline
from .._trials import as_annotations, cut_trials
from ..core._internal import Code, Floats, Ints, check_positive
from .selection import Selection
from .trials import TrialMethods

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Activations(Selection, TrialMethods):
    """The events of some atoms in a recording, one row each, in order of time.

    Get it from :meth:`Atoms.encode` or :func:`read_activations`. An event is the
    coefficients of one occurrence, merged, refitted without the penalty and moved to
    the waveform's peak. A burst of an oscillation is one event, whatever its phase.

    Indexing by a boolean mask gives new Activations with those events, and with the
    same atoms, clean time and trials.
    """

    def __len__(self) -> int:
        """Return the number of events."""
        return len(self.atom)

    def __getstate__(self) -> dict[str, Any]:
        return pickle_events(self._events)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._events = unpickle_events(state)

    def __repr__(self) -> str:
        timeline, given = self._events.timeline, self._events.given_names
        n_atoms = len(self._events.picked)
        named = f"; named: {listed(list(filter(None, given)))}" if any(given) else ""
        return (
            f"<Activations | {len(self)} events of {n_atoms} atoms in "
            f"{timeline.seconds:.1f} s of {timeline.kind}{named}>"
        )

    @property
    def names(self) -> list[str]:
        """The :attr:`Atoms.names` at the time of encoding, one for each atom."""
        return self._events.names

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
        picks : int | str | list | slice | None
            The atoms, by index, name, label or kind. None is all.

        Returns
        -------
        events : ndarray of int, shape (n_events, 3)
            The events. Atom k has the code k + 1, so codes change when the Atoms are
            indexed. A given name does not: see :doc:`/events`.
        event_id : dict
            The name and code of each atom that has events.
        """
        self._events.timeline.require_raw(
            "to_events", "Use to_data_frame(), or encode the Raw."
        )
        rows, names = self._rows(picks), self.names
        sample = _spread(self.sample[rows], self.amplitude[rows], self._events.timeline)
        events = np.c_[sample, np.zeros_like(sample), self.atom[rows] + 1]
        event_id = {names[k]: int(k) + 1 for k in np.unique(self.atom[rows])}
        return events[np.argsort(sample)], event_id

    def to_annotations(
        self, picks: AtomPicks = None, *, extent: bool = False
    ) -> mne.Annotations:
        """Return an annotation for each event of a Raw, by default at its peak.

        Parameters
        ----------
        picks : int | str | list | slice | None
            The atoms, by index, name, label or kind. None is all.
        extent : bool
            Whether each annotation has its event's onset, duration and peak channel. An
            event whose duration is unknown is still marked at its peak.

        Returns
        -------
        annotations : mne.Annotations
            Onsets count from the first data sample, and amplitudes are in ``extras``.
            To keep a Raw's own annotations as well, use :meth:`annotate`.
        """
        self._events.timeline.require_raw(
            "to_annotations", "Use to_data_frame() instead."
        )
        return as_annotations(self._events, self._rows(picks), extent)

    def annotate(
        self, raw: mne.io.BaseRaw, picks: AtomPicks = None, *, extent: bool = False
    ) -> mne.io.BaseRaw:
        """Add the events to the annotations of the Raw that was encoded, in place.

        Parameters
        ----------
        raw : mne.io.Raw
            The recording. The annotations that it has stay where they are.
        picks : int | str | list | slice | None
            The atoms, by index, name, label or kind. None is all.
        extent : bool
            Whether to mark each event's extent, as in :meth:`to_annotations`.

        Returns
        -------
        raw : mne.io.Raw
            The same object.
        """
        self._events.timeline.append(self.to_annotations(picks, extent=extent), raw)
        return raw

    def to_data_frame(self) -> Any:
        """Return one row per event.

        Returns
        -------
        table : pandas.DataFrame
            The columns atom, epoch, sample, time and amplitude, and then what was
            measured on the data of each event:

            onset, duration
                When its envelope rises to half of its maximum, on the axis of
                ``time``, and how many seconds it stays above that. NaN if it lasts
                more than 1.5 atom lengths from the peak, or 4.5 for an oscillation,
                or if the data has no wave of the atom's sign there.
            frequency
                Its mean frequency over that time, in Hz.
            peak
                Its height on the atom's peak channel, with the sign and in the units
                of that channel.
            snr
                As :attr:`snr`.

            These five are NaN for events that were saved in format version 1. The last
            column is the atom's ``name``.
        """
        indices = {"atom": self.atom, "epoch": self.epoch, "sample": self.sample}
        columns: dict[str, Any] = {
            **indices,
            "time": self.times,
            "amplitude": self.amplitude,
        }
        columns |= dict(zip(MEASURES, self._events.measures.T, strict=True))
        columns |= {"onset": self.times + columns["onset"], "snr": self.snr}
        columns["name"] = np.array(self.names, object)[self.atom]
        return require("pandas", "pandas").DataFrame(columns)

    def plot(
        self, picks: AtomPicks = None, *, axes: Axes | None = None, show: bool = True
    ) -> Figure:
        """Plot the events over time, one row per atom.

        An hour or more, or over a thousand events of an atom, are drawn as rates.

        Parameters
        ----------
        picks : int | str | list | slice | None
            The atoms, by index, name, label or kind. None is all.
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

        return plot_activations(self._events, self._pick(picks), axes, show)

    def plot_correlograms(
        self,
        picks: AtomPicks = None,
        max_lag: float | None = None,
        *,
        show: bool = True,
    ) -> Figure:
        """Plot which atoms fire together, and at what lag.

        A tall, narrow peak between two atoms means that they share their events. If
        they are one source, join them with :meth:`Atoms.merge`.

        Parameters
        ----------
        picks : int | str | list | slice | None
            The atoms, by index, name, label or kind. None is all, or of more than six
            those that fire together most.
        max_lag : float | None
            The longest lag, in seconds. None is the length of an atom.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            A histogram of the lags for each pair of atoms, and for each with itself.
        """
        from .._viz import plot_correlograms

        atoms = None if picks is None else self._pick(picks)
        lag = None if max_lag is None else check_positive("max_lag", max_lag)
        return plot_correlograms(self._events, atoms, lag, show)

    def plot_raster(
        self,
        atom: int | str,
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
        atom : int | str
            The atom: its index, its name, or a label or kind that only it has.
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
        k = self._events.pick_one(atom)
        return plot_raster(trials, k, self._events, axes, show)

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
        return self._events.of(self._pick(picks))


def events_of(activations: Activations) -> Events:
    """Return the record behind some activations."""
    return activations._events  # noqa: SLF001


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
