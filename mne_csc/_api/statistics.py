"""The results of statistical tests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._optional import require
from ..core._internal import Floats, Ints


@dataclass(frozen=True, eq=False)
class Locking:
    """The result of :meth:`Activations.test_locking`.

    Attributes
    ----------
    p_value : ndarray, shape (n_atoms,)
        Corrected for the times in the window and for the number of atoms tested.
    latency : ndarray, shape (n_atoms,)
        The time, in seconds from the stimulus, at which the rate departs most from its
        baseline. NaN for an atom with no event in any trial.
    rate_change : ndarray, shape (n_atoms,)
        That departure, in events per second. It is positive for a rise above the
        baseline, and negative for a fall.
    n_trials : int
        The number of trials used.
    atom : ndarray of int, shape (n_atoms,)
        The atoms that were tested: all, or those that :meth:`Activations.pick` kept.
    p_uncorrected : ndarray, shape (n_atoms,)
        Corrected for the times only, as for an atom that was chosen beforehand.
    """

    p_value: Floats
    latency: Floats
    rate_change: Floats
    n_trials: int
    atom: Ints
    p_uncorrected: Floats

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. Those of earlier releases are of all atoms, uncorrected."""
        p_value = state["p_value"]
        earlier = {"atom": np.arange(len(p_value)), "p_uncorrected": p_value}
        vars(self).update(earlier | state)


@dataclass(frozen=True, eq=False)
class Contrast:
    """The result of :meth:`Activations.test_conditions`.

    Attributes
    ----------
    atom : ndarray of int, shape (n_atoms,)
        The atoms that were tested.
    conditions : list of str
        The names of the conditions.
    n_trials : ndarray of int, shape (n_conditions,)
        The number of trials used.
    rate : ndarray, shape (n_atoms, n_conditions)
        The events per second of clean data.
    effect_size : ndarray, shape (n_atoms,)
        Eta squared: the share of the variance of the trials' rates that lies between
        the conditions, from 0 to 1. ``rate`` gives the direction.
    p_value : ndarray, shape (n_atoms,)
        Corrected for the number of atoms tested.
    """

    atom: Ints
    conditions: list[str]
    n_trials: Ints
    rate: Floats
    effect_size: Floats
    p_value: Floats

    def to_data_frame(self) -> Any:
        """Return one row per atom.

        Returns
        -------
        table : pandas.DataFrame
            The columns atom, ``rate_<condition>`` for each condition, effect_size and
            p_value.
        """
        rates = {
            f"rate_{name}": self.rate[:, i] for i, name in enumerate(self.conditions)
        }
        test = {"effect_size": self.effect_size, "p_value": self.p_value}
        return require("pandas", "pandas").DataFrame(
            {"atom": self.atom, **rates, **test}
        )
