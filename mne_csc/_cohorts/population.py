"""Test across subjects, by permutation: conditions within them, or groups between them.

The statistic is eta squared times its degrees of freedom. For one atom it orders the
permutations as F does. Unlike F, it has the same mean under the null hypothesis for any
number of subjects, so an atom that few subjects have cannot swamp the correction.
"""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from math import factorial, prod

import numpy as np
from numpy.typing import NDArray
from scipy.stats import permutation_test

from .._trials import step_down
from ..core._internal import Floats, Ints, Seed, quoted
from .subjects import SubjectMeans

ALPHA = 0.05  # the level that the warnings assume
_BATCH = 256  # permutations in memory at once
_ROUNDING = 1e-10  # values that differ by less than this share of their size are equal


@dataclass(frozen=True, eq=False)
class Effects:
    """Each subject's values in the conditions or groups, and a test for each atom."""

    levels: list[Hashable]
    values: Floats  # (n_subjects, n_atoms, n_levels), NaN where a subject has none
    effect_size: Floats  # NaN for an atom that cannot be tested, whose p_value is 1
    p_value: Floats


def compare_within(means: SubjectMeans, n_permutations: int, rng: Seed) -> Effects:
    """Run a repeated-measures analysis of variance, shuffling within each subject."""
    values, n_levels = means.values, len(means.conditions)
    if n_levels < 2:
        raise ValueError(
            f"There is only the condition {quoted(means.conditions[0])}. Give "
            "to_trials two or more in event_id, or pass groups to compare subjects."
        )
    n_subjects = np.isfinite(values[..., 0]).sum(axis=0)
    testable = n_subjects >= 2
    _require_some(testable, means, "two subjects")
    n_subjects, chosen = n_subjects[testable], values[:, testable]
    _warn_if_powerless(factorial(n_levels) ** (int(n_subjects.max()) - 1))

    scaled = _unit_spread(chosen, chosen.mean(axis=2, keepdims=True))
    freedom = n_subjects * (n_levels - 1)

    def statistic(*conditions: Floats, axis: int) -> Floats:
        between = sum(np.square(each.sum(axis)) for each in conditions) / n_subjects
        return np.asarray(freedom * between)

    n_orders = factorial(n_levels) ** len(values)
    observed, p_value = _permute(
        list(scaled.T), statistic, "samples", n_orders, n_permutations, rng
    )
    effect_size = _among(testable, observed / freedom, np.nan)
    return Effects(means.conditions, values, effect_size, _among(testable, p_value, 1))


def compare_between(
    means: SubjectMeans, groups: Sequence[Hashable], n_permutations: int, rng: Seed
) -> Effects:
    """Run a one-way analysis of variance, shuffling the subjects among the groups.

    A subject's value is the mean of their conditions, however many trials each has.
    """
    levels = list(dict.fromkeys(groups))
    member = np.array([[group == level for level in levels] for group in groups])
    overall = means.values.mean(axis=2, keepdims=True)
    values = np.where(member[:, None], overall, np.nan)
    sizes = np.isfinite(values).sum(axis=0)
    testable = (sizes > 0).all(axis=1) & (sizes.sum(axis=1) > len(levels))
    _require_some(testable, means, "a subject of every group and two of one")
    _warn_if_powerless(max(map(_n_partitions, sizes[testable])))

    chosen = overall[:, testable]
    scaled = _unit_spread(chosen, np.nanmean(chosen, axis=0, keepdims=True))[..., 0]
    present, freedom = np.isfinite(chosen[..., 0]), sizes[testable].sum(axis=1) - 1

    def statistic(*groups: Ints, axis: int) -> Floats:
        between = sum(
            np.square(scaled[rows].sum(-2)) / np.maximum(present[rows].sum(-2), 1)
            for rows in groups
        )
        return np.asarray(freedom * between)

    rows = [np.flatnonzero(column & present.any(axis=1)) for column in member.T]
    n_orders = _multinomial([len(each) for each in rows])
    observed, p_value = _permute(
        rows, statistic, "independent", n_orders, n_permutations, rng
    )
    effect_size = _among(testable, observed / freedom, np.nan)
    return Effects(levels, values, effect_size, _among(testable, p_value, 1))


def _unit_spread(values: Floats, centre: Floats) -> Floats:
    """Centre each atom's values and make their squares sum to 1. NaN becomes 0."""
    centred = values - centre
    centred = np.where(np.abs(centred) > _ROUNDING * np.abs(centre), centred, 0)
    spread = np.sqrt(np.square(centred).sum(axis=(0, 2), keepdims=True))
    return np.asarray(centred / np.where(spread > 0, spread, 1))


def _permute(
    samples: Sequence[Floats | Ints],
    statistic: Callable[..., Floats],
    kind: str,
    n_orders: int,
    n_permutations: int,
    rng: Seed,
) -> tuple[Floats, Floats]:
    """Return each atom's statistic and its p-value, which is exact if it can be."""
    result = permutation_test(
        samples,
        statistic,
        permutation_type=kind,
        vectorized=True,
        n_resamples=n_permutations,
        batch=_BATCH,
        axis=-1,
        random_state=np.random.default_rng(rng),
    )
    observed, null = result.statistic, result.null_distribution
    if n_orders > n_permutations:
        null = np.vstack([observed, null])
    return observed, step_down(observed, null)


def _among(testable: NDArray[np.bool_], values: Floats, otherwise: float) -> Floats:
    every = np.full(len(testable), otherwise, float)
    every[testable] = values
    return every


def _multinomial(sizes: Sequence[int]) -> int:
    return factorial(sum(sizes)) // prod(map(factorial, sizes))


def _n_partitions(sizes: Ints) -> int:
    """Count the ways to form groups of these sizes, if their names do not matter."""
    swaps = prod(map(factorial, Counter(sizes.tolist()).values()))
    return _multinomial(sizes.tolist()) // swaps


def _require_some(
    testable: NDArray[np.bool_], means: SubjectMeans, needed: str
) -> None:
    if testable.any():
        return
    reasons = Counter(omission.reason for omission in means.omissions)
    why = "".join(f" The commonest lack is: {r}." for r, _ in reasons.most_common(1))
    raise ValueError(
        f"No atom can be tested, since none has values from {needed}.{why} The "
        "subjects must share the names of their atoms and conditions. Choose the "
        "shared conditions with conditions=."
    )


def _warn_if_powerless(n_outcomes: int) -> None:
    if n_outcomes * ALPHA <= 1:
        warnings.warn(
            f"There are too few subjects for any p-value to fall below {ALPHA}: the "
            f"smallest possible is {1 / n_outcomes:.2g}. Two conditions need six "
            "subjects, and two groups four each. Report the effect sizes alone, or add "
            "subjects.",
            RuntimeWarning,
            4,
        )
