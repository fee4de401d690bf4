"""What a fit tells its callback."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """What the ``callback`` of :func:`learn_atoms` receives after each iteration.

    Attributes
    ----------
    start : int
        Which of the ``n_init`` starts is running, from 0.
    iteration : int
        The number of iterations of that start so far.
    n_atoms : int
        The number of atoms at present.
    objective : float
        The objective, on the whitened data.
    elapsed : float
        The seconds since the start began.
    """

    start: int
    iteration: int
    n_atoms: int
    objective: float
    elapsed: float
