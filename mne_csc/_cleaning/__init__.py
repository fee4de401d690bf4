"""Telling which atoms are artifacts, and removing them from a recording."""

from .artifacts import best_first, ecg_scores, eog_scores
from .cleaning import METHODS, clean
from .evidence import Example, Removal
from .screening import highest_frequency, search_copy
from .sheet import require_loaded
from .unattended import Findings, Request, remove_given, removed_atoms

__all__ = [
    "METHODS",
    "Example",
    "Findings",
    "Removal",
    "Request",
    "best_first",
    "clean",
    "ecg_scores",
    "eog_scores",
    "highest_frequency",
    "remove_given",
    "removed_atoms",
    "require_loaded",
    "search_copy",
]
