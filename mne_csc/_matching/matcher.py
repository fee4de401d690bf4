"""Each atom's matched filter, and the local level that its matches are judged by."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core._internal import (
    Code,
    ColumnFilter,
    Dictionary,
    Floats,
    Floats32,
    Ints,
    Rank1,
    as_rank1,
    convolve_rows,
    courses_of,
    interpolate,
    local_peaks,
    sources_of,
    tables,
    window_energies,
)
from .kinds import Kind
from .oscillations import (
    flank_filters,
    peak_frequencies,
    wavelets,
)

_OF_EACH_ATOM = "waveforms", "noise", "ordinary", "kinds", "frequencies", "prominence"
SWELL = 4  # atom lengths, within which an oscillation is placed only once
_SLOWEST = 1.25  # an oscillation's longest cycle, over its usual one


@dataclass(frozen=True, eq=False)
class Matcher:
    """Two linear steps, from the fitting space to a response for each atom.

    `filters` turn the data into a trace for each atom, in which the background is
    white, and `waveforms` are the atoms as they appear there. A response is measured
    in units of `noise`, which rises where a trace holds more than its `ordinary`
    energy.

    An oscillation's response is the best of its waveform's and of some wavelets'. Its
    energy is taken from beside its band, so that a long burst does not hide itself.
    """

    filters: Rank1  # (n_atoms, rank) and (n_atoms, n_taps), symmetric
    waveforms: Floats  # (n_atoms, n_times_atom)
    context: int  # samples on either side of an atom that count towards its level
    noise: Floats  # (n_atoms,), as are all below
    ordinary: Floats
    kinds: Ints
    frequencies: Floats  # in cycles per sample, and 0 for a transient
    prominence: Floats  # a rhythm's spectral peak over its flanks, else 1

    def __getstate__(self) -> dict[str, Any]:
        """Send the fields to a worker, and nothing that is derived from them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __len__(self) -> int:
        return len(self.noise)

    def take(self, index: Ints) -> Matcher:
        """Return some of the atoms."""
        taken = {name: getattr(self, name)[index] for name in _OF_EACH_ATOM}
        return replace(self, filters=self.filters[index], **taken)

    def joined(self, others: Sequence[Matcher]) -> Matcher:
        """Return these atoms, and then those of other matchers."""
        every = [self, *others]

        def stacked(name: str) -> Any:
            return np.concatenate(list(map(attrgetter(name), every)))

        n_taps = max(each.filters.n_times_atom for each in every)
        taps = [
            np.pad(v, [(0, 0), ((n_taps - v.shape[1]) // 2,) * 2])
            for v in map(attrgetter("filters.v"), every)
        ]
        filters = Rank1(stacked("filters.u"), np.vstack(taps))
        return replace(self, filters=filters, **{n: stacked(n) for n in _OF_EACH_ATOM})

    def mixed(self, basis: Floats) -> Matcher:
        """Bring the matcher of a subspace into the whole space."""
        return replace(self, filters=Rank1(self.filters.u @ basis.T, self.filters.v))

    def at_levels(self, noise: Floats, ordinary: Floats | None = None) -> Matcher:
        """Return the matcher at other levels. It keeps the filters that it has made."""
        ordinary = self.ordinary if ordinary is None else ordinary
        matcher = object.__new__(Matcher)
        vars(matcher).update(vars(self), noise=noise, ordinary=ordinary)
        return matcher

    def upsampled(self, step: int, length: int) -> Matcher:
        """Return the matcher for data at a higher rate. Its levels still hold."""
        n_taps = (self.filters.n_times_atom - 1) * step + 1
        # A filter keeps its gain, where an atom keeps its energy.
        taps = interpolate(self.filters.v, step, n_taps) / step**0.5
        cut = max(n_taps // 2 - length // 2, 0)
        taps = taps[:, cut : n_taps - cut]
        return replace(
            self,
            filters=Rank1(self.filters.u, taps),
            waveforms=interpolate(self.waveforms, step, length),
            context=self.context * step,
            frequencies=self.frequencies / step,
        )

    @property
    def length(self) -> int:
        """The number of samples in an atom."""
        return int(self.waveforms.shape[1])

    @property
    def rhythms(self) -> NDArray[np.bool_]:
        """Whether each atom is a rhythm."""
        return np.equal(self.kinds, Kind.RHYTHM)

    @cached_property
    def peak_frequencies(self) -> Floats:
        """The frequency at which each atom is detected best, in cycles per sample."""
        peaks = peak_frequencies(self.waveforms)[0]
        return np.where(self.frequencies, self.frequencies, peaks)

    @cached_property
    def tops(self) -> Floats:
        """The frequency under which 95% of each match arises; the rest is noise."""
        running = np.cumsum(
            np.abs(np.fft.rfft(self.temporal_filters, 2 * self.length)) ** 2, axis=1
        )
        return (
            np.sum(running < 0.95 * running[:, -1:], axis=1).clip(1) / 2 / self.length
        )

    @cached_property
    def temporal_filters(self) -> Floats:
        """Each atom's filter and template in one, cut to an atom's length."""
        return convolve_rows(self.waveforms, self.filters.v)

    @cached_property
    def oscillating(self) -> Ints:
        """The atoms that are matched at any phase. Rhythms of version 2 are not."""
        return np.flatnonzero(self.frequencies)

    @cached_property
    def wavelets(self) -> Floats:
        """Their wavelets, shape (n_speeds, n_oscillating, n_times_atom)."""
        own, length = self.oscillating, self.length
        return wavelets(self.frequencies[own], length, self.waveforms[own])

    @cached_property
    def flanks(self) -> Floats:
        """The taps that pass what lies beside their bands."""
        own, length = self.oscillating, self.length
        return flank_filters(self.frequencies[own], length)

    @cached_property
    def periods(self) -> Ints:
        """The samples in each atom's slowest cycle, and 0 for a transient."""
        periods = np.zeros(len(self), np.int64)
        periods[self.oscillating] = np.ceil(
            _SLOWEST / self.frequencies[self.oscillating]
        )
        return periods

    @cached_property
    def whiten(self) -> ColumnFilter:
        """The step from sources to traces."""
        return ColumnFilter(self.filters.v, margin=self.filters.n_times_atom // 2)

    @cached_property
    def _match(self) -> ColumnFilter:
        own, banks = self.oscillating, [self.waveforms]
        for speed in self.wavelets if len(own) else ():
            banks.append(self.waveforms.copy())
            banks[-1][own] = speed
        return ColumnFilter(*banks)

    @cached_property
    def _pass_flanks(self) -> ColumnFilter:
        """The filter that leaves an oscillation its flanks, and a transient all."""
        own, length = self.oscillating, self.length
        taps = np.zeros((len(self), 2 * length + 1))
        taps[:, length] = 1
        taps[own] = self.flanks
        return ColumnFilter(taps, margin=length)

    def sources(self, data: Floats32) -> Floats32:
        """Return the spatial filters' outputs, shape (n_times, at least n_traces)."""
        return sources_of(data, self.filters.u)

    def traces(self, data: Floats32) -> Floats32:
        """Return the traces, shape (n_times, at least n_traces)."""
        return self.whiten(self.sources(data))

    def respond(self, traces: Floats32) -> Floats32:
        """Return the response at each onset, shape (n_onsets, at least n_atoms)."""
        return self._match(traces)

    def energies(self, traces: Floats32) -> Floats32:
        """Return the energy around an atom at each onset, shaped as a response."""
        if len(self.oscillating):
            traces = self._pass_flanks(traces)
        return window_energies(traces, self.length, self.context)

    def peaks(
        self,
        bounds: Ints,
        response: Floats32,
        energies: Floats32,
        floors: Floats,
        heights: Floats | float = 0,
    ) -> Code:
        """Return the peaks of a response whose score reaches each atom's floor.

        They must also be `heights` times the noise, whatever the local level.
        """
        length = self.length
        # A rhythm seldom stops, so it is placed at each of its swells.
        reaches = np.where(self.rhythms, length // 3, SWELL * length)
        least = np.maximum(floors, heights) * self.noise
        onset, atom, score = local_peaks(
            response,
            energies,
            least,
            self.noise,
            self.ordinary,
            floors,
            self.periods,
            reaches,
        )
        return Code(onset, atom, score, bounds, len(self), length)

    def gains(self, atoms: Dictionary) -> Floats:
        """Return what each atom gives to its own template, in a trace of its own."""
        if isinstance(atoms, Rank1):
            courses = atoms.v * np.sum(atoms.u * self.filters.u, 1, keepdims=True)
        else:
            courses = np.einsum("kp,kpt->kt", self.filters.u, courses_of(atoms))
        return np.maximum(np.sum(courses * self.temporal_filters, axis=1), 1e-6)

    def sources_of_atoms(self, atoms: Dictionary) -> Floats32:
        """Return the sources of each atom, shape (n_atoms, n_times_atom, width)."""
        rows = tables(atoms).time_major.reshape(-1, atoms.n_channels)
        return self.sources(rows).reshape(len(atoms), atoms.n_times_atom, -1)

    def crosstalk(self, atoms: Dictionary) -> Floats32:
        """Return ``table[k, reach + lag, l]``: response l to atom k, `lag` later."""
        length = atoms.n_times_atom
        reach = length - 1 + self.filters.n_times_atom // 2
        n_lags = 2 * reach + 1
        seen = self.sources_of_atoms(atoms)
        alone = np.zeros((len(atoms) + 1, n_lags, seen.shape[2]), np.float32)
        alone[:-1, reach : reach + length] = seen
        response = self.respond(self.whiten(alone.reshape(-1, seen.shape[2])))
        return response[: len(atoms) * n_lags].reshape(len(atoms), n_lags, -1).copy()


@dataclass(frozen=True, eq=False)
class PlainMatcher(Matcher):
    """Matches the atoms as they are, against the level of all channels."""

    atoms: Dictionary

    @classmethod
    def of(cls, atoms: Dictionary, noise: float) -> PlainMatcher:
        """Give all atoms one noise, which counts as raised from twice its power."""
        ones, rank = np.ones(len(atoms)), atoms.n_channels
        return cls(
            filters=Rank1(np.eye(rank), np.ones((rank, 1))),
            waveforms=as_rank1(atoms).v,
            context=0,
            noise=noise * ones,
            ordinary=2.0 * atoms.n_times_atom * rank * ones,
            kinds=np.full(len(atoms), Kind.TRANSIENT),
            frequencies=0 * ones,
            prominence=ones,
            atoms=atoms,
        )

    def respond(self, traces: Floats32) -> Floats32:
        """Correlate the atoms with the channels."""
        used = np.ascontiguousarray(traces[:, : self.atoms.n_channels])
        return tables(self.atoms).correlate(used)

    def energies(self, traces: Floats32) -> Floats32:
        """Give every atom the energy of all channels."""
        each = super().energies(traces)[:, : self.atoms.n_channels]
        return each @ np.ones((each.shape[1], len(self)), np.float32)
