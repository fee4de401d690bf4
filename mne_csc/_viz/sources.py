"""The atoms' sources in MNE's browser, with their events marked."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._description import event_sources, filter_sources
from .._logging import quietly
from .._model import Events, Model
from .._recording import Recording
from .._trials import as_annotations
from ..core._internal import Ints
from .canvas import as_text

# A mark can cross every channel of the browser, so those of many atoms would hide the
# traces. Each source then gets a channel of its events, with a name that no atom has.
_MAX_MARKED = 5


def plot_sources(
    atoms: Model,
    recording: Recording,
    events: Events,
    picks: Ints,
    options: dict[str, Any],
) -> Any:
    """Open the browser. Excluded atoms are grey, as its bad channels."""
    if len(picks) == 0:
        raise ValueError("There are no atoms to browse. Check picks, and len(atoms).")
    names = atoms.names
    if mne.viz.get_browser_backend() == "matplotlib":
        names = [as_text(name) for name in names]
    events = replace(events.only(picks), given_names=tuple(names))
    shown, bads = [names[k] for k in picks], [names[k] for k in atoms.excluded]
    with quietly():
        sources = filter_sources(recording, atoms)
        for k in np.flatnonzero(atoms.polarities < 0):
            sources.apply_function(np.negative, [k])
        sources.rename_channels(dict(zip(atoms.names, names, strict=True)))
        scalings = {"misc": _half_height(sources, shown)}
        if len(picks) > _MAX_MARKED:
            signed = atoms.polarities[:, None] * atoms.waveforms
            trains = event_sources(recording, events, signed)
            under = {name: f"events/{k}" for k, name in enumerate(names)}
            sources.add_channels([trains.rename_channels(under)])
            shown = [each for name in shown for each in (name, under[name])]
            events = events.take(picks[:0])
        sources.info["bads"] = bads
        sources.pick(shown)
    options = {"scalings": scalings, "title": "Sources of the atoms"} | options
    if isinstance(sources, mne.io.BaseRaw):
        own = replace(events, peak_channels=tuple(names))
        marks = as_annotations(own, np.arange(len(events)), extent=True)
        events.timeline.append(marks, sources)
        return sources.plot(**options)
    return _browse_epochs(sources, events, options)


def _half_height(sources: Any, names: list[str]) -> float:
    """Leave room for the median event, which peaks at 1, and for the background.

    With few channels a spatial filter removes little, and the background is the larger.
    """
    each = (sources.get_data([name]) for name in names)
    ranges = [np.ptp(np.nanquantile(data, [0.005, 0.995])) for data in each]
    return max(1.5, float(np.median(ranges)) / 2)


def _browse_epochs(sources: Any, events: Events, options: dict[str, Any]) -> Any:
    """Lay epochs end to end, so that an event is marked only in its own."""
    n_epochs, n_times = events.timeline.n_epochs, events.timeline.n_times
    zero = -round(events.timeline.tmin * events.timeline.sfreq)
    with quietly():
        if isinstance(sources, mne.Evoked):
            sources = mne.EpochsArray(
                sources.data[None], sources.info, tmin=sources.tmin
            )
    sources.events[:, 0] = np.arange(n_epochs) * n_times + zero
    marks = np.c_[events.position, np.zeros_like(events.atom), events.atom + 1]
    event_id = {events.names[k]: int(k) + 1 for k in np.unique(events.atom)}
    marked = {"events": marks, "event_id": event_id} if event_id else {}
    return sources.plot(**{"picks": sources.ch_names} | marked | options)
