"""Test whether the rate of events differs between conditions."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from ..core._internal import Floats, Ints, Seed, as_generator, quoted
from .permutations import check_permutations, step_down
from .trials import Trials

_FEW_BLOCKS = 10  # of each condition; among more, a slow drift falls on all alike


@dataclass(frozen=True, eq=False)
class Differences:
    """Each condition's rate, and how surprising their differences are."""

    atom: Ints
    conditions: list[str]
    n_trials: Ints
    rate: Floats
    effect_size: Floats
    p_value: Floats


def compare_conditions(
    trials: Trials, atoms: Ints, n_permutations: int, rng: Seed
) -> Differences:
    """Run a one-way analysis of variance on the trials' rates, by permutation.

    A trial weighs as much as it has clean time.
    """
    n_permutations = check_permutations(n_permutations)
    rng = as_generator(rng)
    names, condition = list(trials.stimuli.event_id), trials.stimuli.condition
    member = (np.arange(len(names))[:, None] == condition).astype(float)
    n_trials = np.bincount(condition, minlength=len(names))
    _check_conditions(names, n_trials)
    _warn_of_blocks(condition[np.argsort(trials.stimuli.clock, kind="stable")])

    counts, seconds = trials.totals()[:, atoms], trials.seconds[:, None]
    excess = counts - seconds * counts.sum(axis=0) / seconds.sum()
    excess[np.abs(excess) < 1e-9] = 0  # rounding error, where all trials are alike
    total = np.maximum((excess**2 / seconds).sum(axis=0), 1e-30)

    def explained(member: Floats) -> Floats:
        return ((member @ excess) ** 2 / (member @ seconds)).sum(axis=0) / total

    effect = explained(member)
    null = [explained(rng.permutation(member, axis=1)) for _ in range(n_permutations)]
    rate = (member @ counts / (member @ seconds)).T
    p_value = step_down(effect, np.array([effect, *null]))
    return Differences(atoms, names, n_trials, rate, effect, p_value)


def _check_conditions(names: list[str], n_trials: Ints) -> None:
    if len(names) < 2:
        raise ValueError(
            f"There is only the condition {quoted(names[0])}, and the test needs "
            "two or more. Give the trials different event codes, and name those in "
            "event_id."
        )
    if n_trials.min() < 2:
        raise ValueError(
            f"The condition {quoted(names[n_trials.argmin()])} has "
            f"{n_trials.min()} trials "
            "in clean data that do not overlap an earlier one, and the test needs two "
            "or more. Narrow tmin and tmax, or leave it out of event_id."
        )


def _warn_of_blocks(in_order: Ints) -> None:
    """Warn if the conditions come in few blocks, under half as many as by chance."""
    n_trials = np.bincount(in_order)
    n_blocks = 1 + np.count_nonzero(np.diff(in_order))
    by_chance = 1 + len(in_order) - (n_trials**2).sum() / len(in_order)
    if n_blocks < by_chance / 2 and n_blocks <= _FEW_BLOCKS * len(n_trials):
        warnings.warn(
            f"The {len(in_order)} trials come in only {n_blocks} blocks of one "
            "condition, so any slow drift looks like an effect and the p-values may be "
            "far too small. Test across subjects with mne_csc.compute_group_contrast, "
            "with the order of the blocks balanced over subjects.",
            RuntimeWarning,
            4,
        )
