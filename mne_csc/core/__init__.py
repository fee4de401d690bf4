"""Convolutional sparse coding on arrays, with no whitening and no MNE."""

from ._api import Fit, encode, learn, max_penalty
from ._checks import ConvergenceWarning
from ._code import Code
from ._dictionary import FullRank, Rank1
from ._recovery import recovery_loss

__all__ = [
    "Code",
    "ConvergenceWarning",
    "Fit",
    "FullRank",
    "Rank1",
    "encode",
    "learn",
    "max_penalty",
    "recovery_loss",
]
