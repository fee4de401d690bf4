"""Refit the atoms on the recording as it was, with their events fixed.

The shape of a waveform is the result, and flattening has changed it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from .._model import Detector, Encoded, count_intervals
from .._recording import Chunk, Recording
from .._space import Space, remove_lines
from ..core._internal import (
    Code,
    Dictionary,
    Floats,
    FullRank,
    Ints,
    Rank1,
    Signals,
    Statistics,
    compute_statistics,
    courses_of,
    gram_table,
    select,
    sum_over_lags,
    update_full_rank,
    with_courses,
)

_SWEEPS = 20
# On the diagonal. It keeps atoms that always occur together from cancelling out.
_RIDGE = 1e-3
_DAMPING = 0.05
_LARGE = 0.25  # an event's power, over the mean power of the data


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the events of some recordings say about the atoms. Two of these add."""

    statistics: Statistics  # weighted, on the channels scaled by type
    coverage: Floats  # (n_atoms, n_times_atom), the weight behind each sample
    atom: Ints  # (n_events,)
    value: Floats  # (n_events,)
    snr: Floats  # (n_events,)
    tops: NDArray[np.bool_]  # (n_events,), those that stand for their bursts
    n_samples: int
    intervals: Ints  # (2, n_atoms), from count_intervals

    def __add__(self, other: Evidence) -> Evidence:
        return Evidence(
            self.statistics + other.statistics,
            self.coverage + other.coverage,
            np.r_[self.atom, other.atom],
            np.r_[self.value, other.value],
            np.r_[self.snr, other.snr],
            np.r_[self.tops, other.tops],
            self.n_samples + other.n_samples,
            self.intervals + other.intervals,
        )


@dataclass(frozen=True, eq=False)
class ChunkEvents:
    """The events of one chunk, kept so that it need not be encoded again."""

    chunk: Chunk
    events: Code
    owned: NDArray[np.bool_]


def gather_evidence(
    recording: Recording, detector: Detector, n_threads: int, pooled: bool
) -> tuple[Evidence, list[ChunkEvents]]:
    """Encode a recording and sum over its events. A pool may hold several gains."""
    own = detector
    if pooled and detector.is_misled_by(gain := detector.space.gain(recording)):
        own = detector.over(gain.value)

    def summarise(encoded: Encoded) -> tuple[Evidence, ChunkEvents]:
        return _evidence(encoded, detector), ChunkEvents(
            encoded.chunk, encoded.events, encoded.owned
        )

    total, traces = None, []
    for evidence, trace in own.scan(recording, summarise, n_threads):
        total = evidence if total is None else total + evidence
        traces.append(trace)
    return cast(Evidence, total), traces


def _evidence(encoded: Encoded, detector: Detector) -> Evidence:
    """Set up weighted least squares. Where events overlap, each has its mean weight."""
    chunk, length = encoded.chunk, detector.dictionary.n_times_atom
    events = select(encoded.events, encoded.owned)
    space = detector.space
    weights = np.minimum(space.limit(encoded.whitened, length), encoded.weights)
    weights /= encoded.gain**2  # so that every recording counts alike
    data = space.scaled(encoded.physical)
    energy = sum(
        np.einsum("tp,tp->t", data[rows], data[rows]) @ weights[rows]
        for rows in chunk.owned_rows
    )
    column = Signals(weights.astype(np.float32)[:, None], events.bounds)
    remove_lines(Signals(data, events.bounds), space, weights)
    data *= column.data
    statistics = compute_statistics(Signals(data, events.bounds), events)

    running = np.cumsum(np.r_[0, weights])
    mean_weight = (
        np.abs(running[events.position + length] - running[events.position]) / length
    )
    pairs = compute_statistics(
        column, replace(events, value=events.value * mean_weight**0.5)
    )
    coverage = compute_statistics(column, replace(events, value=events.value**2)).phi
    statistics = replace(statistics, psi=pairs.psi, energy=float(energy))
    n_samples = sum(span.n_times for span in chunk.owned)
    covered = coverage[:, :, 0].astype(float)
    return Evidence(
        statistics,
        covered,
        events.atom,
        events.value,
        encoded.snr[encoded.owned],
        encoded.tops[encoded.owned],
        n_samples,
        count_intervals(events),
    )


