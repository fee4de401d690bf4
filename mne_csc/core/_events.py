"""From a sparse code to one event per occurrence.

The lasso spreads an occurrence over neighbouring samples and whole cycles, and shrinks
it. An event is those coefficients merged, then refitted without the penalty.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ._code import Code, select
from ._dictionary import Dictionary, as_rank1, tables
from ._kernels.events import explained, merge
from ._kernels.lasso import descend
from ._kernels.statistics import add_atoms, match_patches
from ._medians import descending
from ._signals import Signals
from ._types import Floats32

# Two shifts of an atom that correlate this well are taken for one occurrence.
_SAME_OCCURRENCE = 0.4
# So are shifts further apart, unless the envelope between them dips to this share.
_DIP = 0.8
# An event this much smaller than one that it overlaps only corrects that one's shape.
_SATELLITE = 0.35
_REFIT_TOL = 1e-4  # of the smallest amplitude that matters
_REFIT_SWEEPS = 200

# Takes events with their least-squares amplitudes, and tells which of them stand.
Judge = Callable[[Code], NDArray[np.bool_]]


def find_events(
    signals: Signals,
    code: Code,
    dictionary: Dictionary,
    judge: Judge,
    smallest: float,
) -> Code:
    """Return the events that stand, with their least-squares amplitudes."""
    events, gram = _merged(code, dictionary), tables(dictionary).gram()
    matches = match_patches(
        signals.data, tables(dictionary).time_major, events.position, events.atom
    )
    slack = _REFIT_TOL * smallest
    while True:
        events = replace(events, value=np.zeros(len(events)))
        descend(
            events.position,
            events.atom,
            events.value,
            matches.copy(),
            gram,
            0.0,
            slack,
            _REFIT_SWEEPS,
        )
        kept = judge(events) & ~_is_satellite(events)
        if kept.all():
            return events
        events, matches = select(events, kept), matches[kept]


def _is_satellite(events: Code) -> NDArray[np.bool_]:
    """Mark the events that overlap a much larger one of the same atom."""
    # Each atom gets a stretch of its own, in which its events are neighbours.
    place = events.atom * 2 * events.bounds[-1] + events.position
    order, marked = np.argsort(place), np.zeros(len(events), bool)
    for shift in range(1, len(events)):
        near = place[order[shift:]] - place[order[:-shift]] < events.n_times_atom
        if not near.any():
            break
        pair = order[:-shift][near], order[shift:][near]
        for own, other in (pair, pair[::-1]):
            marked[own] |= events.value[own] < _SATELLITE * events.value[other]
    return marked


def _analytic_waveforms(dictionary: Dictionary) -> Floats32:
    """Return each waveform beside its Hilbert transform, shape (n_atoms, L, 2)."""
    v = as_rank1(dictionary).v
    turned = fft.irfft(-1j * fft.rfft(v, 4 * v.shape[1]))[:, : v.shape[1]]
    return np.stack([v, turned], axis=2, dtype=np.float32)


def _merged(code: Code, dictionary: Dictionary) -> Code:
    """Merge each atom's coefficients. The values are left at zero."""
    length, every = code.n_times_atom, np.arange(code.n_atoms)
    gram, analytic = tables(dictionary).gram(), _analytic_waveforms(dictionary)
    autocorrelations = gram[every, :, every]
    similar = np.abs(autocorrelations) >= (
        _SAME_OCCURRENCE * autocorrelations[:, length - 1, None]
    )
    reaches = np.minimum(length - similar.argmax(axis=1), length - 1)
    crests = np.square(analytic).sum(axis=2).argmax(axis=1)

    # The atoms are laid out one after another, without the silence between their uses.
    code = select(code, np.argsort(code.atom, kind="stable"))
    gaps = np.diff(code.atom * 2 * code.bounds[-1] + code.position, prepend=0)
    place = np.cumsum(np.minimum(gaps, length))
    course = np.zeros((place.max(initial=0) + length, 2), np.float32)
    add_atoms(course, analytic, place, code.atom, code.value)
    power = np.square(course[:, 0]) + np.square(course[:, 1])
    order = descending(explained(place, code.atom, code.value, gram))
    leader, shift = merge(
        place,
        code.atom,
        code.value,
        order,
        autocorrelations,
        power,
        crests,
        reaches,
        _DIP,
    )
    keys = np.unique((code.position[leader] + shift) * code.n_atoms + code.atom[leader])
    position, atom = np.divmod(keys, code.n_atoms)
    return replace(code, position=position, atom=atom, value=np.zeros(len(keys)))
