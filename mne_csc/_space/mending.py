"""Whiten data in which atoms are sought: mend its faults, and spare their events."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._logging import logger
from .._recording import runs
from ..core._internal import Dictionary, Floats, Floats32, Signals
from .whitening import NO_WEIGHT, Space

_EXPLAINED = 0.7  # of the energy that bridging removes, if it was an atom's event


@dataclass(frozen=True, eq=False)
class Mended:
    """Whitened data, with the channels of loose electrodes rebuilt.

    Where such a channel carries most of an atom, a train of spikes or a burst of muscle
    cannot be told from a fault. It then stays, and is rebuilt only for the other atoms.
    """

    whitened: Signals
    for_others: Signals | None = None
    own: NDArray[np.bool_] | None = None  # (n_times, n_atoms): who needs it to stay


def whiten_for_atoms(
    space: Space, atoms: Dictionary, physical: Signals, weights: Floats
) -> Mended:
    """Do as `space.transform`, knowing the atoms. `weights` must start as ones.

    What matches an atom is not bridged as a glitch, and loose channels are rebuilt.
    """
    whitened = space.transform(physical, weights)
    if (lost := weights <= NO_WEIGHT).any():
        spared = _events_among_glitches(space, atoms, physical, whitened, lost)
        if spared.any():
            weights[:] = 1
            whitened = space.transform(physical, weights, spared=spared)
    electrodes = space.electrodes(atoms.n_times_atom, atoms)
    if electrodes is None or not (faults := electrodes.faults(whitened)):
        return Mended(whitened)
    logger.info(
        "An electrode is far noisier than in the fit. For %d samples, its channel is "
        "rebuilt from the others while events are sought.",
        sum(fault.rows.stop - fault.rows.start for fault in faults),
    )
    factor = electrodes.rebuild(whitened, [f for f in faults if not f.owners.any()])
    # `physical` keeps the noise, so what is measured on it should heed these less.
    weights *= np.maximum(factor, NO_WEIGHT)
    if not (owned := [fault for fault in faults if fault.owners.any()]):
        return Mended(whitened)
    for_others = Signals(whitened.data.copy(), whitened.bounds)
    electrodes.rebuild(for_others, owned)
    own = np.zeros((len(weights), len(atoms)), bool)
    for fault in owned:
        own[fault.rows] = fault.owners
    return Mended(whitened, for_others, own)


def _events_among_glitches(
    space: Space,
    atoms: Dictionary,
    physical: Signals,
    whitened: Signals,
    lost: NDArray[np.bool_],
) -> NDArray[np.bool_]:
    """Mark the bridged samples of which one atom explains most."""
    margin = max(atoms.n_times_atom, len(space.taps) // 2)
    n_fft = fft.next_fast_len(2 * margin + space.longest_glitch, real=True)
    spectra = fft.rfft(atoms.to_array(), n_fft).conj().transpose(2, 0, 1)

    def matches(window: Floats) -> Floats:
        products = spectra @ fft.rfft(window, n_fft, axis=0)[..., None]
        return np.asarray(fft.irfft(products[..., 0], n_fft, axis=0).clip(0) ** 2)

    spared = np.zeros(len(lost), bool)
    for first, end in pairwise(physical.bounds):
        recorded, white = physical.data[first:end], whitened.data[first:end]
        for start, stop in runs(lost[first:end]):
            rows = np.arange(start - margin, stop + margin)
            inside = ((rows >= 0) & (rows < len(white)))[:, None]
            without = white.take(rows, axis=0, mode="clip").astype(float) * inside
            whole = without + _removed(space, recorded, start, stop, margin) * inside
            gained = np.max(matches(whole) - matches(without))
            removed = np.sum(whole**2) - np.sum(without**2)
            spared[first + start : first + stop] = gained > _EXPLAINED * removed > 0
    return spared


def _removed(
    space: Space, segment: Floats32, start: int, stop: int, margin: int
) -> Floats:
    """Return what a line over these samples takes from the whitened data around."""
    before = segment[start - 1 if start else stop]
    after = segment[stop] if stop < len(segment) else before
    pulse = segment[start:stop] - np.linspace(before, after, stop - start + 2)[1:-1]
    lags = np.arange(-margin, len(pulse) + margin)[:, None] - np.arange(len(pulse))
    taps = np.pad(space.taps, 1)
    spread = taps.take(lags + len(taps) // 2, mode="clip")
    return np.asarray(spread @ (pulse @ space.whitener))
