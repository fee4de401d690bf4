# `decoding` is left out, so that listing the package does not need scikit-learn.
from . import core, simulation
from ._activations import Activations
from ._atoms import Atoms
from ._convert import make_atoms
from ._group import Clusters, Matches, cluster_atoms, match_atoms
from ._io import read_activations, read_atoms
from ._learn import learn_atoms
from ._locking import Locking
from ._training import Progress
from ._version import __version__
from ._weights import Weights
from .core import ConvergenceWarning

__all__ = [
    "Activations",
    "Atoms",
    "Clusters",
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
