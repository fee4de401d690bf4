"""Matched filters: how an atom is told from the background, on whitened arrays."""

from .background import Background, Sample, robust_covariance
from .bursts import LONGEST_BURST, tops_of_bursts
from .kinds import Kind, kinds_of
from .matcher import SWELL, Matcher, PlainMatcher
from .noise import below_events, event_courses, measured_levels
from .oscillations import (
    FEWEST_CYCLES,
    SPEEDS,
    band_shares,
    in_own_band,
    peak_frequencies,
    retuned,
    wavelets,
    without_slow_waves,
)
from .rivalry import rivalry_table, sums_of_others
from .tuning import EXACT, exact_matcher, tune

__all__ = [
    "EXACT",
    "FEWEST_CYCLES",
    "LONGEST_BURST",
    "SPEEDS",
    "SWELL",
    "Background",
    "Kind",
    "Matcher",
    "PlainMatcher",
    "Sample",
    "band_shares",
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
    "sums_of_others",
    "tops_of_bursts",
    "tune",
    "wavelets",
    "without_slow_waves",
]
