"""The E-step: a weight for every sample, and data that carries the weights.

With weights of at most 1, the squared distance to ``xhat + w (x - xhat)`` majorises
the weighted loss, up to a constant. Any solver of the unweighted problem therefore
lowers the weighted one when it is handed that blend in place of the data.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from ._code import Code
from ._dictionary import Dictionary
from ._encode import Effort, improve_code, no_code
from ._kernels.robust import blend, pool_power
from ._kernels.statistics import row_energies
from ._parallel import thread_map
from ._residual import residual_energies, sample_blocks, subtract_model
from ._signals import Signals
from ._stable import tabulated_weights
from ._types import Floats

_WINDOW = 8  # atom lengths
_QUIET = 0.15  # the share of windows that must be free of bursts
_TRIMMED = 0.05  # the share of a window that may be impulses
_FALSE_IMPULSES = 1e-3  # the chance that a Gaussian sample counts as one
_ENCODING_STEPS = 10


@dataclass(frozen=True)
class StableNoise:
    """Alpha-stable noise. `scale` is the typical squared residual of one value."""

    alpha: float
    scale: float = np.nan
    e_step: Callable[[Floats, float], Floats] = tabulated_weights

    def rescaled(self, levels: list[Floats]) -> StableNoise:
        """Take the scale from the residual levels of some windows.

        The level of a whole window includes what the fit has yet to explain. The noise
        floor would mark exactly that, the signal, as outlying.
        """
        joined = np.concatenate(levels)
        scale = np.quantile(joined[joined > 0], _QUIET) if joined.any() else 1.0
        return replace(self, scale=float(scale))


@dataclass(frozen=True, eq=False)
class Reweighted(Signals):
    """The blend of data and model that stands in for weighted data."""

    weights: Floats  # (n_times,)
    residual_energy: Floats  # (n_times,), of the model that was blended in

    @cached_property
    def energy(self) -> float:
        """The sum of squares, plus the constant that makes the bound tight."""
        slack = (self.weights * (1 - self.weights)) @ self.residual_energy
        return float(row_energies(self.data).sum() + slack)


def window_levels(energy: Floats, n_channels: int, n_times_atom: int) -> Floats:
    """Return the mean squared residual of long windows, without their impulses."""
    size = min(_WINDOW * n_times_atom, len(energy))
    n_kept = size - int(_TRIMMED * size)
    windows = energy[: len(energy) - len(energy) % size].reshape(-1, size)
    windows = np.partition(windows, n_kept - 1, axis=1)
    windows[:, n_kept:] = windows[:, n_kept - 1, None]
    return windows.mean(axis=1) / n_channels


def residual_levels(signals: Signals, code: Code, dictionary: Dictionary) -> Floats:
    """Return the `window_levels` of a code's residual."""
    energy = residual_energies(signals, code, dictionary)
    return window_levels(energy, dictionary.n_channels, dictionary.n_times_atom)


def reweigh(
    signals: Signals,
    code: Code,
    dictionary: Dictionary,
    weights: StableNoise | Floats,
    n_threads: int = 1,
) -> Reweighted:
    """Blend data and model, by given weights or by those of a noise model."""
    data = np.empty_like(signals.data)
    blocks = [slice(*block) for block in sample_blocks(signals)]

    def subtract(block: slice) -> Floats:
        data[block] = signals.data[block]
        subtract_model(data[block], block.start, code, dictionary)
        return row_energies(data[block])

    energy = np.concatenate(thread_map(subtract, blocks, n_threads))
    if isinstance(weights, StableNoise):
        n_channels = dictionary.n_channels
        chance = chdtri(n_channels, _FALSE_IMPULSES) / n_channels
        power = energy / (n_channels * weights.scale)
        level = pool_power(power, signals.bounds, dictionary.n_times_atom // 2, chance)
        weights = weights.e_step(level, weights.alpha)
    thread_map(lambda b: blend(data[b], signals.data[b], weights[b]), blocks, n_threads)
    return Reweighted(data, signals.bounds, weights, energy)


def settle_weights(
    signals: Signals,
    dictionary: Dictionary,
    penalty: float,
    noise: StableNoise,
    n_threads: int = 1,
    gates: Code | None = None,
) -> tuple[Reweighted, Code]:
    """Alternate E-steps and Z-steps for fixed atoms. A NaN scale is estimated."""
    effort = Effort(tol=0.01, max_rounds=3, max_sweeps=20)
    empty = no_code(signals, dictionary)

    def weigh(code: Code) -> Reweighted:
        model = noise
        if np.isnan(noise.scale):
            model = noise.rescaled([residual_levels(signals, code, dictionary)])
        return reweigh(signals, code, dictionary, model, n_threads)

    # A Gaussian fit tells large events, which it explains, from artifacts, which it
    # does not. Only its weights are kept: its code has taken the artifacts in.
    first = improve_code(signals, empty, dictionary, penalty, effort, n_threads, gates)
    target = reweigh(signals, empty, dictionary, weigh(first).weights, n_threads)
    code = empty
    for _ in range(_ENCODING_STEPS):
        code = improve_code(target, code, dictionary, penalty, effort, n_threads, gates)
        target = weigh(code)
    return target, code
