"""The results of statistical tests."""

from __future__ import annotations

from dataclasses import dataclass

from ..core._internal import Floats


@dataclass(frozen=True, eq=False)
class Locking:
    """The result of :meth:`Activations.test_locking`.

    Attributes
    ----------
    p_value : ndarray, shape (n_atoms,)
        Corrected for the times in the window, but not for the number of atoms.
    latency : ndarray, shape (n_atoms,)
        The time, in seconds from the stimulus, at which the rate departs most from its
        mean. NaN for an atom with no event in any trial.
    rate_change : ndarray, shape (n_atoms,)
        That departure, in events per second. It is negative for a suppression.
    n_trials : int
        The number of trials used.
    """

    p_value: Floats
    latency: Floats
    rate_change: Floats
    n_trials: int
