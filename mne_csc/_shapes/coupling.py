"""Test whether each atom's events keep to a phase of something slower."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._model import Model, encode_recording
from .._recording import Instance
from ..core._internal import Floats, Floats32, Ints, quoted
from .bands import BAND, Analytic
from .carriers import N_BINS, Carrier, bin_of
from .layout import Layout
from .reading import whole_sources
from .resampling import FEWEST_BLOCKS, Estimate, Resampling, block_sums

_OWN = 1.25  # from a harmonic to either end of a band that leaves out its neighbours
_MULTIPLE = (
    0.25  # the distance of a harmonic's ratio of frequencies from a whole number
)
_LOCKED, _ALPHA = 0.5, 0.01  # the least locking of a harmonic, and its largest p-value


@dataclass(frozen=True)
class Band:
    """A carrier in each atom's own source, in Hz."""

    low: float
    high: float


Carriers: TypeAlias = Band | Model


@dataclass(frozen=True, eq=False)
class Couplings:
    """Arrays begin with the axes (n_atoms, n_carriers)."""

    model: Model
    carriers: list[str]
    channels: NDArray[np.object_]  # on which the carrier has its phase
    counts: Ints  # of the events that have a phase
    histograms: Ints  # (..., N_BINS), of the events' phases
    cycles: Floats  # (..., N_BINS), the carrier's mean in those bins
    strength: Estimate
    phase: Estimate
    p_uncorrected: Floats
    harmonic_locking: Floats
    is_harmonic: NDArray[np.bool_]
    reasons: NDArray[np.object_]  # why a pair is NaN, or ""

    @property
    def p_value(self) -> Floats:
        """The p-values, corrected by Holm's method for the pairs that were tested."""
        p = self.p_uncorrected.ravel()
        order = np.argsort(p)[: np.isfinite(p).sum()]
        corrected = np.full(len(p), np.nan)
        corrected[order] = np.maximum.accumulate(
            p[order] * np.arange(len(order), 0, -1)
        )
        return corrected.clip(max=1).reshape(self.reasons.shape)

    def columns(self) -> dict[str, Any]:
        """Return a table with a row for each atom and carrier."""
        atom, carrier = np.indices(self.reasons.shape)
        columns = {
            "atom": atom,
            "name": np.array(self.model.names, object)[atom],
            "carrier": np.array(self.carriers, object)[carrier],
            "strength": self.strength.value,
            "phase": self.phase.value,
            "p_value": self.p_value,
            "is_harmonic": self.is_harmonic,
            "count": self.counts,
            "strength_low": self.strength.low,
            "strength_high": self.strength.high,
            "phase_low": self.phase.low,
            "phase_high": self.phase.high,
            "p_uncorrected": self.p_uncorrected,
            "harmonic_locking": self.harmonic_locking,
            "reason": self.reasons,
        }
        return {name: column.ravel() for name, column in columns.items()}


def read_band(band: Any, sfreq: float) -> Band:
    """Check a caller's pair of frequencies."""
    is_pair = isinstance(band, tuple | list | np.ndarray) and np.shape(band) == (2,)
    if not is_pair or not all(isinstance(each, Real) for each in band):
        raise TypeError(
            f"carriers must be a band (low, high) in Hz, or Atoms, got {quoted(band)}."
        )
    if not 0 < band[0] < band[1] < sfreq / 2:
        raise ValueError(
            f"carriers must have 0 < low < high < {sfreq / 2:g} Hz, which is half the "
            f"sampling rate, got {quoted(band)}."
        )
    return Band(float(band[0]), float(band[1]))


def measure_coupling(
    model: Model,
    insts: Sequence[Instance],
    carriers: Carriers,
    rng: np.random.Generator,
) -> Couplings:
    """Set the events of every atom against every carrier."""
    layout = Layout([model.open(each) for each in insts])
    found = [encode_recording(model, each) for each in layout.recordings]
    atom = np.concatenate([events.atom for events in found])
    position = np.concatenate(
        [
            first + each.position
            for first, each in zip(layout.bounds, found, strict=False)
        ]
    )
    result, sources = _unmeasured(model, carriers), whole_sources(model, layout)
    trains = [
        _Train.of(model.take(np.array([k])), position[atom == k], source, layout)
        for k, source in enumerate(sources)
    ]
    if isinstance(carriers, Band):
        low, high = carriers.low / model.sfreq, carriers.high / model.sfreq
        for k, source in enumerate(sources):
            _Pair(trains[k], Carrier(source, layout, low, high)).enter(
                result, k, 0, rng
            )
        return result
    layout = Layout([carriers.open(each) for each in insts])
    frequencies = carriers.peak_frequencies / carriers.sfreq
    for c, source in enumerate(whole_sources(carriers, layout)):
        carrier = Carrier(source, layout, frequencies[c] / BAND, frequencies[c] * BAND)
        for k, train in enumerate(trains):
            if carriers.learned is model.learned and carriers.rows[c] == model.rows[k]:
                result.reasons[k, c] = "The carrier is the atom itself."
            else:
                _Pair(train, carrier).enter(result, k, c, rng)
    return result


