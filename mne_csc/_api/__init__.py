"""What a user calls and holds. Each class wraps one plain record and hands it down."""

from .activations import Activations, events_of
from .agreement import Agreement
from .atoms import Atoms, model_of
from .cleaning import Cleaning
from .contrast import GroupContrast, compute_group_contrast
from .coupling import Coupling
from .group import Clusters, Matches, cluster_atoms, match_atoms
from .learn import learn_atoms
from .locations import Locations
from .make import make_atoms
from .pickling import from_pickle, pickle_by_name
from .progress import Progress
from .read import read_activations, read_atoms, read_clusters
from .removal import remove_artifacts
from .shapes import Shapes
from .statistics import Contrast, Locking
from .weights import Weights

pickle_by_name()

__all__ = [
    "Activations",
    "Agreement",
    "Atoms",
    "Cleaning",
    "Clusters",
    "Contrast",
    "Coupling",
    "GroupContrast",
    "Locations",
    "Locking",
    "Matches",
    "Progress",
    "Shapes",
    "Weights",
    "cluster_atoms",
    "compute_group_contrast",
    "events_of",
    "from_pickle",
    "learn_atoms",
    "make_atoms",
    "match_atoms",
    "model_of",
    "read_activations",
    "read_atoms",
    "read_clusters",
    "remove_artifacts",
]
