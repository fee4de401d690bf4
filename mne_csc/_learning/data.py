"""Hold the whitened data of a fit, at the sampling rate that it works at."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._matching import Sample
from .._recording import Recording
from .._search import Scale
from .._space import (
    Space,
    draw_batch,
    join_samples,
    limited,
    own_space,
    strongest_directions,
    take_samples,
)
from ..core._internal import (
    Dictionary,
    Floats,
    Parts,
    Signals,
    downsample,
    no_code,
    random_atoms,
    residual_levels,
    reweigh,
)
from .corpus import Corpus
from .plan import Plan
from .prepare import given_atoms, whiten_for_fit
from .settings import Settings


@dataclass(frozen=True, eq=False)
class FitData:
    """The data in the fitting space: a sample of it, and a way to more."""

    recordings: Parts[Recording]
    space: Space
    own_spaces: Parts[Space] | Space  # which differ by each recording's gain
    plan: Plan
    given: Dictionary | None  # the caller's atoms
    scale: Scale
    basis: Floats  # (rank, n_directions), in which the search works
    recorded: Parts[Signals]  # as `encode` sees it, at the recording's own rate
    data: Parts[Signals]  # with the loud stretches turned down
    n_ordinary: Parts[int]  # the segments that were not chosen for standing out

    @property
    def settings(self) -> Settings:
        """The options of the fit."""
        return self.plan.settings

    @cached_property
    def sample(self) -> Sample:
        """All parts in one piece, in the directions of the search."""
        sample = joined(self.quiet(), self.n_ordinary)
        if self.basis.shape[1] == len(self.basis):
            return sample
        return replace(sample, data=sample.data @ self.basis.astype(np.float32))

    def slowed(self, top: float) -> FitData:
        """Return the same data at the rate that holds its content up to `top`.

        The weights of impulses need every sample.
        """
        if (step := self.scale.step_for(top)) == 1 or self.settings.noise is not None:
            return self
        data = self.data.map(downsample, step)
        return replace(self, scale=self.scale.slowed(step), data=data)

    def draw(self) -> Parts[Signals]:
        """Read another batch."""
        size = self.settings.batch_size or 0
        batch = draw_batch(self.recordings, self.own_spaces, size, self.plan.rng)
        return batch.map(downsample, self.scale.step)

    def quiet(self) -> Parts[Signals]:
        """Return the data with artifacts turned down, if the noise model has them."""
        noise, data = self.settings.noise, self.data
        if noise is None:
            return data
        rank, length = self.space.whitener.shape[1], self.scale.length
        blank = random_atoms(1, rank, length, True, np.random.default_rng(0))
        codes = data.map(no_code, blank)
        noise = noise.rescaled(list(data.gather(residual_levels, codes, blank)))
        return data.map(reweigh, codes, blank, noise, self.settings.n_threads)


def joined(signals: Parts[Signals], n_ordinary: Parts[int]) -> Sample:
    """Put the samples of all recordings into one."""
    data, n_rows = join_samples(signals, n_ordinary)
    return Sample(data, n_rows)


def load_for_fit(corpus: Corpus, plan: Plan) -> FitData:
    """Read the recordings, or a sample of long ones, into the fitting space."""
    settings, recordings = plan.settings, corpus.recordings
    space, length = whiten_for_fit(corpus, settings), settings.n_times_atom
    spaces: Parts[Space] | Space = space
    if len(recordings) > 1 and plan.matched:
        spaces = recordings.map(own_space, space)
    size = settings.n_held(corpus.n_samples, len(corpus.names))
    recorded, n_ordinary = take_samples(recordings, spaces, size, settings.n_threads)
    data = recorded.map(limited, space, length, plan.matched)
    # A low-pass filter leaves nothing to search for above its edge.
    low, high = settings.limits
    high = min(high, max(space.bandwidth / 2, 2 * low))
    basis = strongest_directions(
        space, corpus.info.get_channel_types(corpus.names), data
    )
    scale = Scale(
        corpus.info["sfreq"], length, low, high, corpus.n_samples, basis.shape[1]
    )
    given = given_atoms(settings, corpus, space)
    return FitData(
        recordings, space, spaces, plan, given, scale, basis, recorded, data, n_ordinary
    )
