"""From a sparse code to one event per occurrence.

The lasso spreads an occurrence over neighbouring samples and whole cycles, and shrinks
it. An event is those coefficients merged, then refitted without the penalty.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import fft

from ._code import Code, select
from ._dictionary import Dictionary, Rank1, factors_of, from_patches, tables
from ._kernels.events import merge, overshadowed, own_matches
from ._kernels.lasso import descend
from ._kernels.statistics import add_atoms, match_patches
from ._residual import residual_energies
from ._signals import Signals
from ._types import Floats, Floats32, Ints

# Two shifts of an atom that correlate this well are taken for one occurrence.
_SAME_OCCURRENCE = 0.4
# So are shifts further apart, unless the envelope between them dips to this share.
_DIP = 0.8
# An event this much smaller than one that it overlaps only corrects that one's shape.
_SATELLITE = 0.35
_ORDINARY = 2.0  # residual power
_REFIT_TOL = 1e-4  # of the threshold
_REFIT_SWEEPS = 200


def find_events(
    signals: Signals, code: Code, dictionary: Dictionary, thresholds: Floats
) -> Code:
    """Return the events whose least-squares amplitude reaches their threshold."""
    events = _merged(code, dictionary)
    matches = match_patches(
        signals.data, tables(dictionary).time_major, events.position, events.atom
    )
    level = thresholds[events.atom] * _unrest(
        signals, code, dictionary, events.position
    )
    slack, gram = _REFIT_TOL * thresholds.min(), tables(dictionary).gram()
    while True:
        position, atom, value = events.position, events.atom, np.zeros(len(events))
        descend(position, atom, value, matches.copy(), gram, 0.0, slack, _REFIT_SWEEPS)
        kept = value >= level
        kept &= ~overshadowed(position, atom, value, code.n_times_atom - 1, _SATELLITE)
        events = select(replace(events, value=value), kept)
        matches, level = matches[kept], level[kept]
        if kept.all():
            return events


def _unrest(
    signals: Signals, code: Code, dictionary: Dictionary, position: Ints
) -> Floats:
    """Return how far the residual at each position is above the ordinary, at least 1.

    Any atom finds large matches in a burst of noise. The data must have unit variance.
    """
    running = np.cumsum(np.r_[0, residual_energies(signals, code, dictionary)])
    energy = running[position + code.n_times_atom] - running[position]
    ordinary = _ORDINARY * code.n_times_atom * dictionary.n_channels
    return np.sqrt(np.maximum(energy / ordinary, 1))


def _analytic_waveforms(dictionary: Dictionary) -> Floats32:
    """Return each waveform beside its Hilbert transform, shape (n_atoms, L, 2)."""
    if not isinstance(dictionary, Rank1):
        dictionary = from_patches(dictionary.to_array(), rank1=True)
    v = factors_of(dictionary)[-1]
    turned = fft.irfft(-1j * fft.rfft(v, 4 * v.shape[1]))[:, : v.shape[1]]
    return np.stack([v, turned], axis=2, dtype=np.float32)


def _merged(code: Code, dictionary: Dictionary) -> Code:
    """Merge each atom's coefficients. The values are left at zero."""
    centre, positions = code.n_times_atom - 1, []
    analytic = _analytic_waveforms(dictionary)
    for k, crest in enumerate(np.square(analytic).sum(axis=2).argmax(axis=1)):
        own = select(code, code.atom == k)
        course = np.zeros((code.bounds[-1], 2), np.float32)
        add_atoms(course, analytic, own.position, own.atom, own.value)
        autocorrelation = tables(dictionary).gram()[k, :, k].copy()
        similar = np.abs(autocorrelation) >= _SAME_OCCURRENCE * autocorrelation[centre]
        reach = min(centre - int(similar.argmax()) + 1, centre)
        coefficients = own.position, own.value
        order = np.argsort(-own_matches(*coefficients, autocorrelation), kind="stable")
        found = merge(
            *coefficients, order, autocorrelation, course[crest:], reach, _DIP
        )
        positions.append(np.unique(found))
    position = np.concatenate(positions)
    atom = np.repeat(np.arange(code.n_atoms), [len(p) for p in positions])
    merged = replace(code, position=position, atom=atom, value=np.zeros(len(atom)))
    return select(merged, np.argsort(position, kind="stable"))
