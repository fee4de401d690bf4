"""From whitened arrays to candidates: the atoms that a fit starts from."""

from .averages import off_centre
from .candidates import Candidate, Matched
from .evidence import CLEAR, FAINT, floors, own_threshold
from .pipeline import Proposals, Search, propose
from .refinement import clear_events, refine
from .scale import Scale
from .selection import Verdicts, by_worth, is_real
from .splitting import split

__all__ = [
    "CLEAR",
    "FAINT",
    "Candidate",
    "Matched",
    "Proposals",
    "Scale",
    "Search",
    "Verdicts",
    "by_worth",
    "clear_events",
    "floors",
    "is_real",
    "off_centre",
    "own_threshold",
    "propose",
    "refine",
    "split",
]
