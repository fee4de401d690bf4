"""The places at which the joint fit may use each atom: its own clear events."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._model import Detector
from .._search import CLEAR, clear_events, floors
from ..core._internal import Code, Signals


def clear_places(signals: Signals, detector: Detector) -> Code:
    """Return the events that may shape the atoms, in order of time."""
    matcher = detector.matcher
    traces, least = matcher.traces(signals.data), floors(matcher, CLEAR)
    response = matcher.respond(traces)
    peaks = matcher.peaks(signals.bounds, response, matcher.energies(traces), least)
    events = clear_events(detector.best_peaks(peaks, response), matcher)
    position = np.concatenate([clear.position for clear in events])
    atom = np.concatenate([clear.atom for clear in events])
    order, unknown = np.argsort(position, kind="stable"), np.full(len(atom), -np.inf)
    return replace(peaks, position=position[order], atom=atom[order], value=unknown)