def times(shapes: Dictionary, sizes: Floats) -> Dictionary:
    """Multiply each atom by its own size."""
    return with_courses(shapes, (courses_of(shapes).T * sizes).T)


def _spatial_filters(fitted: Rank1, space: Space) -> Floats:
    """Return the whitened patterns as filters, which best isolate the waveforms."""
    return fitted.u @ space.whitener.T * space.type_scale


def refit(evidence: Evidence, detector: Detector) -> Dictionary:
    """Return the atoms per unit coefficient, in the recording's units and spectrum."""
    space, fitted = detector.space, detector.dictionary
    n_atoms, length = len(fitted), fitted.n_times_atom
    psi, diagonal = evidence.statistics.psi.astype(float), np.arange(n_atoms)
    own = psi[diagonal, diagonal, length - 1, None]
    phi = (
        evidence.statistics.phi
        * (own / np.maximum(evidence.coverage, 1e-30))[:, :, None]
    )
    psi[diagonal, diagonal, length - 1] *= 1 + _RIDGE
    if not isinstance(fitted, Rank1):
        full = _least_squares(phi, psi).swapaxes(1, 2)
        return FullRank(full * space.type_scale[:, None])
    filters, overlap = _spatial_filters(fitted, space), fitted.u @ fitted.u.T
    courses = _least_squares(phi @ filters[:, :, None], psi * overlap[:, :, None])
    waveforms = courses[:, :, 0]
    prior = fitted.u @ space.colorer / space.type_scale
    atoms = Rank1(_patterns(phi, psi, waveforms, prior), waveforms)
    if len(large := large_atoms(evidence, atoms)):
        waveforms = _at_the_sensors(phi, psi, atoms, large)
        atoms = Rank1(_patterns(phi, psi, waveforms, atoms.u), waveforms)
    return Rank1(atoms.u * space.type_scale, atoms.v)


def large_atoms(evidence: Evidence, scaled: Dictionary) -> Ints:
    """Return the atoms whose events rival all else at the sensors while they last."""
    count = np.bincount(evidence.atom, minlength=len(scaled))
    occupied = count * scaled.n_times_atom / evidence.n_samples
    return np.flatnonzero(variance_shares(evidence, scaled) > _LARGE * occupied)


def _at_the_sensors(phi: Floats, psi: Floats, atoms: Rank1, large: Ints) -> Floats:
    """Refit the large atoms' waveforms by plain least squares, the others held fixed.

    Whitened filters best suppress the background, but also magnify the part of an event
    that is not rank 1. For a blink, that is the greater error.
    """
    free = np.zeros_like(psi)  # the update skips atoms without events
    free[large] = psi[large] * (atoms.u[large] @ atoms.u.T)[:, :, None]
    start = atoms.v[:, :, None]
    return _least_squares(phi @ atoms.u[:, :, None], free, start)[:, :, 0]


def _patterns(phi: Floats, psi: Floats, waveforms: Floats, prior: Floats) -> Floats:
    """Regress the channels on the atoms' time courses.

    Atoms with one time course cannot be told apart, and stay near the prior.
    """
    overlap = sum_over_lags(psi.astype(np.float32), gram_table(waveforms[:, None]))
    pull = np.einsum("ktp,kt->kp", phi, waveforms) - overlap @ prior
    damping = np.where(overlap.diagonal() > 0, _DAMPING * overlap.diagonal(), 1)
    return prior + np.linalg.solve(overlap + np.diag(damping), pull)


def variance_shares(evidence: Evidence, scaled: Dictionary) -> Floats:
    """Return the energy of each atom's events, over that of the data."""
    statistics = evidence.statistics.single()
    return statistics.overlaps(scaled).diagonal() / statistics.energy


def _least_squares(phi: Floats, psi: Floats, start: Floats | float = 0) -> Floats:
    atoms = np.full(phi.shape, start, np.float32)
    sums, pairs = phi.astype(np.float32).reshape(len(phi), -1), psi.astype(np.float32)
    for _ in range(_SWEEPS):
        update_full_rank(atoms.reshape(len(atoms), -1), sums, pairs, np.inf)
    return atoms.astype(float)
