"""Each atom's matched filter, and the local level that its matches are judged by."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..core._internal import (
    Code,
    Dictionary,
    Floats,
    Floats32,
    Ints,
    Rank1,
    column_stage,
    factors_of,
    interpolate,
    multiply_with_margins,
    pad_lanes,
    standing_peaks,
    tables,
    upsample,
    window_energies,
)

# Without traces of its own, an atom's noise counts as raised from this residual power.
_ORDINARY_POWER = 2.0


@dataclass(frozen=True, eq=False)
class Matcher:
    """Two linear steps, from the fitting space to a response for each atom.

    `isolators` turn the data into traces in which the background is white, and
    `templates` are the atoms as they appear in those traces. A response is measured
    in units of `noise`, which rises where the traces that an atom pools hold more
    than their `ordinary` energy.
    """

    isolators: Rank1  # (n_traces, rank) and (n_traces, n_taps), symmetric
    templates: Dictionary  # n_atoms on n_traces
    pooling: Floats  # (n_atoms, n_traces)
    context: int  # samples on either side of an atom that count towards its level
    noise: Floats  # (n_atoms,)
    ordinary: Floats  # (n_atoms,)
    rhythmic: NDArray[np.bool_]  # (n_atoms,), whether its band's own peak is signal

    @classmethod
    def plain(cls, atoms: Dictionary, noise: float) -> Matcher:
        """Match the atoms as they are, against the level of all channels."""
        n_atoms, rank = len(atoms), atoms.n_channels
        return cls(
            isolators=Rank1(np.eye(rank), np.ones((rank, 1))),
            templates=atoms,
            pooling=np.ones((n_atoms, rank)),
            context=0,
            noise=np.full(n_atoms, noise),
            ordinary=np.full(n_atoms, _ORDINARY_POWER * atoms.n_times_atom * rank),
            rhythmic=np.zeros(n_atoms, bool),
        )

    def __len__(self) -> int:
        return len(self.noise)

    def take(self, index: Ints) -> Matcher:
        """Return some atoms of a matcher that has one trace for each."""
        own, waveforms = np.eye(len(index)), factors_of(self.templates)[-1][index]
        levels = self.noise[index], self.ordinary[index], self.rhythmic[index]
        return Matcher(
            self.isolators[index], Rank1(own, waveforms), own, self.context, *levels
        )

    def upsampled(self, step: int, length: int) -> Matcher:
        """Return the matcher for data at a higher rate. Its levels still hold."""
        n_taps = (self.isolators.n_times_atom - 1) * step + 1
        # A filter keeps its gain, where an atom keeps its energy.
        taps = interpolate(self.isolators.v, step, n_taps) / step**0.5
        cut = max(n_taps // 2 - length // 2, 0)
        taps = taps[:, cut : n_taps - cut]
        return replace(
            self,
            isolators=Rank1(self.isolators.u, taps),
            templates=upsample(self.templates, step, length),
            context=self.context * step,
        )

    @cached_property
    def _has_own_traces(self) -> bool:
        """Whether each atom sees one trace alone, so that none need be mixed."""
        own, templates = np.eye(len(self)), self.templates
        return (
            isinstance(templates, Rank1)
            and np.array_equal(templates.u, own)
            and np.array_equal(self.pooling, own)
        )

    def traces(self, data: Floats32) -> Floats32:
        """Return the traces, shape (n_times, at least n_traces)."""
        spatial, reach = pad_lanes(self.isolators.u.T), self.isolators.n_times_atom // 2
        sources = multiply_with_margins(data, spatial, reach)
        return column_stage(self.isolators.v)(sources)

    def respond(self, traces: Floats32) -> Floats32:
        """Return the response at each onset, shape (n_onsets, at least n_atoms)."""
        if self._has_own_traces:
            return column_stage(factors_of(self.templates)[-1])(traces)
        used = np.ascontiguousarray(traces[:, : len(self.isolators)])
        return tables(self.templates).correlate(used)

    def energies(self, traces: Floats32) -> Floats32:
        """Return the energy around an atom at each onset, shaped as a response."""
        energies = window_energies(traces, self.templates.n_times_atom, self.context)
        if self._has_own_traces:
            return energies
        return energies[:, : len(self.isolators)] @ self.pooling.T.astype(np.float32)

    def standing(
        self, bounds: Ints, response: Floats32, energies: Floats32, floor: float
    ) -> Code:
        """Return the peaks of a response that reach a score of `floor`."""
        found = standing_peaks(response, energies, self.noise, self.ordinary, floor)
        return Code(*found, bounds, len(self), self.templates.n_times_atom)

    def crosstalk(self, atoms: Dictionary) -> Floats32:
        """Return ``table[k, reach + lag, l]``: response l to atom k, `lag` later."""
        length = atoms.n_times_atom
        reach = length - 1 + self.isolators.n_times_atom // 2
        n_lags = 2 * reach + 1
        alone = np.zeros((len(atoms) + 1, n_lags, atoms.n_channels), np.float32)
        alone[:-1, reach : reach + length] = tables(atoms).time_major
        response = self.respond(self.traces(alone.reshape(-1, atoms.n_channels)))
        return response[: len(atoms) * n_lags].reshape(len(atoms), n_lags, -1).copy()
