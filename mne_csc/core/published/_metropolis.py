"""The Metropolis-Hastings E-step of Jas et al. 2017."""

from __future__ import annotations

import numpy as np

from .._stable import expected_precision, log_impulse
from .._types import Floats


def sampled_precision(
    squared_residual: Floats,
    alpha: float,
    rng: np.random.Generator,
    n_samples: int = 100,
    n_burn_in: int = 50,
) -> Floats:
    """Estimate ``E[1 / phi | r]``, with one chain per residual, proposing the prior."""
    size = len(squared_residual)

    def propose() -> tuple[Floats, Floats]:
        angle, exponential = rng.uniform(1e-12, np.pi, size), rng.exponential(size=size)
        log_phi = log_impulse(angle, exponential, alpha)
        precision = np.exp(-log_phi)
        return precision, -log_phi / 2 - squared_residual * precision

    (precision, log_likelihood), total = propose(), np.zeros(size)
    for i in range(n_burn_in + n_samples):
        proposal, proposed_likelihood = propose()
        accepted = -rng.exponential(size=size) < proposed_likelihood - log_likelihood
        precision[accepted] = proposal[accepted]
        log_likelihood[accepted] = proposed_likelihood[accepted]
        if i >= n_burn_in:
            total += precision
    return total / n_samples


def sampled_weights(level: Floats, alpha: float, seed: int) -> Floats:
    """Return weights on the scale of the tabulated ones.

    Every E-step draws the same numbers, so that the iterations can settle.
    """
    precision = sampled_precision(level, alpha, np.random.default_rng(seed))
    return np.minimum(precision / expected_precision(np.ones(1), alpha), 1)
