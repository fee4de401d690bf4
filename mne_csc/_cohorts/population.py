"""Test across subjects, by permutation: conditions within them, or groups between them.

A group or a condition with fewer trials is noisier, and a pooled variance would take
that for an effect. So each permutation is judged by a test that allows for unequal
variances. Its p-value has the same scale for any number of subjects, so an atom that
few subjects have cannot swamp the correction.
"""

from __future__ import annotations

import sys
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from math import factorial, prod

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from .._trials import step_down
from ..core._internal import Floats, Ints, Seed, as_generator, quoted
from .orders import n_splits, orders_between, orders_within, random_orders
from .subjects import SubjectMeans
from .welch import welch_p_value

ALPHA = 0.05  # the level that the warnings assume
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
    subjects = np.arange(len(values))[:, None]
    orders = orders_within(len(values), n_levels, n_permutations, as_generator(rng))
    null = [
        _p_within(scaled[subjects, :, batch].transpose(0, 3, 1, 2)) for batch in orders
    ]
    explained = np.square(scaled.sum(axis=0)).sum(axis=1) / n_subjects
    effect_size = _among(testable, explained, np.nan)
    p_value = _among(testable, _corrected(null), 1)
    return Effects(means.conditions, values, effect_size, p_value)


def compare_between(
    means: SubjectMeans, groups: Sequence[Hashable], n_permutations: int, rng: Seed
) -> Effects:
    """Run Welch's analysis of variance, shuffling the subjects among the groups.

    A subject's value is the mean of their conditions, however many trials each has.
    """
    levels = list(dict.fromkeys(groups))
    member = np.array([[group == level for level in levels] for group in groups])
    overall = means.values.mean(axis=2, keepdims=True)
    values = np.where(member[:, None], overall, np.nan)
    sizes = np.isfinite(values).sum(axis=0)
    testable = (sizes >= 2).all(axis=1)
    _require_some(testable, means, "two subjects of every group")
    sizes, chosen = sizes[testable], overall[:, testable]
    _warn_if_powerless(max(map(_n_partitions, sizes)))

    scaled = _unit_spread(chosen, np.nanmean(chosen, axis=0, keepdims=True))[..., 0]
    present = np.isfinite(chosen[..., 0])
    rows = np.nonzero(member.T & present.any(axis=1))[1]  # group by group
    # Where an atom lacks subjects, their order within a group matters too.
    orders = (
        orders_between(sizes[0].tolist(), n_permutations, as_generator(rng))
        if present[rows].all()
        else random_orders(np.arange(len(rows)), n_permutations, as_generator(rng))
    )
    null = [_p_between(scaled, present, sizes, rows[batch]) for batch in orders]
    explained = (np.square(scaled.T @ member) / sizes).sum(axis=1)
    effect_size = _among(testable, explained, np.nan)
    p_value = _among(testable, _corrected(null), 1)
    return Effects(levels, values, effect_size, p_value)


def _p_within(values: Floats) -> Floats:
    """Test centred values of unit spread, (..., n_subjects, n_levels).

    The sum of squares between the levels is taken for a chi-square with the degrees of
    freedom of Greenhouse and Geisser, which are fewer if the variances are unequal.
    """
    between = np.square(values.sum(axis=-2)).sum(axis=-1)
    products = values.swapaxes(-1, -2) @ values
    freedom = 1 / np.maximum(np.square(products).sum(axis=(-1, -2)), _ROUNDING)
    return np.asarray(chdtrc(freedom, freedom * between))


def _p_between(
    values: Floats, present: NDArray[np.bool_], sizes: Ints, orders: Ints
) -> Floats:
    """Deal each atom's own subjects into its groups. Return (n_orders, n_atoms)."""
    p_values = []
    for column, has, own_sizes in zip(values.T, present.T, sizes, strict=True):
        dealt = column[orders[has[orders]]].reshape(len(orders), -1)
        p_values.append(welch_p_value(np.split(dealt.T, np.cumsum(own_sizes)[:-1])))
    return np.transpose(p_values)


def _corrected(batches: list[Floats]) -> Floats:
    """Return each atom's p-value, from those of all orders with the observed first."""
    p_values = np.maximum(np.concatenate(batches), sys.float_info.min)
    surprise: Floats = (-np.log(p_values)).round(8)  # so that no tie is lost
    return step_down(surprise[0], surprise)


def _unit_spread(values: Floats, centre: Floats) -> Floats:
    """Centre each atom's values and make their squares sum to 1. NaN becomes 0."""
    centred = values - centre
    centred = np.where(np.abs(centred) > _ROUNDING * np.abs(centre), centred, 0)
    spread = np.sqrt(np.square(centred).sum(axis=(0, 2), keepdims=True))
    return np.asarray(centred / np.where(spread > 0, spread, 1))


def _among(testable: NDArray[np.bool_], values: Floats, otherwise: float) -> Floats:
    every = np.full(len(testable), otherwise, float)
    every[testable] = values
    return every


def _n_partitions(sizes: Ints) -> int:
    """Count the ways to form groups of these sizes, if their names do not matter."""
    swaps = prod(map(factorial, Counter(sizes.tolist()).values()))
    return n_splits(sizes.tolist()) // swaps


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
    if n_outcomes <= 1 / ALPHA:
        warnings.warn(
            f"There are too few subjects for any p-value to fall below {ALPHA}: the "
            f"smallest possible is {1 / n_outcomes:.2g}. Two conditions need six "
            "subjects, and two groups four each. Report the effect sizes alone, or add "
            "subjects.",
            RuntimeWarning,
            4,
        )
