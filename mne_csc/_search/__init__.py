"""From whitened arrays to candidates: the atoms that a fit starts from."""

from .averages import off_centre
from .candidates import Candidate, Matched
from .evidence import CLEAR, floors, own_threshold, worth
from .pipeline import Search, Splitter
from .proposals import Proposals, Proposer, bursts, like_peaks, propose, spectral_peaks
from .ranking import by_novelty
from .refinement import clear_events, refine
from .scale import Scale
from .selection import is_real
from .splitting import split
from .verdicts import Reason, Verdict, Verdicts

__all__ = [
    "CLEAR",
    "Candidate",
    "Matched",
    "Proposals",
    "Proposer",
    "Reason",
    "Scale",
    "Search",
    "Splitter",
    "Verdict",
    "Verdicts",
    "bursts",
    "by_novelty",
    "clear_events",
    "floors",
    "is_real",
    "like_peaks",
    "off_centre",
    "own_threshold",
    "propose",
    "refine",
    "spectral_peaks",
    "split",
    "worth",
]
