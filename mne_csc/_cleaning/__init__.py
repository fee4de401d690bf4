"""Telling which atoms are artifacts, and removing them from a recording."""

from .artifacts import find_bads
from .cleaning import clean, require_loaded

__all__ = [
    "clean",
    "find_bads",
    "require_loaded",
]
