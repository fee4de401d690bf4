"""The methods of Activations that select events, and set them against a reader's."""

from __future__ import annotations

from typing import Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._model import AtomPicks, Events
from .._optional import require
from .._trials import (
    Descriptions,
    Notes,
    marks_at,
    match_marks,
    merge_overlapping,
    read_marks,
    summarise_events,
)
from ..core._internal import check_positive, quoted
from .agreement import Agreement

_USE_THE_RAW = "Encode the Raw, or use to_trials()."


class Selection:
    """A part of :class:`Activations`, which holds its events."""

    def __init__(self, events: Events) -> None:
        self._events = events

    def __getitem__(self, mask: ArrayLike | slice) -> Self:
        """Return some of the events, by a boolean mask, indices or a slice."""
        every = np.arange(len(self._events))
        if isinstance(mask, slice):
            return type(self)(self._events.take(every[mask]))
        index = np.atleast_1d(mask)
        if index.ndim > 1 or (index.size and index.dtype.kind not in "biu"):
            got = quoted(mask) if index.size == 1 else f"{index.dtype} {index.shape}"
            raise TypeError(
                f"Events are selected by a boolean mask or by indices, got {got}. "
                "For those of some atoms, use pick()."
            )
        if index.dtype == bool and len(index) != len(every):
            raise IndexError(
                f"The mask has {len(index)} values, but there are {len(every)} events. "
                "Make it from these Activations."
            )
        return type(self)(self._events.take(every[index] if index.size else every[:0]))

    def pick(self, picks: AtomPicks) -> Self:
        """Return the events of some atoms, which keep their indices and names.

        Parameters
        ----------
        picks : int | str | list | slice | None
            The atoms, by index, name, label or kind.

        Returns
        -------
        activations : Activations
            New ones, whose tables, rates and figures leave out the other atoms.
        """
        return type(self)(self._events.only(self._events.pick(picks)))

    def during(
        self, annotations: Notes, description: Descriptions = None
    ) -> NDArray[np.bool_]:
        """Tell which events of a Raw peak within some annotations.

        Parameters
        ----------
        annotations : mne.Annotations | mne.io.Raw
            Such as sleep stages, or the marks that a reader left standing. A Raw gives
            its own. Others are placed and cut as by :meth:`mne.io.Raw.set_annotations`,
            and their channels are ignored. Saved activations keep no date, so they
            place an ``orig_time`` by its time of day.
        description : str | list of str | None
            The annotations to use, by their exact text. None is all.

        Returns
        -------
        mask : ndarray of bool, shape (n_events,)
            For ``activations[mask]``. An annotation holds the sample of its onset, and
            ends before that of its end.
        """
        events = self._events
        events.timeline.require_raw("during", _USE_THE_RAW)
        marks = read_marks(events, annotations, description)
        return marks.samples(events.timeline.sfreq).holds(events.position)

    def merge_overlapping(self, gap: float = 0.0) -> Self:
        """Make one event of those that overlap, whatever their atoms.

        An event reaches from its ``onset`` over its ``duration``. Where those are
        unknown, it is just its peak.

        Parameters
        ----------
        gap : float
            Also join events that are at most this many seconds apart in clean data.

        Returns
        -------
        activations : Activations
            New ones, of which none overlap. A joined event is the one with the highest
            ``snr``, with the ``onset`` and ``duration`` of them all.
        """
        gap = check_positive("gap", gap, or_zero=True)
        return type(self)(merge_overlapping(self._events, gap))

    def compare(
        self,
        marks: Notes | ArrayLike,
        tolerance: float = 0.25,
        *,
        description: Descriptions = None,
    ) -> Agreement:
        """Pair the events of a Raw with marks, such as an expert's, one to one.

        As many pairs are made as can be. Every mark counts, even one in a bad span, and
        so does every event: use :meth:`merge_overlapping` first if atoms share events.

        Parameters
        ----------
        marks : array-like, shape (n_marks,) | mne.Annotations | mne.io.Raw
            Seconds on the axis of :attr:`times`, or annotations as in :meth:`during`.
            Annotations outside the recording are no marks, and take no index.
        tolerance : float
            How many seconds a peak may lie from its mark. For an annotation that is
            from its middle, and a peak anywhere within it will also do.
        description : str | list of str | None
            The annotations to use. None is all.

        Returns
        -------
        agreement : Agreement
            The precision, recall and F1 score, and which events and marks matched.
        """
        events = self._events
        events.timeline.require_raw("compare", _USE_THE_RAW)
        tolerance = check_positive("tolerance", tolerance, or_zero=True)
        if isinstance(marks, mne.Annotations | mne.io.BaseRaw):
            read = read_marks(events, marks, description)
        elif description is None:
            read = marks_at(events, marks)
        else:
            raise ValueError("Times have no description. Pass Annotations, or None.")
        pairs = match_marks(events, read, tolerance)
        return Agreement(pairs, len(events), len(read.onset))

    def summarize(self, annotations: Notes | None = None) -> Any:
        """Count and describe each atom's events, in all or in each stage.

        Parameters
        ----------
        annotations : mne.Annotations | mne.io.Raw | None
            The stages of a Raw, such as a hypnogram, as in :meth:`during`. None is the
            whole recording, with the description ``"all"``.

        Returns
        -------
        table : pandas.DataFrame
            One row for each ``atom`` and ``description``, with the ``count`` of events,
            the clean ``seconds``, and their ratio, the ``rate``. The means of
            ``amplitude``, ``duration``, ``frequency``, ``peak`` and ``snr`` follow, and
            the atom's ``name``. Every event of a Raw counts. Of Epochs, a short margin
            at each edge is left out with its events, as in :meth:`to_trials`.
        """
        events, marks = self._events, None
        if annotations is not None:
            events.timeline.require_raw("summarize", _USE_THE_RAW)
            marks = read_marks(events, annotations)
        return require("pandas", "pandas").DataFrame(summarise_events(events, marks))
