"""Each atom's matched filter, and the local level that its matches are judged by."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import accumulate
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
    convolve_rows,
    factors_of,
    interpolate,
    local_peaks,
    sources_of,
    tables,
    upsample,
    window_energies,
)
from .oscillations import (
    LONGEST_BURST,
    flank_filters,
    peak_frequencies,
    wavelets,
)

# Without traces of its own, an atom's noise counts as raised from this residual power.
_ORDINARY_POWER = 2.0
_OF_EACH_ATOM = "noise", "ordinary", "rhythmic", "frequencies", "prominence"
_SLOWEST = 1.25  # an oscillation's longest cycle, over its usual one


@dataclass(frozen=True, eq=False)
class Matcher:
    """Two linear steps, from the fitting space to a response for each atom.

    `filters` turn the data into traces in which the background is white, and
    `templates` are the atoms as they appear in those traces. A response is measured
    in units of `noise`, which rises where the traces that an atom pools hold more
    than their `ordinary` energy.

    An oscillation's response is the best of its template's and of some wavelets'. Its
    energy is taken from beside its band, so that a long burst does not hide itself.
    """

    filters: Rank1  # (n_traces, rank) and (n_traces, n_taps), symmetric
    templates: Dictionary  # n_atoms on n_traces
    pooling: Floats  # (n_atoms, n_traces)
    context: int  # samples on either side of an atom that count towards its level
    noise: Floats  # (n_atoms,)
    ordinary: Floats  # (n_atoms,)
    rhythmic: NDArray[np.bool_]  # (n_atoms,), whether it seldom stops
    frequencies: Floats  # (n_atoms,), of the oscillations, and 0 for a transient
    prominence: Floats  # (n_atoms,), a rhythm's spectral peak over its flanks, else 1

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the fields, and nothing that is derived from them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. Those of format version 2 have no oscillations."""
        ones = np.ones(len(state["noise"]))
        if "isolators" in state:
            state["filters"] = state.pop("isolators")
        vars(self).update({"frequencies": 0 * ones, "prominence": ones} | state)

    @classmethod
    def plain(cls, atoms: Dictionary, noise: float) -> Matcher:
        """Match the atoms as they are, against the level of all channels."""
        n_atoms, rank = len(atoms), atoms.n_channels
        return cls(
            filters=Rank1(np.eye(rank), np.ones((rank, 1))),
            templates=atoms,
            pooling=np.ones((n_atoms, rank)),
            context=0,
            noise=np.full(n_atoms, noise),
            ordinary=np.full(n_atoms, _ORDINARY_POWER * atoms.n_times_atom * rank),
            rhythmic=np.zeros(n_atoms, bool),
            frequencies=np.zeros(n_atoms),
            prominence=np.ones(n_atoms),
        )

    def __len__(self) -> int:
        return len(self.noise)

    def take(self, index: Ints) -> Matcher:
        """Return some atoms of a matcher that has one trace for each."""
        own = np.eye(len(index))
        return replace(
            self,
            filters=self.filters[index],
            templates=Rank1(own, self.waveforms[index]),
            pooling=own,
            **{name: getattr(self, name)[index] for name in _OF_EACH_ATOM},
        )

    def joined(self, *others: Matcher) -> Matcher:
        """Return the atoms of several matchers that have one trace for each."""
        every = self, *others

        def stacked(name: str) -> Any:
            return np.concatenate(list(map(attrgetter(name), every)))

        spatial = stacked("filters.u")
        n_taps = max(each.filters.n_times_atom for each in every)
        own, taps = np.eye(len(spatial)), np.zeros((len(spatial), n_taps))
        for each, stop in zip(every, accumulate(map(len, every)), strict=True):
            margin = (n_taps - each.filters.n_times_atom) // 2
            taps[stop - len(each) : stop, margin : n_taps - margin] = each.filters.v
        return replace(
            self,
            filters=Rank1(spatial, taps),
            templates=Rank1(own, stacked("waveforms")),
            pooling=own,
            **{name: stacked(name) for name in _OF_EACH_ATOM},
        )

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
            templates=upsample(self.templates, step, length),
            context=self.context * step,
            frequencies=self.frequencies / step,
        )

    @property
    def waveforms(self) -> Floats:
        """The time courses of the templates."""
        return factors_of(self.templates)[-1]

    @cached_property
    def peak_frequencies(self) -> Floats:
        """The frequency at which each atom is detected best, in cycles per sample."""
        peaks = peak_frequencies(self.waveforms)[0]
        return np.where(self.frequencies > 0, self.frequencies, peaks)

    @cached_property
    def temporal_filters(self) -> Floats:
        """Each atom's filter and template in one, cut to an atom's length."""
        return convolve_rows(self.waveforms, self.filters.v)

    @cached_property
    def oscillating(self) -> Ints:
        """The atoms that are oscillations."""
        return np.flatnonzero(self.frequencies)

    @cached_property
    def wavelets(self) -> Floats:
        """Their wavelets, shape (n_speeds, n_oscillating, n_times_atom)."""
        own, length = self.oscillating, self.templates.n_times_atom
        return wavelets(self.frequencies[own], length, self.waveforms[own])

    @cached_property
    def flanks(self) -> Floats:
        """The taps that pass what lies beside their bands."""
        own, length = self.oscillating, self.templates.n_times_atom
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
    def _has_own_traces(self) -> bool:
        """Whether each atom sees one trace alone, so that none need be mixed."""
        own, templates = np.eye(len(self)), self.templates
        return (
            isinstance(templates, Rank1)
            and np.array_equal(templates.u, own)
            and np.array_equal(self.pooling, own)
        )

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
        own, length = self.oscillating, self.templates.n_times_atom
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
        if self._has_own_traces:
            return self._match(traces)
        used = np.ascontiguousarray(traces[:, : len(self.filters)])
        return tables(self.templates).correlate(used)

    def energies(self, traces: Floats32) -> Floats32:
        """Return the energy around an atom at each onset, shaped as a response."""
        if len(self.oscillating):
            traces = self._pass_flanks(traces)
        energies = window_energies(traces, self.templates.n_times_atom, self.context)
        if self._has_own_traces:
            return energies
        return energies[:, : len(self.filters)] @ self.pooling.T.astype(np.float32)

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
        length = self.templates.n_times_atom
        # A rhythm seldom stops, so each swell of it counts as a burst.
        reaches = np.where(self.rhythmic, length // 3, LONGEST_BURST * length)
        least = np.maximum(floors, heights) * self.noise
        levels = least, self.noise, self.ordinary, floors
        found = local_peaks(response, energies, *levels, self.periods, reaches)
        return Code(*found, bounds, len(self), length)

    def gains(self, atoms: Dictionary) -> Floats:
        """Return what each atom gives to its own template, in a trace of its own."""
        *spatial, temporal = factors_of(atoms)
        if spatial:
            courses = temporal * np.sum(spatial[0] * self.filters.u, 1, keepdims=True)
        else:
            courses = np.einsum("kp,kpt->kt", self.filters.u, temporal)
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
