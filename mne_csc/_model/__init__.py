"""The plain records Model and Events, and the detector that finds events."""

from .amplitudes import AmplitudeCorrector
from .corrections import Correction, check_distinct, check_name
from .detector import Detector, Encoded, padded
from .encoding import encode_recording, explained_variance, sample_weights
from .events import MEASURES, Events, inner_margins
from .groups import Groups, Members, align
from .levels import adapted, detector_for, with_levels
from .matcher import Matcher
from .model import NOTICEABLE, Learned, Model, peak_at_one
from .noise import below_events, calibrated, event_courses
from .oscillations import (
    FEWEST_CYCLES,
    SPEEDS,
    in_own_band,
    peak_frequencies,
    retuned,
    wavelets,
    without_slow_waves,
)
from .picks import AtomPicks, atom_names, pick_atoms
from .regularity import count_intervals, regularity_of
from .rivalry import rivalry_table
from .sensors import with_montage, with_names
from .tuning import EXACT, Background, exact_matcher, robust_covariance, tune

__all__ = [
    "EXACT",
    "FEWEST_CYCLES",
    "MEASURES",
    "NOTICEABLE",
    "SPEEDS",
    "AmplitudeCorrector",
    "AtomPicks",
    "Background",
    "Correction",
    "Detector",
    "Encoded",
    "Events",
    "Groups",
    "Learned",
    "Matcher",
    "Members",
    "Model",
    "adapted",
    "align",
    "atom_names",
    "below_events",
    "calibrated",
    "check_distinct",
    "check_name",
    "count_intervals",
    "detector_for",
    "encode_recording",
    "event_courses",
    "exact_matcher",
    "explained_variance",
    "in_own_band",
    "inner_margins",
    "padded",
    "peak_at_one",
    "peak_frequencies",
    "pick_atoms",
    "regularity_of",
    "retuned",
    "rivalry_table",
    "robust_covariance",
    "sample_weights",
    "tune",
    "wavelets",
    "with_levels",
    "with_montage",
    "with_names",
    "without_slow_waves",
]
