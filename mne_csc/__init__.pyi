# `decoding` is left out, so that listing the package does not need scikit-learn.
from . import core, simulation
from ._api import (
    Activations,
    Atoms,
    Clusters,
    Contrast,
    Locking,
    Matches,
    Progress,
    Weights,
    cluster_atoms,
    learn_atoms,
    make_atoms,
    match_atoms,
    read_activations,
    read_atoms,
)
from ._version import __version__
from .core import ConvergenceWarning

__all__ = [
    "Activations",
    "Atoms",
    "Clusters",
    "Contrast",
    "ConvergenceWarning",
    "Locking",
    "Matches",
    "Progress",
    "Weights",
    "__version__",
    "cluster_atoms",
    "core",
    "learn_atoms",
    "make_atoms",
    "match_atoms",
    "read_activations",
    "read_atoms",
    "simulation",
]
