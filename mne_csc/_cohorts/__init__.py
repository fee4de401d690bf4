"""Many subjects: their atoms in clusters, and tests over their means."""

from .clustering import group_up, pair_up
from .confounds import warn_of_background
from .population import compare_between, compare_within
from .subjects import Omission, SubjectMeans, checked_tables, subject_means

__all__ = [
    "Omission",
    "SubjectMeans",
    "checked_tables",
    "compare_between",
    "compare_within",
    "group_up",
    "pair_up",
    "subject_means",
    "warn_of_background",
]
