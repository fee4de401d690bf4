"""Matched filters: how an atom is told from the background, on whitened arrays."""

from .background import Background, Sample, robust_covariance
from .kinds import Kind, kinds_of
from .matcher import Matcher, PlainMatcher
from .noise import below_events, event_courses, measured_levels
from .oscillations import (
    FEWEST_CYCLES,
    LONGEST_BURST,
    SPEEDS,
    in_own_band,
    peak_frequencies,
    retuned,
    wavelets,
    without_slow_waves,
)
from .rivalry import rivalry_table
from .tuning import EXACT, exact_matcher, tune

__all__ = [
    "EXACT",
    "FEWEST_CYCLES",
    "LONGEST_BURST",
    "SPEEDS",
    "Background",
    "Kind",
    "Matcher",
    "PlainMatcher",
    "Sample",
    "below_events",
    "event_courses",
    "exact_matcher",
    "in_own_band",
    "kinds_of",
    "measured_levels",
    "peak_frequencies",
    "retuned",
    "rivalry_table",
    "robust_covariance",
    "tune",
    "wavelets",
    "without_slow_waves",
]
