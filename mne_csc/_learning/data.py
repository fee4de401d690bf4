"""Hold the whitened data of a fit, at the sampling rate that it works at."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._model import Background
from .._recording import Recording
from .._search import Scale, Search, Verdicts
from .._space import (
    Space,
    draw_batch,
    has_enough_data,
    join_samples,
    limited,
    own_space,
    take_samples,
)
from ..core._internal import (
    Floats32,
    Parts,
    Signals,
    downsample,
    no_code,
    random_atoms,
    residual_levels,
    reweigh,
)
from .corpus import Corpus
from .settings import Settings


@dataclass(frozen=True, eq=False)
class FitData:
    """The data in the fitting space: a sample of it, and a way to more."""

    recordings: Parts[Recording]
    space: Space
    own_spaces: Parts[Space] | Space  # which differ by each recording's gain
    settings: Settings
    rng: np.random.Generator
    enough_data: bool  # whether there is enough to tell what recurs from the background
    scale: Scale
    recorded: Parts[Signals]  # as `encode` sees it, at the recording's own rate
    data: Parts[Signals]  # with the loud stretches turned down
    n_ordinary: Parts[int]  # the segments that were not chosen for standing out
    verdicts: Verdicts

    @property
    def tuned(self) -> bool:
        """Whether matched filters find the events, and not the plain lasso."""
        return self.enough_data and self.settings.reg is None

    @cached_property
    def sample(self) -> tuple[Floats32, int]:
        """All parts in one piece, and how many of its rows are ordinary."""
        return join_samples(self.quiet(), self.n_ordinary)

    @cached_property
    def recorded_sample(self) -> tuple[Floats32, int]:
        """The same with nothing turned down, also at the working rate."""
        slow = self.recorded.map(downsample, self.scale.step)
        return join_samples(slow, self.n_ordinary)

    @cached_property
    def search(self) -> Search:
        """The search of the sample."""
        n_threads = self.settings.n_threads
        background = Background.of(*self.sample, self.scale.length, n_threads)
        return Search(background, self.scale, self.verdicts, n_threads)

    def slowed(self, top: float) -> FitData:
        """Return the same data at the rate that holds its content up to `top`."""
        if (step := self.scale.step_for(top)) == 1:
            return self
        data = self.data.map(downsample, step)
        return replace(self, scale=self.scale.slowed(step), data=data)

    def draw(self) -> Parts[Signals]:
        """Read another batch."""
        size = self.settings.batch_size or 0
        batch = draw_batch(self.recordings, self.own_spaces, size, self.rng)
        return batch.map(downsample, self.scale.step)

    def quiet(self) -> Parts[Signals]:
        """Return the data with artifacts turned down, if the noise model has them."""
        noise, data = self.settings.noise, self.data
        if noise is None:
            return data
        size = self.space.whitener.shape[1], self.scale.length
        blank = random_atoms(1, *size, True, np.random.default_rng(0))
        codes = data.map(no_code, blank)
        noise = noise.rescaled(list(data.gather(residual_levels, codes, blank)))
        return data.map(reweigh, codes, blank, noise, self.settings.n_threads)


def load_for_fit(
    corpus: Corpus, space: Space, settings: Settings, rng: np.random.Generator
) -> FitData:
    """Read the recordings, or a sample of long ones, into the fitting space."""
    recordings, length = corpus.recordings, settings.n_times_atom
    enough_data = has_enough_data(corpus.n_samples, length)
    tuned = enough_data and settings.reg is None
    spaces: Parts[Space] | Space = space
    if len(recordings) > 1 and tuned:
        spaces = recordings.map(own_space, space)
    size = settings.n_held(corpus.n_samples, len(corpus.names))
    recorded, n_ordinary = take_samples(recordings, spaces, size, settings.n_threads)
    data = recorded.map(limited, space, length, tuned)
    # A low-pass filter leaves nothing to search for above its edge.
    low, high = settings.limits
    high = min(high, max(space.bandwidth / 2, 2 * low))
    scale = Scale(corpus.info["sfreq"], length, low, high, corpus.n_samples)
    rest = scale, recorded, data, n_ordinary
    return FitData(
        recordings, space, spaces, settings, rng, enough_data, *rest, Verdicts()
    )
