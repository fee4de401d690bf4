"""The loops of the E-step."""

from __future__ import annotations

import numpy as np

from .._types import Floats, Floats32, Ints
from .jit import allocating_kernel, allocating_subroutine, kernel


@allocating_subroutine
def _moving_mean(out: Floats, power: Floats, limit: Floats, reach: int) -> None:
    """Average ``min(power, limit)`` over `reach` samples on either side."""
    total = np.zeros(len(power) + 1)
    for t in range(len(power)):
        total[t + 1] = total[t] + min(power[t], limit[t])
    for t in range(len(power)):
        first, last = max(t - reach, 0), min(t + reach + 1, len(power))
        out[t] = (total[last] - total[first]) / (last - first)


@allocating_kernel
def pool_power(power: Floats, bounds: Ints, reach: int, chance: float) -> Floats:
    """Return the noise level at each sample, from residual powers that are about 1.

    A burst shows in the mean of the neighbours. An impulse shows in its own sample,
    once it is more than `chance` times the level, and is clipped in the mean so that
    it does not take its neighbours with it.
    """
    level, limit = np.ones(len(power)), np.empty(len(power))
    for _ in range(2):
        for t in range(len(power)):
            limit[t] = chance * max(level[t], 1.0)
        for i in range(len(bounds) - 1):
            start, stop = bounds[i], bounds[i + 1]
            _moving_mean(level[start:stop], power[start:stop], limit[start:stop], reach)
    for t in range(len(power)):
        level[t] = max(level[t], power[t] / chance)
    return level


@allocating_kernel
def look_up(level: Floats, table: Floats, step: float) -> Floats:
    """Interpolate a table over log(level) from 0 on. Past it, fall as 1 / level."""
    out = np.empty(len(level))
    last = len(table) - 1
    for t in range(len(level)):
        at = np.log(level[t]) / step if level[t] > 1 else 0.0
        if at >= last:
            out[t] = table[last] * np.exp(last * step) / level[t]
        else:
            i = int(at)
            out[t] = table[i] + (at - i) * (table[i + 1] - table[i])
    return out


@kernel
def blend(residual: Floats32, data: Floats32, weights: Floats) -> None:
    """Turn the residual r into ``xhat + w r``, in place."""
    for t in range(len(data)):
        dropped = 1 - weights[t]
        for p in range(data.shape[1]):
            residual[t, p] = data[t, p] - dropped * residual[t, p]
