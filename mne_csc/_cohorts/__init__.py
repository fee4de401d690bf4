"""Many subjects: their atoms in clusters, and tests over their means."""

from .clustering import group_up, pair_up
from .confounds import warn_of_background
from .population import compare_between, compare_within
from .portraits import Portrait, fingerprints_by_name, portray
from .subjects import Omission, SubjectMeans, checked_tables, subject_means

__all__ = [
    "Omission",
    "Portrait",
    "SubjectMeans",
    "checked_tables",
    "compare_between",
    "compare_within",
    "fingerprints_by_name",
    "group_up",
    "pair_up",
    "portray",
    "subject_means",
    "warn_of_background",
]