def _unmeasured(model: Model, carriers: Carriers) -> Couplings:
    if isinstance(carriers, Band):
        names = [f"{carriers.low:g}-{carriers.high:g} Hz"]
        channels = np.array(model.ch_names, object)[model.peak_channels, None]
    else:
        names = carriers.names
        channels = np.array(carriers.ch_names, object)[carriers.peak_channels]
    size = len(model), len(names)
    return Couplings(
        model=model,
        carriers=names,
        channels=np.broadcast_to(channels, size),
        counts=np.zeros(size, np.int64),
        histograms=np.zeros((*size, N_BINS), np.int64),
        cycles=np.full((*size, N_BINS), np.nan),
        strength=Estimate.unknown(*size),
        phase=Estimate.unknown(*size),
        p_uncorrected=np.full(size, np.nan),
        harmonic_locking=np.full(size, np.nan),
        is_harmonic=np.zeros(size, bool),
        reasons=np.full(size, "", object),
    )


@dataclass(frozen=True, eq=False)
class _Train:
    """One atom's events, and its own oscillation if it has cycles."""

    position: Ints
    window: range  # the lags around a peak that an event covers
    frequency: float  # in cycles per sample, or 0
    moments: Ints  # the events, or all along if a steady wave gives too few
    analytic: Analytic  # at those

    @classmethod
    def of(
        cls, atom: Model, position: Ints, source: Floats32, layout: Layout
    ) -> _Train:
        window = range(-atom.peaks[0], atom.n_times_atom - atom.peaks[0])
        if not atom.cyclic[0]:
            return cls(position, window, 0, position[:0], np.empty(0, np.complex64))
        frequency = atom.peak_frequencies[0] / atom.sfreq
        own = Carrier(source, layout, frequency / _OWN, frequency * _OWN)
        moments = position if len(position) >= FEWEST_BLOCKS else own.probes
        return cls(position, window, frequency, moments, own.analytic[moments])


@dataclass(frozen=True, eq=False)
class _Pair:
    """An atom and a carrier."""

    train: _Train
    carrier: Carrier

    def enter(
        self, result: Couplings, k: int, c: int, rng: np.random.Generator
    ) -> None:
        """Fill in their place in the results."""
        train = self.train
        at = train.position[self.carrier.usable[train.position]]
        result.counts[k, c] = len(at)
        if train.frequency > self.carrier.high:
            result.harmonic_locking[k, c], result.is_harmonic[k, c] = self._harmonic()
        # An event's time is one of its crests, so its own cycles would seem coupled.
        carrier = self.carrier.below(train.frequency / BAND or np.inf)
        if carrier is None:
            result.reasons[k, c] = "The carrier is not clearly slower than the atom."
            return
        if len(at) < FEWEST_BLOCKS:
            result.reasons[k, c] = f"{len(at)} of {FEWEST_BLOCKS} needed events."
            return
        hidden = None if train.frequency else train.window
        phases, usual = np.split(
            carrier.phases(np.r_[at, carrier.probes], hidden), [len(at)]
        )
        # A lopsided wave dwells at some phases, and events at random times would too.
        blocks = block_sums(np.exp(1j * phases) - np.exp(1j * usual).mean())
        counts = block_sums(np.ones(len(at)))
        resampling = Resampling(counts, rng)
        means = resampling.sums(blocks) / resampling.sums(counts)
        # A length never falls to 0, but the part of it along the mean's direction can.
        turned = means * np.exp(-1j * np.angle(means[0]))
        result.strength[k, c] = resampling.estimate(turned.real.clip(0, 1))
        result.phase[k, c] = resampling.estimate(np.angle(means[0]) + np.angle(turned))
        result.p_uncorrected[k, c] = _rayleigh(blocks)
        result.histograms[k, c] = np.bincount(bin_of(phases), minlength=N_BINS)
        result.cycles[k, c] = self.carrier.cycle

    def _harmonic(self) -> tuple[float, bool]:
        """Return the locking to a multiple of the carrier's phase, and a verdict."""
        usable = self.carrier.usable[self.train.moments]
        at, analytic = self.train.moments[usable], self.train.analytic[usable]
        if len(at) < FEWEST_BLOCKS:
            return np.nan, False
        ratio = self.train.frequency / max(self.carrier.frequency(at), 1e-9)
        multiple = round(ratio)
        turned = analytic * np.exp(-1j * multiple * self.carrier.phases(at, None))
        locking = float(np.abs(turned.sum()) / max(np.abs(turned).sum(), 1e-30))
        is_multiple = multiple >= 2 and abs(ratio - multiple) <= _MULTIPLE
        is_locked = locking >= _LOCKED and _rayleigh(block_sums(turned)) <= _ALPHA
        return locking, is_multiple and is_locked


def _rayleigh(blocks: NDArray[np.complex128]) -> float:
    """Return the p-value of a sum of vectors, if each has a direction of its own."""
    spread = max(np.sum(np.abs(blocks) ** 2), 1e-30)
    return float(np.exp(-(np.abs(blocks.sum()) ** 2) / spread))
